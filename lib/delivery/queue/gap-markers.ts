import type { LogEntry } from '../../core/entry/entry.js';
import { addLoss, gapMarker, type Loss } from '../../core/failures/loss.js';
import type { SinkContext } from '../../core/sinks/sink.js';

const MIN_INTERVAL_MS = 60_000;
/** Spaced batches are expensive, so at most one in this many is a marker. */
const SPACINGS_PER_MARKER = 10;
const MAX_FAILURES = 3;
/** A destination that refuses a marker this often, each time after a success, will never accept it. */
const MAX_REFUSALS = 2;

/** Adds two losses, and keeps the reasons of both. */
function combine(sum: Loss | undefined, loss: Loss): Loss {
  const both = addLoss(sum, loss);
  if (both.reason.includes(loss.reason)) return both;
  const reasons = new Set([both, loss].flatMap(({ reason }) => reason.split('; or ')));
  return { ...both, reason: [...reasons].join('; or ') };
}

/**
 * Sums the losses that a remote destination has not been told of, and makes the gap marker that
 * tells it. The marker is in no backlog and no count, so it takes no room and cannot be dropped.
 *
 * Local destinations use `UnmarkedLoss`, which has its own timer and makes a new entry for each try.
 */
export class GapMarkers {
  /** The earliest time for the next marker, by `performance.now()`. */
  notBefore = -Infinity;
  /** A loss was added since the last call of `watchForNewLoss`. */
  hasNewLoss = false;
  /** How many markers were delivered or given up. */
  finished = 0;
  /** The losses that are in no marker yet. */
  private unmarked: Loss | undefined;
  /** The marker stays the same through retries, so that a receiver can drop a repeat by its id. */
  private current: { readonly entry: LogEntry; readonly loss: Loss } | undefined;
  /** The marker is not tried again until `resume` is called or a loss is added. */
  private suspended = false;
  private failures = 0;
  private refusals = 0;
  private readonly intervalMs: number;

  constructor(
    private readonly context: SinkContext,
    spacingMs: number,
  ) {
    this.intervalMs = Math.max(MIN_INTERVAL_MS, spacingMs * SPACINGS_PER_MARKER);
  }

  /** Whether there is a loss that the destination has not been told of. */
  get pending(): boolean {
    return this.current !== undefined || this.unmarked !== undefined;
  }

  /** Whether there is a marker that is worth an attempt. */
  get ready(): boolean {
    return this.pending && !this.suspended;
  }

  add(loss: Loss | undefined): void {
    if (loss === undefined) return;
    this.unmarked = combine(this.unmarked, loss);
    this.hasNewLoss = true;
    this.suspended = false;
  }

  /** Removes and returns the sum of all pending losses, for a successor or the next process. */
  takeLoss(): Loss | undefined {
    const { current, unmarked } = this;
    this.current = this.unmarked = undefined;
    return unmarked ? combine(current?.loss, unmarked) : current?.loss;
  }

  /** Returns the marker to send. A loss must be pending. */
  entry(): LogEntry {
    if (this.current === undefined) {
      const loss = this.takeLoss() as Loss;
      this.current = { entry: gapMarker(this.context.writer.maker, this.context.name, loss), loss };
    }
    return this.current.entry;
  }

  watchForNewLoss(): void {
    this.hasNewLoss = false;
  }

  resume(): void {
    this.suspended = false;
  }

  resetFailures(): void {
    this.failures = 0;
  }

  /** Ends the current marker, which was delivered or is given up. */
  finish(): void {
    this.current = undefined;
    this.finished++;
    this.failures = this.refusals = 0;
    this.notBefore = performance.now() + this.intervalMs;
  }

  failed(): void {
    if (++this.failures >= MAX_FAILURES) this.suspend();
  }

  /** `afterSuccess` means that the destination accepted the batch before the marker. */
  refused(cause: unknown, afterSuccess: boolean): void {
    this.suspend();
    if (!afterSuccess || ++this.refusals < MAX_REFUSALS) return;
    this.finish();
    this.context.report('the destination refuses the entry that marks a gap', cause);
  }

  private suspend(): void {
    this.suspended = true;
    this.notBefore = performance.now() + this.intervalMs;
  }
}
