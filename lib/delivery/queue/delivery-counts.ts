import { makeCall } from '../../core/capture/call.js';
import type { LogEntry } from '../../core/entry/entry.js';
import {
  DROP_REPORT_INTERVAL_MS,
  type DropCounter,
  listenerDrops,
} from '../../core/failures/drop-counter.js';
import { entriesText, type Loss } from '../../core/failures/loss.js';
import { printFailure } from '../../core/process/standard-error.js';
import type { SinkContext } from '../../core/sinks/sink.js';
import type { GapMarkers } from './gap-markers.js';

const REFUSED = 'the destination refused them';

/** The times of the first and the last of some entries, or times just outside those. */
export type TimeRange = Pick<Loss, 'from' | 'to'>;

/**
 * Counts a queue's written and dropped entries. Each drop is also reported, and added to the gap
 * marker.
 */
export class DeliveryCounts {
  written = 0;
  dropped = 0;
  private readonly drops: DropCounter;
  private refusalShownAt = -Infinity;
  private reportedUndelivered = 0;

  constructor(
    private readonly context: SinkContext,
    private readonly markers: GapMarkers,
  ) {
    this.drops = listenerDrops(context, { catchSignals: true });
  }

  /** `reason` completes the sentence "dropped 3 entries because". */
  drop(count: number, reason: string, range: TimeRange, cause?: unknown): void {
    if (count === 0) return;
    this.count(count, reason, range);
    this.drops.add(count, reason, cause);
  }

  /**
   * Counts an entry that the destination will never accept. One report a minute includes the entry.
   */
  refuse(entry: LogEntry, cause: unknown): void {
    const range = { from: entry.time, to: entry.time };
    if (performance.now() < this.refusalShownAt + DROP_REPORT_INTERVAL_MS) {
      return this.drop(1, REFUSED, range, cause);
    }
    this.count(1, REFUSED, range);
    this.refusalShownAt = performance.now();
    this.drops.addReported(1);
    this.context.reportCount('dropped an entry that the destination refused', cause, entry);
  }

  /** Reports the drops that are still being summed. */
  close(): void {
    this.drops.close();
  }

  /**
   * Reports how many entries are lost because the process ends. It writes to standard error, since
   * the `errors` source may be a queue that will never be sent either.
   */
  reportUndelivered(count: number): void {
    const lost = count - this.reportedUndelivered;
    if (lost <= 0) return;
    this.reportedUndelivered = count;
    const listener = this.context.name;
    const message = `listener "${listener}": the process is ending with ${entriesText(lost)} undelivered`;
    const data = { listener, undelivered: lost };
    printFailure(this.context.writer.maker.makeBare('error', makeCall(message, [data])));
  }

  private count(count: number, reason: string, { from, to }: TimeRange): void {
    this.dropped += count;
    this.markers.add({ count, from, to, reason });
  }
}
