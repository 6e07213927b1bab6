import { makeCall } from '../capture/call.js';
import type { EntryMaker } from '../capture/entry-maker.js';
import { plainEntry } from '../entry/captured-entry.js';
import type { LogEntry } from '../entry/entry.js';
import { isProcessEnding } from '../process/process-end.js';
import { printFailure } from '../process/standard-error.js';
import type { Router } from '../routing/router.js';
import type { Report } from '../sinks/sink.js';
import { DropCounter, dropText } from './drop-counter.js';
import { FailureLimiter, type ReportRepeats } from './failure-limiter.js';

/** The parts of the pipeline that a reporter reads. They change with the settings. */
export interface PipelineState {
  readonly router: Router;
  readonly maker: EntryMaker;
  readonly closing: boolean;
  readonly closed: boolean;
}

/** The properties of a report. */
interface Details {
  readonly listener?: string;
  readonly repeats?: number;
  readonly dropped?: number;
  readonly entry?: LogEntry;
}

/** Whether a remote `errors` listener will still be able to send a report. */
type CanSend = 'yes' | 'perhaps' | 'no';

function named(listener: string | undefined, what: string): string {
  return listener === undefined ? what : `listener "${listener}": ${what}`;
}

/** Sends the library's own failures to the `errors` source, or else to standard error. */
export class FailureReporter {
  private readonly reportRepeats: ReportRepeats = (summary, repeats, listener) =>
    this.sendCount(summary, undefined, { listener, repeats });
  private readonly limiter = new FailureLimiter(this.reportRepeats);
  /** A separate limiter, so that drops are never summarised as "other failures". */
  private readonly dropLimiter = new FailureLimiter(this.reportRepeats);
  private readonly drops = new DropCounter((sum) =>
    this.sendCount(dropText(sum), undefined, { dropped: sum.count }),
  );
  private reporting = false;

  constructor(private readonly pipeline: PipelineState) {}

  /** Returns a function that reports in the name of one listener, or of none. */
  reportFor(listener: string | undefined): Report {
    return (what, cause, entry) =>
      this.sendLimited(this.limiter, named(listener, what), cause, { listener, entry });
  }

  /** Like `reportFor`, for counts. Their callers limit the rate, so none is suppressed. */
  reportCountFor(listener: string | undefined): Report {
    return (what, cause, entry) =>
      this.sendCount(named(listener, what), cause, { listener, entry });
  }

  /** Reports one entry that no listener got. `message` is one of a few fixed texts. */
  droppedOne(message: string, entry?: LogEntry): void {
    this.sendLimited(this.dropLimiter, message, undefined, { entry });
  }

  /** Counts entries that were dropped before any listener had them. See `DropCounter.add`. */
  dropped(count: number, reason: string): void {
    this.drops.add(count, reason);
  }

  /** Reports every count that is still waiting. */
  flush(): void {
    this.drops.flush();
    this.dropLimiter.flush();
    this.limiter.flush();
  }

  private sendLimited(
    limiter: FailureLimiter,
    message: string,
    cause: unknown,
    details: Details,
  ): void {
    const repeats = limiter.admit(message, details.listener);
    if (repeats === undefined) return;
    this.send(message, cause, { ...details, repeats: repeats || undefined }, 'yes');
  }

  /** The last counts must not depend on a remote listener, which may no longer send them. */
  private sendCount(message: string, cause: unknown, details: Details): void {
    const { closing, closed } = this.pipeline;
    const canSend = closed || isProcessEnding() ? 'no' : closing ? 'perhaps' : 'yes';
    this.send(message, cause, details, canSend);
  }

  private send(message: string, cause: unknown, details: Details, canSend: CanSend): void {
    const nested = this.reporting;
    this.reporting = true;
    try {
      const data = { ...details, entry: details.entry && plainEntry(details.entry) };
      const entry = this.pipeline.maker.makeBare('error', makeCall(message, [data], cause));
      // A failure while reporting one means that the `errors` source cannot be relied on.
      if (nested || !this.route(entry, details.listener, canSend)) printFailure(entry);
    } catch {
      // Only an exhausted stack or heap gets here, and nothing can be reported then.
    } finally {
      this.reporting = nested;
    }
  }

  /** Returns true if the `errors` source handled the entry. An empty source drops it on purpose. */
  private route(entry: LogEntry, failed: string | undefined, canSend: CanSend): boolean {
    const slots = this.pipeline.router.selectForFailure(entry);
    if (slots === undefined) return false;
    const usable = slots.filter(
      ({ name, busy, sink }) => name !== failed && !busy && (canSend !== 'no' || !sink.remote),
    );
    for (const slot of usable) slot.write(entry);
    return usable.some(({ sink }) => canSend === 'yes' || !sink.remote) || slots.length === 0;
  }
}
