import type { LogEntry } from '../../core/entry/entry.js';
import type { Loss } from '../../core/failures/loss.js';
import type { Mark } from '../../core/failures/unmarked-loss.js';

/** Is told what became of each entry of a batch. */
export interface Tally {
  /** Logged entries, entries from `ingest`, whose sender keeps them if they fail, or a gap's mark. */
  readonly kind: 'logged' | 'ingested' | 'mark';
  wrote(count: number): void;
  lost(loss: Loss, cause: unknown): void;
}

/** An entry that can never be written. */
export interface Refusal {
  readonly entry: LogEntry;
  /** What is reported, with the entry. */
  readonly message: string;
  /** Completes the sentence "dropped 3 entries because". */
  readonly reason: string;
  readonly cause: unknown;
}

/** What became of the entries of one `ingest`. */
export class IngestTally implements Tally {
  readonly kind = 'ingested';
  /** The entries that are not refused. Those that were written are the first of them. */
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

export function markTally({ written, failed }: Mark): Tally {
  return { kind: 'mark', wrote: (count) => count > 0 && written(), lost: failed };
}
