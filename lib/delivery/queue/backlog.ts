import type { LogEntry } from '../../core/entry/entry.js';
import type { DeliveryError } from '../../core/sinks/delivery-error.js';

/** The most that one batch may hold. A batch always holds one entry, however large. */
export interface BatchLimit {
  readonly entries: number;
  /** Bytes, as JSON lines. */
  readonly size: number;
}

/** The entries of a batch that were refused for good, by index, each with the reason. */
export type Refusals = ReadonlyMap<number, unknown>;

/**
 * Where entries wait for their destination, oldest first: in memory or in a spool. One batch at a
 * time is out: `take` is followed by `acknowledge` or by `giveBack`.
 */
export interface Backlog {
  /** What it holds outlives the process. */
  readonly durable: boolean;
  /** The entries that it holds, the batch that is out among them. */
  readonly length: number;
  /** Their size in bytes, roughly. */
  readonly size: number;
  /** Those of them that `stats()` shows. */
  readonly queued: number;

  add(entry: LogEntry): void;
  /** Takes all of the entries or throws. Gives a promise if they are not safe yet. */
  ingest(entries: readonly LogEntry[]): Promise<void> | undefined;

  /** The oldest entries. None, if they cannot be read now or proved to be damaged. */
  take(limit: BatchLimit): readonly LogEntry[];
  /** The entry with `index` others before it, if it can be read. No batch is out. */
  peek(index: number): LogEntry | undefined;
  /** Lets go of the batch, and counts each entry as written unless it was refused. */
  acknowledge(refusals?: Refusals): void;
  /** Keeps the batch for a later attempt. */
  giveBack(): void;
  /** Learns that an attempt failed, and that the next is `waitMs` away. */
  stalled?(error: DeliveryError, waitMs: number): void;

  /** Names the present end of the backlog. */
  mark(): number;
  /** Whether any entry from before `mark` is still held. */
  holdsBefore(mark: number): boolean;
  /** How many entries from before `mark` are still held. */
  countBefore(mark: number): number;

  /** Removes and gives the entries that are only in memory, for the successor. No batch is out. */
  surrender(): LogEntry[];
  /**
   * Keeps a place ahead of all that is added from now on. The function that it gives fills it with
   * a predecessor's entries, and must be called before the first `take`.
   */
  reserve(): (entries: readonly LogEntry[]) => void;

  /**
   * Saves or drops what it holds, without waiting. Later entries are treated likewise. `sentAhead` has
   * the ids of those that were delivered before their turn.
   */
  close(sentAhead: ReadonlySet<string>): void;
}
