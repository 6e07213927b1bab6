import type { LogEntry } from '../entry/entry.js';

/** A destination that takes entries one at a time, without waiting. */
export interface Listener {
  write(entry: LogEntry): void;
  /** May return a promise, which `writer.flush()` waits for. */
  flush?(): unknown;
  /** May return a promise, which `writer.close()` waits for. */
  close?(): unknown;
}

/** What became of the entries given to one listener. `accepted` is the sum of the rest. */
export interface ListenerStats {
  readonly accepted: number;
  readonly written: number;
  readonly dropped: number;
  readonly queued: number;
}

/** How far a flush or a close got before its deadline. */
export interface FlushResult {
  readonly complete: boolean;
  /** Entries that are still waiting, over all listeners. */
  readonly pending: number;
}
