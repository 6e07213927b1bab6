import { isProcessEnding } from '../process/process-end.js';
import { DeferredCall, type DeferredCallOptions } from './deferred-call.js';
import { entriesText } from './loss.js';

export const DROP_REPORT_INTERVAL_MS = 60_000;

/** What was dropped for one reason since the last report. */
export interface DropSum {
  readonly count: number;
  readonly reason: string;
  /** The cause of the first of them. */
  readonly cause: unknown;
  /** All drops that the counter has reported, for any reason, including these. */
  readonly total: number;
}

export interface DropCounterOptions extends DeferredCallOptions {
  /** How long drops are collected before a report. Default: until the event loop's next turn. */
  readonly gatherMs?: number;
}

/** "dropped 3 entries because the queue was full" */
export function dropText({ count, reason }: DropSum): string {
  return `dropped ${entriesText(count)} because ${reason}`;
}

/**
 * Reports drops as sums, since there may be thousands. It reports at most once a minute, and a last
 * time when the process ends. `report` must not be rate-limited, or a count would be lost.
 */
export class DropCounter {
  private readonly unreported = new Map<string, { count: number; cause: unknown }>();
  private readonly deferred: DeferredCall;
  private readonly gatherMs: number;
  private total = 0;
  private quietUntil = 0;
  private closed = false;

  constructor(
    private readonly report: (sum: DropSum) => void,
    options: DropCounterOptions = {},
  ) {
    this.deferred = new DeferredCall(() => this.flush(), options);
    this.gatherMs = options.gatherMs ?? 0;
  }

  /** `reason` is one of a few fixed texts, and completes "dropped 3 entries because". */
  add(count: number, reason: string, cause?: unknown): void {
    const sum = this.unreported.get(reason);
    if (sum) sum.count += count;
    else this.unreported.set(reason, { count, cause });
    if (isProcessEnding()) return this.flush();
    if (sum) return;
    const quietMs = this.quietUntil - performance.now();
    if (this.closed && quietMs <= 0) this.flush();
    else this.deferred.set(Math.max(quietMs, this.gatherMs));
  }

  /** Adds drops that the caller has reported itself to the total. */
  addReported(count: number): void {
    this.total += count;
  }

  /** Reports now, unless the last report is less than a minute old. */
  flushIfAllowed(): void {
    if (performance.now() >= this.quietUntil) this.flush();
  }

  /** Reports what has been counted since the last report. */
  flush(): void {
    this.deferred.clear();
    const sums = [...this.unreported];
    this.unreported.clear();
    for (const [reason, { count, cause }] of sums) {
      this.quietUntil = performance.now() + DROP_REPORT_INTERVAL_MS;
      this.report({ count, reason, cause, total: (this.total += count) });
    }
  }

  /** Flushes. The next drop is reported at once, since the process may be about to exit. */
  close(): void {
    this.flush();
    this.closed = true;
    this.quietUntil = 0;
  }
}

/** The part of a `SinkContext` that reports drops. */
export interface DropContext {
  readonly reportCount: (message: string, cause?: unknown) => void;
}

/** Creates a counter for one listener's drops. Its reports include the total. */
export function listenerDrops(
  { reportCount }: DropContext,
  options: DropCounterOptions,
): DropCounter {
  return new DropCounter(
    (sum) => reportCount(`${dropText(sum)} (${sum.total} in all)`, sum.cause),
    options,
  );
}
