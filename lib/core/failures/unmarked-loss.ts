import type { LogEntry } from '../entry/entry.js';
import { isProcessEnding } from '../process/process-end.js';
import type { SinkContext } from '../sinks/sink.js';
import { DROP_REPORT_INTERVAL_MS, type DropCounter, listenerDrops } from './drop-counter.js';
import { addLoss, type Loss, lossMark } from './loss.js';
import { Reminder, type ReminderOptions } from './reminder.js';

const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 10_000;

/** A mark on its way to the destination. Call one of its functions, once. */
export interface Mark {
  readonly entry: LogEntry;
  readonly written: () => void;
  /** Its entries go into the next mark. */
  readonly failed: () => void;
}

/**
 * The entries that a local destination has lost and that its reader has not been told of. Their
 * number is also reported: when the mark is written or the loss is a minute old, at most once a
 * minute, and at the latest when the sink closes or the process ends.
 */
export class UnmarkedLoss {
  private unmarked: Loss | undefined;
  private readonly drops: DropCounter;
  private readonly reminder: Reminder;
  private retryMs = FIRST_RETRY_MS;
  private closed = false;

  /** `tryToMark` is called now and then, and as the process ends, in case nothing more is logged. */
  constructor(
    private readonly context: SinkContext,
    private readonly tryToMark: () => void,
    { catchSignals }: ReminderOptions,
  ) {
    this.drops = listenerDrops(context, { catchSignals, gatherMs: DROP_REPORT_INTERVAL_MS });
    this.reminder = new Reminder(() => this.retry(), { catchSignals });
  }

  /** Whether a mark is waiting to be written. */
  get isOpen(): boolean {
    return this.unmarked !== undefined;
  }

  add(loss: Loss, cause: unknown): void {
    this.unmarked = addLoss(this.unmarked, loss);
    // Under the mark's reason, so that one outage is one report even if its error code changes.
    this.drops.add(loss.count, this.unmarked.reason, cause);
    if (isProcessEnding()) this.tryToMark();
    else this.watch();
  }

  /** The mark for all that is unmarked, if anything is. */
  take(): Mark | undefined {
    const loss = this.unmarked;
    if (loss === undefined) return undefined;
    const entry = lossMark(this.context.writer.maker, this.context.name, loss);
    this.unmarked = undefined;
    return {
      entry,
      written: () => {
        this.retryMs = FIRST_RETRY_MS;
        this.drops.flushIfAllowed();
        this.watch();
      },
      failed: () => {
        this.unmarked = this.unmarked ? addLoss(loss, this.unmarked) : loss;
        this.watch();
      },
    };
  }

  /** Leaves the mark to the sink that has replaced this one's. */
  passTo(next: UnmarkedLoss): void {
    if (this.unmarked === undefined) return;
    next.unmarked = addLoss(next.unmarked, this.unmarked);
    this.unmarked = undefined;
    next.tryToMark();
    next.watch();
  }

  /** Reports what is unreported, and stops trying. A later write may still take the mark. */
  close(): void {
    this.closed = true;
    this.drops.close();
    this.watch();
  }

  private watch(): void {
    if (this.isOpen && !this.closed) this.reminder.set(this.retryMs);
    else this.reminder.clear();
  }

  private retry(): void {
    this.retryMs = Math.min(this.retryMs * 2, LONGEST_RETRY_MS);
    if (this.isOpen) this.tryToMark();
    this.watch();
  }
}
