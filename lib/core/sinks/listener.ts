import type { LogEntry } from '../entry/entry.js';

/**
 * A destination that takes entries one at a time, synchronously. For a remote destination,
 * implement `BatchListener` instead.
 * @example const listener: Listener = { write: (entry) => void messages.push(entry.message) };
 */
export interface Listener {
  /** Takes one entry. If it throws, the entry is counted as dropped and the error is reported. */
  write(entry: LogEntry): void;
  /** May return a promise, which `writer.flush()` waits for. */
  flush?(): unknown;
  /** May return a promise, which `writer.close()` waits for. */
  close?(): unknown;
}

/** The counts of one listener's entries. `accepted` is the sum of the other three. */
export interface ListenerStats {
  readonly accepted: number;
  readonly written: number;
  readonly dropped: number;
  readonly queued: number;
}

/** How far a flush or a close got before its deadline. */
export interface FlushResult {
  /** Whether every listener finished before the deadline, with nothing left to write. */
  readonly complete: boolean;
  /** Entries that are still waiting, over all listeners. */
  readonly pending: number;
}
