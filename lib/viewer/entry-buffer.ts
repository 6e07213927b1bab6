import { randomBytes } from 'node:crypto';
import type { LogEntry } from '../core/entry/entry.js';
import { errorJson, jsonLineWithId, propertiesJson } from '../core/entry/json-line.js';
import type { ViewerState } from './api-types.js';

/** How much an `EntryBuffer` keeps. */
export interface BufferLimits {
  readonly maxEntries: number;
  /** Characters of messages, properties and errors. */
  readonly maxSize: number;
}

/** Consecutive entries, as the API returns them. */
export interface EntryPage {
  /** `{ entries, cursor, missed, more }`, on one line. */
  readonly json: string;
  readonly cursor: string;
  readonly isEmpty: boolean;
  readonly more: boolean;
}

/** The most that `maxEntries` may be: a browser cannot scroll a longer list. */
export const MAX_ENTRIES = 500_000;

/**
 * A page ends with the entry that takes it past this size, which limits the memory for one reader.
 */
const PAGE_SIZE = 256 * 1024;

function sizeOf(entry: LogEntry): number {
  const texts = [entry.message, propertiesJson(entry), errorJson(entry)];
  return texts.reduce((sum, text) => sum + (text?.length ?? 0), 0);
}

/**
 * A ring buffer of the newest entries. A reader holds only a cursor, so nothing is queued for a
 * slow reader: it misses the entries that were evicted, and is told how many.
 */
export class EntryBuffer {
  /** Distinguishes this process's cursors from those that were issued before a restart. */
  private readonly instanceId = randomBytes(6).toString('hex');
  private readonly entries: (LogEntry | undefined)[] = [];
  private readonly sizes: number[] = [];
  private first = 0;
  private next = 0;
  private size = 0;

  constructor(private readonly limits: BufferLimits) {}

  get counts(): ViewerState['buffer'] {
    const { maxEntries } = this.limits;
    return { entries: this.next - this.first, maxEntries, evicted: this.first };
  }

  readonly add = (entry: LogEntry): void => {
    const { maxEntries, maxSize } = this.limits;
    const size = sizeOf(entry);
    this.size += size;
    while (
      this.next - this.first >= maxEntries ||
      (this.size > maxSize && this.first < this.next)
    ) {
      const oldest = this.first++ % maxEntries;
      this.size -= this.sizes[oldest] ?? 0;
      this.entries[oldest] = undefined;
    }
    const slot = this.next++ % maxEntries;
    this.entries[slot] = entry;
    this.sizes[slot] = size;
  };

  /**
   * Returns the entries after a cursor. Without a cursor from this buffer, it starts at the oldest.
   */
  read(
    after: string | undefined,
    limit = Infinity,
    test?: (entry: LogEntry) => boolean,
  ): EntryPage {
    const [, instanceId, digits] = /^(\w+)-(\d{1,15})$/.exec(after ?? '') ?? [];
    const wanted =
      instanceId === this.instanceId ? Math.min(Number(digits), this.next) : this.first;
    const missed = Math.max(this.first - wanted, 0);
    const lines: string[] = [];
    let position = wanted + missed;
    for (let size = 0; position < this.next && size < PAGE_SIZE && lines.length < limit;) {
      const entry = this.entries[position++ % this.limits.maxEntries] as LogEntry;
      if (test?.(entry) === false) continue;
      const line = jsonLineWithId(entry);
      lines.push(line);
      size += line.length;
    }
    const cursor = `${this.instanceId}-${position}`;
    const more = position < this.next;
    const json = `{"entries":[${lines.join(',')}],"cursor":"${cursor}","missed":${missed},"more":${more}}`;
    return { json, cursor, more, isEmpty: lines.length === 0 };
  }
}
