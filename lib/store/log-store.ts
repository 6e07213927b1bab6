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
  /**
   * Called for each record that is not a valid entry, as after damage to the disk. The record is
   * skipped. `fault` says what is wrong with it.
   */
  onDamaged?: (fault: string, file: string) => void;
}

/**
 * Reads the entries of a `store` listener. Reading takes no lock and changes nothing.
 *
 * @example
 * for await (const entry of LogStore.open('logs/store').read({ limit: 100 })) console.log(entry);
 */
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

  /** @internal A reader for the process that writes the store. It calls `flush` before each read. */
  static owned(path: string, flush: () => void): LogStore {
    return new LogStore(path, flush);
  }

  /** Returns the bytes in use, and how many entries were ever dropped to make room. */
  usage(): { size: number; evicted: number } {
    this.beforeRead?.();
    const starts = listSegments(this.path);
    const sizeOf = (first: number): number =>
      statSync(segmentPath(this.path, first), { throwIfNoEntry: false })?.size ?? 0;
    return {
      size: starts.reduce((sum, first) => sum + sizeOf(first), 0),
      evicted: starts[0] ?? 0,
    };
  }

  /**
   * Yields the matching entries in the order in which they were stored. Memory use stays constant.
   */
  async *read(query: EntryQuery = {}, options: StoreReadOptions = {}): AsyncGenerator<LogEntry> {
    const matches = queryTest(query);
    let wanted = query.limit ?? Infinity;
    if (!(wanted >= 0)) throw new TypeError(`limit: ${wanted} is not a count; use 0 or more`);
    this.beforeRead?.();
    const starts = listSegments(this.path);
    let bytes = 0;
    for (const [index, first] of starts.entries()) {
      const file = segmentPath(this.path, first);
      let left = (starts[index + 1] ?? Infinity) - first;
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
