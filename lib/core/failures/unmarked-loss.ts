import type { EntryMaker } from '../capture/entry-maker.js';
import type { LogEntry } from '../entry/entry.js';
import { isProcessEnding } from '../process/process-end.js';
import { DeferredCall, type DeferredCallOptions } from './deferred-call.js';
import {
  DROP_REPORT_INTERVAL_MS,
  type DropContext,
  type DropCounter,
  listenerDrops,
} from './drop-counter.js';
import { addLoss, gapMarker, type Loss } from './loss.js';

const FIRST_RETRY_MS = 1000;
const MAX_RETRY_MS = 10_000;

/** The parts of a `SinkContext` that report a loss and make its gap marker. */
interface LossContext extends DropContext {
  readonly name: string;
  readonly writer: { readonly maker: EntryMaker };
}

/** A gap marker that is being written. Call one of its two functions, once. */
export interface PendingMarker {
  readonly entry: LogEntry;
  readonly written: () => void;
  /** Adds its count to the next marker. */
  readonly failed: () => void;
}

/**
 * The entries that a local destination has lost, and for which no gap marker has been written yet.
 * Their number is also reported, at most once a minute: when the marker is written or the loss is a
 * minute old, and at the latest when the sink closes or the process ends.
 */
export class UnmarkedLoss {
  private unmarked: Loss | undefined;
  private readonly drops: DropCounter;
  private readonly deferred: DeferredCall;
  private retryMs = FIRST_RETRY_MS;
  private closed = false;

  /** `tryToMark` is called on a timer and when the process ends, in case nothing more is logged. */
  constructor(
    private readonly context: LossContext,
    private readonly tryToMark: () => void,
    { catchSignals }: DeferredCallOptions,
  ) {
    this.drops = listenerDrops(context, { catchSignals, gatherMs: DROP_REPORT_INTERVAL_MS });
    this.deferred = new DeferredCall(() => this.retry(), { catchSignals });
  }

  /** Whether a gap marker is waiting to be written. */
  get isPending(): boolean {
    return this.unmarked !== undefined;
  }

  add(loss: Loss, cause: unknown): void {
    this.unmarked = addLoss(this.unmarked, loss);
    // Using the marker's reason makes one outage one report, even if its error code changes.
    this.drops.add(loss.count, this.unmarked.reason, cause);
    if (isProcessEnding()) this.tryToMark();
    else this.setRetry();
  }

  /** Returns one gap marker for all unmarked entries, if there are any. */
  take(): PendingMarker | undefined {
    const loss = this.unmarked;
    if (loss === undefined) return undefined;
    const entry = gapMarker(this.context.writer.maker, this.context.name, loss);
    this.unmarked = undefined;
    return {
      entry,
      written: () => {
        this.retryMs = FIRST_RETRY_MS;
        this.drops.flushIfAllowed();
        this.setRetry();
      },
      failed: () => {
        this.unmarked = this.unmarked ? addLoss(loss, this.unmarked) : loss;
        this.setRetry();
      },
    };
  }

  /** Moves the loss to the sink that has replaced this one, which then writes the marker. */
  passTo(next: UnmarkedLoss): void {
    if (this.unmarked === undefined) return;
    next.unmarked = addLoss(next.unmarked, this.unmarked);
    this.unmarked = undefined;
    next.tryToMark();
    next.setRetry();
  }

  /** Reports the remaining drops, and stops retrying. A later write may still take the marker. */
  close(): void {
    this.closed = true;
    this.drops.close();
    this.setRetry();
  }

  private setRetry(): void {
    if (this.isPending && !this.closed) this.deferred.set(this.retryMs);
    else this.deferred.clear();
  }

  private retry(): void {
    this.retryMs = Math.min(this.retryMs * 2, MAX_RETRY_MS);
    if (this.isPending) this.tryToMark();
    this.setRetry();
  }
}
