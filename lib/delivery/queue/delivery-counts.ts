import { categoryList } from '../../core/entry/captured-entry.js';
import type { LogEntry } from '../../core/entry/entry.js';
import {
  DROP_REPORT_INTERVAL_MS,
  type DropCounter,
  listenerDrops,
} from '../../core/failures/drop-counter.js';
import { entriesText, type Loss } from '../../core/failures/loss.js';
import { printFailure } from '../../core/process/standard-error.js';
import type { SinkContext } from '../../core/sinks/sink.js';
import type { LossMarks } from './loss-marks.js';

const REFUSED = 'the destination refused them';

/** The times of the first and the last of some entries, or times just outside those. */
export type Span = Pick<Loss, 'from' | 'to'>;

/** Counts what became of a queue's entries, and has each drop reported and marked. */
export class Ledger {
  written = 0;
  dropped = 0;
  private readonly drops: DropCounter;
  private refusalShownAt = -Infinity;
  private toldLost = 0;

  constructor(
    private readonly context: SinkContext,
    readonly marks: LossMarks,
  ) {
    this.drops = listenerDrops(context, { catchSignals: true });
  }

  /** `reason` completes the sentence "dropped 3 entries because". */
  drop(count: number, reason: string, span: Span, cause?: unknown): void {
    if (count === 0) return;
    this.count(count, reason, span);
    this.drops.add(count, reason, cause);
  }

  /** Counts an entry that the destination will never take, and shows one such entry a minute. */
  refuse(entry: LogEntry, cause: unknown): void {
    const span = { from: entry.time, to: entry.time };
    if (performance.now() < this.refusalShownAt + DROP_REPORT_INTERVAL_MS) {
      return this.drop(1, REFUSED, span, cause);
    }
    this.count(1, REFUSED, span);
    this.refusalShownAt = performance.now();
    this.drops.addReported(1);
    this.context.reportCount('dropped an entry that the destination refused', cause, entry);
  }

  /** Reports the drops that are still being summed. */
  close(): void {
    this.drops.close();
  }

  /**
   * Says how many entries end with the process. It goes to standard error, since the `errors`
   * source may be a queue that will never be sent either.
   */
  tellLost(count: number): void {
    const lost = count - this.toldLost;
    if (lost <= 0) return;
    this.toldLost = count;
    const listener = this.context.name;
    const message = `listener "${listener}": the process is ending with ${entriesText(lost)} undelivered`;
    const data = { listener, undelivered: lost };
    const call = { message, error: undefined, values: [data], details: undefined };
    printFailure(this.context.writer.maker.makeBare('error', call, categoryList(['Logwright'])));
  }

  private count(count: number, reason: string, { from, to }: Span): void {
    this.dropped += count;
    this.marks.add({ count, from, to, reason });
  }
}
