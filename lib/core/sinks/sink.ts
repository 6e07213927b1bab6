import type { EntryMaker } from '../capture/entry-maker.js';
import type { LogEntry } from '../entry/entry.js';
import type { Level } from '../entry/levels.js';
import type { UnmarkedLoss } from '../failures/unmarked-loss.js';

/** An entry as its JSON line. The bytes are used again, so a sink must copy them at once. */
export interface Line {
  /** The first `size` of them are the line and its line break. */
  readonly bytes: Uint8Array;
  readonly size: number;
  readonly level: Level;
  readonly time: number;
  /** The entry's id, which the first sink that needs one sets. */
  id: string | undefined;
}

/** A sink's account of the entries that it took. Each is in exactly one of the counts. */
export interface SinkCounts {
  readonly written: number;
  readonly dropped: number;
  readonly queued: number;
}

/**
 * A destination as the writer sees it. Files, the console and the delivery queue are sinks; a
 * user's `Listener` is wrapped in one.
 *
 * The entries that a sink gets may compute fields on demand. Read them by name, and call
 * `plainEntry` before spreading one or handing it to a user's code.
 */
export interface Sink {
  /**
   * Takes an entry without waiting, also after `close`. If this throws, the entry is in none of the
   * sink's counts: the writer counts it as dropped and reports it.
   */
  write(entry: LogEntry): void;
  /** It needs nothing of an entry but its JSON line, so it may get `writeLine` in place of `write`. */
  readonly takesLines?: boolean;
  writeLine?(line: Line): void;
  /**
   * Takes entries, and resolves once each is written, acknowledged or spooled. Else it rejects: with
   * `EntriesRefused` if it has dropped entries that were at fault and delivered the rest, and with a
   * `PartlyIngested` if it failed and could not take back those that it had written.
   */
  ingest(entries: readonly LogEntry[]): void | Promise<void>;
  /**
   * Ends when what was taken before the call is out, or at the deadline. Gives the number of those
   * entries that are not out.
   */
  flush(timeoutMs: number): number | Promise<number>;
  /** Flushes, then lets go of every handle. Gives the number of entries that did not get out. */
  close(timeoutMs: number): number | Promise<number>;
  counts(): SinkCounts;
  /** What `writer.listener(name)` gives a user: a memory listener, a store, their own instance. */
  readonly listener?: unknown;
  /** What it has lost and not yet marked, which passes to the sink that replaces it. */
  readonly unmarkedLoss?: UnmarkedLoss;
  /** It sends inside `isolate`, so it is not given what is logged there. */
  readonly remote?: boolean;
}

/** Tells the `errors` source of a failure. Repeats of one `message` are rate-limited. */
export type Report = (message: string, cause?: unknown, entry?: LogEntry) => void;

/** What the writer lends to a sink. */
export interface SinkContext {
  /** The listener's key under `listeners`. */
  readonly name: string;
  /** The report names the listener, and never goes to it. Safe to call while the process ends. */
  readonly report: Report;
  /** Like `report`, for a number that must not be lost. It holds nothing back, so limit its rate. */
  readonly reportCount: Report;
  /** One object for all of a writer's sinks. Its members follow the settings in force. */
  readonly writer: { readonly maker: EntryMaker; readonly flushTimeoutMs: number };
  /** Runs `work` outside any activity, and keeps what it logs away from every remote sink. */
  isolate<Result>(work: () => Result): Result;
}
