import type { LogEntry } from '../../core/entry/entry.js';
import { addLoss, type Loss, lossMark } from '../../core/failures/loss.js';
import type { SinkContext } from '../../core/sinks/sink.js';

const INTERVAL_MS = 60_000;
/** Where batches are spaced each one costs, so marks take few of the places. */
const SPACINGS_APART = 10;
const MOST_FAILURES = 3;
/** A destination that refuses a mark this often, each time after taking entries, will never take it. */
const MOST_REFUSALS = 2;

function combine(sum: Loss | undefined, loss: Loss): Loss {
  const both = addLoss(sum, loss);
  if (both.reason.includes(loss.reason)) return both;
  const reasons = new Set([both, loss].flatMap(({ reason }) => reason.split('; or ')));
  return { ...both, reason: [...reasons].join('; or ') };
}

/**
 * The losses that a destination has not been told of. They are one sum, which is sent as an entry of
 * its own. That entry is in no backlog and no count, so it can neither take room nor be dropped.
 */
export class LossMarks {
  /** The mark is not tried again until something has changed. */
  resting = false;
  /** The earliest time for the next mark, by `performance.now()`. */
  notBefore = -Infinity;
  /** A loss has come since this was last reset. */
  grew = false;
  /** How many marks were delivered or given up. */
  done = 0;
  private unmarked: Loss | undefined;
  /** Stays the same through retries, so that a receiver can drop a repeat by its id. */
  private made: { readonly entry: LogEntry; readonly loss: Loss } | undefined;
  private failures = 0;
  private refusals = 0;
  private readonly intervalMs: number;

  constructor(
    private readonly context: SinkContext,
    spacingMs: number,
  ) {
    this.intervalMs = Math.max(INTERVAL_MS, spacingMs * SPACINGS_APART);
  }

  get owed(): boolean {
    return this.made !== undefined || this.unmarked !== undefined;
  }

  /** Whether there is a mark that is worth an attempt. */
  get ready(): boolean {
    return this.owed && !this.resting;
  }

  add(loss: Loss | undefined): void {
    if (loss === undefined) return;
    this.unmarked = combine(this.unmarked, loss);
    this.grew = true;
    this.resting = false;
  }

  /** Removes all that is owed, for a successor or the next process. */
  surrender(): Loss | undefined {
    const { made, unmarked } = this;
    this.made = this.unmarked = undefined;
    return unmarked ? combine(made?.loss, unmarked) : made?.loss;
  }

  /** The mark to send. One must be owed. */
  entry(): LogEntry {
    if (this.made === undefined) {
      const loss = this.surrender() as Loss;
      this.made = { entry: lossMark(this.context.writer.maker, this.context.name, loss), loss };
    }
    return this.made.entry;
  }

  /** Allows as many failures again, since nothing will send the mark later. */
  lastChance(): void {
    this.failures = 0;
  }

  sent(): void {
    this.made = undefined;
    this.done++;
    this.failures = this.refusals = 0;
    this.notBefore = performance.now() + this.intervalMs;
  }

  failed(): void {
    if (++this.failures >= MOST_FAILURES) this.rest();
  }

  /** `afterSuccess` means that the destination took the batch before it. */
  refused(cause: unknown, afterSuccess: boolean): void {
    this.rest();
    if (!afterSuccess || ++this.refusals < MOST_REFUSALS) return;
    this.sent();
    this.context.report('the destination refuses the entry that marks a gap', cause);
  }

  private rest(): void {
    this.resting = true;
    this.notBefore = performance.now() + this.intervalMs;
  }
}
