import type { LogEntry } from '../../core/entry/entry.js';
import type { DeliveryError } from '../../core/sinks/delivery-error.js';

/** The most that one batch may hold. A batch always holds at least one entry, however large. */
export interface BatchLimit {
  readonly entries: number;
  /** Bytes, as JSON lines. */
  readonly size: number;
}

/** The entries of a batch that were refused for good: the index of each, with the reason. */
export type Refusals = ReadonlyMap<number, unknown>;

/**
 * Where entries wait for their destination, oldest first: in memory or in a spool. At most one batch
 * is in flight: each `take` is followed by `acknowledge` or by `putBack`.
 */
export interface Backlog {
  /** Whether its entries survive the end of the process. */
  readonly durable: boolean;
  /** The number of entries, including the batch in flight. */
  readonly length: number;
  /** Their approximate size in bytes. */
  readonly size: number;
  /** The number that `stats()` shows as `queued`. */
  readonly queued: number;

  add(entry: LogEntry): void;
  /** Adds all of the entries, or throws. Returns a promise if they are not safe yet. */
  ingest(entries: readonly LogEntry[]): Promise<void> | undefined;

  /** Returns the oldest entries as a batch. It is empty if they cannot be read now or were damaged. */
  take(limit: BatchLimit): readonly LogEntry[];
  /** Returns the entry with `index` others before it, if it is readable. No batch may be in flight. */
  peek(index: number): LogEntry | undefined;
  /** Removes the batch in flight, and counts each entry as written unless it was refused. */
  acknowledge(refusals?: Refusals): void;
  /** Keeps the batch in flight for a later attempt. */
  putBack(): void;
  /** Called when an attempt has failed and the next one starts in `waitMs`. */
  attemptFailed(error: DeliveryError, waitMs: number): void;

  /** Returns the position of the backlog's current end. A flush waits for the entries before it. */
  endPosition(): number;
  /** Whether it still holds any entry from before `position`. */
  holdsBefore(position: number): boolean;
  /** How many entries from before `position` it still holds. */
  countBefore(position: number): number;

  /** Removes and returns what is only in memory, for a successor. No batch may be in flight. */
  takeFromMemory(): LogEntry[];
  /**
   * Reserves a place ahead of all entries that are added from now on. The returned function fills
   * that place with a predecessor's entries, and must be called before the first `take`.
   */
  reserveFront(): (entries: readonly LogEntry[]) => void;

  /**
   * Saves or drops its entries without waiting, and does the same with those that are added later.
   * `sentAhead` has the ids of the entries that were delivered before their turn.
   */
  close(sentAhead: ReadonlySet<string>): void;
}
