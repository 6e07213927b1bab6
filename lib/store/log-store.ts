import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { type EntryQuery, queryTest } from '../core/entry/entry-query.js';
import type { LogEntry } from '../core/entry/entry.js';
import { readLine } from '../core/entry/read-entry.js';
import { listSegments, segmentPath } from './segment-files.js';
import { segmentLines } from './segment-lines.js';

/** How much is read before the event loop gets a turn. */
const BYTES_PER_TURN = 256 * 1024;

/** How to read a store. */
export interface StoreReadOptions {
  /** Called for each record that is not an entry, as after damage to the disk. It is skipped. */
  onDamaged?: (fault: string, file: string) => void;
}

/** Reads the entries of a `store` listener. Reading takes no lock and changes nothing. */
export class LogStore {
  private constructor(
    /** The store's folder. */
    readonly path: string,
    private readonly beforeRead?: () => void,
  ) {}

  /** Opens a store for reading, whether or not a process is writing to it. */
  static open(path: string): LogStore {
    const folder = resolve(path);
    listSegments(folder);
    return new LogStore(folder);
  }

  /** @internal The owner's reader, which first writes what the owner has gathered. */
  static owned(path: string, flush: () => void): LogStore {
    return new LogStore(path, flush);
  }

  /** The bytes in use, and how many entries have been dropped to make room since it was made. */
  usage(): { size: number; evicted: number } {
    this.beforeRead?.();
    const firsts = listSegments(this.path);
    const sizeOf = (first: number): number =>
      statSync(segmentPath(this.path, first), { throwIfNoEntry: false })?.size ?? 0;
    return { size: firsts.reduce((sum, first) => sum + sizeOf(first), 0), evicted: firsts[0] ?? 0 };
  }

  /** The entries that match, in the order in which they were stored. Memory use stays flat. */
  async *read(query: EntryQuery = {}, options: StoreReadOptions = {}): AsyncGenerator<LogEntry> {
    const matches = queryTest(query);
    let wanted = query.limit ?? Infinity;
    if (!(wanted >= 0)) throw new TypeError(`limit: ${wanted} is not a count; use 0 or more`);
    this.beforeRead?.();
    const firsts = listSegments(this.path);
    let bytes = 0;
    for (const [index, first] of firsts.entries()) {
      const file = segmentPath(this.path, first);
      let left = (firsts[index + 1] ?? Infinity) - first;
      for (const line of segmentLines(file, 0)) {
        if (wanted < 1) return;
        if (left-- === 0) break;
        const entry = readLine(line.toString());
        if (typeof entry === 'string') {
          options.onDamaged?.(entry, file);
        } else if (matches(entry)) {
          wanted--;
          yield entry;
        }
        if ((bytes += line.length + 1) < BYTES_PER_TURN) continue;
        bytes = 0;
        await nextTurn();
      }
    }
  }
}
