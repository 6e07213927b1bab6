import type { EntryMaker } from '../capture/entry-maker.js';
import type { LogEntry } from '../entry/entry.js';
import type { Level } from '../entry/levels.js';
import type { UnmarkedLoss } from '../failures/unmarked-loss.js';

/** An entry as its JSON line. The buffer is reused, so a sink must copy the bytes at once. */
export interface Line {
  /** The first `size` bytes are the line and its line break. */
  readonly bytes: Uint8Array;
  readonly size: number;
  readonly level: Level;
  readonly time: number;
  /** The entry's id. The first sink that needs one sets it. */
  id: string | undefined;
}

/** The counts of the entries that a sink took. Each entry is in exactly one of them. */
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
  /**
   * Whether it needs only an entry's JSON line. It may then get `writeLine` in place of `write`.
   */
  readonly takesLines?: boolean;
  writeLine?(line: Line): void;
  /**
   * Takes entries, and resolves once each is written, acknowledged or spooled. Otherwise it
   * rejects: with `EntriesRefused` if it dropped invalid entries and delivered the rest, and with
   * `PartlyIngested` if it failed and could not undo the writes that it had made.
   */
  ingest(entries: readonly LogEntry[]): void | Promise<void>;
  /**
   * Waits until the entries taken before the call are delivered, or until the deadline. Returns the
   * number of those entries that are not delivered.
   */
  flush(timeoutMs: number): number | Promise<number>;
  /** Flushes, then releases every handle. Returns the number of entries that were not delivered. */
  close(timeoutMs: number): number | Promise<number>;
  counts(): SinkCounts;
  /**
   * What `writer.listener(name)` returns: a memory listener, a store, or the user's own instance.
   */
  readonly listener?: unknown;
  /** Lost entries that have no gap marker yet. They pass to the sink that replaces this one. */
  readonly unmarkedLoss?: UnmarkedLoss;
  /** Whether it sends inside `isolate`. It then does not receive what is logged there. */
  readonly remote?: boolean;
}

/** Reports a failure to the `errors` source. Repeats of one `message` are rate-limited. */
export type Report = (message: string, cause?: unknown, entry?: LogEntry) => void;

/** What the writer provides to a sink. */
export interface SinkContext {
  /** The listener's key under `listeners`. */
  readonly name: string;
  /** The report names the listener, and never goes to it. Safe to call while the process ends. */
  readonly report: Report;
  /** Like `report`, for a count that must not be lost. The caller must limit the rate itself. */
  readonly reportCount: Report;
  /** One object for all of a writer's sinks. Its members follow the current settings. */
  readonly writer: { readonly maker: EntryMaker; readonly flushTimeoutMs: number };
  /** Runs `work` outside any activity, and keeps what it logs away from every remote sink. */
  isolate<Result>(work: () => Result): Result;
}
