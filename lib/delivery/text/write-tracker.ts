import type { LogEntry } from '../../core/entry/entry.js';
import type { Loss } from '../../core/failures/loss.js';
import type { PendingMarker } from '../../core/failures/unmarked-loss.js';

/** Receives the result of writing the entries of a batch. */
export interface WriteTracker {
  /**
   * Where the entries come from: logging calls, `ingest` (whose caller keeps them if they fail), or
   * a gap marker.
   */
  readonly kind: 'logged' | 'ingested' | 'marker';
  wrote(count: number): void;
  lost(loss: Loss, cause: unknown): void;
}

/** An entry that can never be written. */
export interface Refusal {
  readonly entry: LogEntry;
  /** The message of the failure report. */
  readonly message: string;
  /** Completes the sentence "dropped 3 entries because". */
  readonly reason: string;
  readonly cause: unknown;
}

/** Records what happened to the entries of one `ingest` call. */
export class IngestTracker implements WriteTracker {
  readonly kind = 'ingested';
  /** The entries that were not refused, in order. The first `written` of them have been written. */
  readonly offered: LogEntry[] = [];
  readonly refusals: Refusal[] = [];
  written = 0;
  failure: { readonly cause: unknown } | undefined;

  wrote(count: number): void {
    this.written += count;
  }

  lost(_: Loss, cause: unknown): void {
    this.fail(cause);
  }

  fail(cause: unknown): void {
    this.failure ??= { cause };
  }
}

export function markerTracker({ written, failed }: PendingMarker): WriteTracker {
  return { kind: 'marker', wrote: (count) => count > 0 && written(), lost: failed };
}
