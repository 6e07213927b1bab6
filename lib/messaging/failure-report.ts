import { reasonOf } from '../cloudevents/validation-error.js';
import { oneLine } from '../core/entry/printable.js';
import {
  DROP_REPORT_INTERVAL_MS,
  DropCounter,
  type DropSum,
} from '../core/failures/drop-counter.js';
import { FailureLimiter } from '../core/failures/failure-limiter.js';
import { writeToStandardError } from '../core/process/standard-error.js';
import type { ReceiveFailure, ReceiveOptions } from './receiver.js';

/** The `error` for a message that is near its delivery limit, after which the broker drops it. */
export class DeliveriesRunningOut extends Error {
  override readonly name = 'DeliveriesRunningOut';
}

type Report = (what: string, error: unknown) => void;

/**
 * Turns a receiver's failures into reports. Messages that are lost, or may soon be, are counted:
 * the first is reported at once, and the number of the others once a minute and at the end.
 */
export class FailureSummary {
  readonly #counters = new Map<string, DropCounter>();

  /** `reportLimited` must limit how often it repeats the same text. `reportAlways` must not. */
  constructor(
    private readonly reportLimited: Report,
    private readonly reportAlways: Report,
  ) {}

  add({ outcome, message, error }: ReceiveFailure): void {
    if (outcome === 'set-aside') return this.#count('set aside', error);
    if (error instanceof DeliveriesRunningOut) return this.#count('near the delivery limit', error);
    this.reportLimited(
      message === undefined
        ? 'the receiver lost its broker, and will try again'
        : 'a received message was not handled, and will be tried again',
      error,
    );
  }

  /** Reports the counts that have not been reported yet. */
  flush(): void {
    for (const counter of this.#counters.values()) counter.flush();
  }

  #count(reason: string, error: unknown): void {
    const known = this.#counters.get(reason);
    if (known) return known.add(1, reason, error);
    const options = { gatherMs: DROP_REPORT_INTERVAL_MS, catchSignals: true };
    const counter = new DropCounter((sum) => this.#reportSum(sum), options);
    this.#counters.set(reason, counter);
    counter.addReported(1);
    this.reportAlways(`a received message was ${reason}`, error);
  }

  #reportSum({ count, reason, total, cause }: DropSum): void {
    const messages = count === 1 ? 'message was' : 'messages were';
    this.reportAlways(`${count} more received ${messages} ${reason} (${total} in all)`, cause);
  }
}

/** Where one subscription's failures go. Neither function throws. */
export interface FailureReporter<Message> {
  readonly report: (failure: ReceiveFailure<Message>) => void;
  /** Called when the subscription has stopped. */
  readonly flush: () => void;
}

/** Reports to the receiver's `onError`, or else to that of `receive`, or else to standard error. */
export function failureReporter<Message>(
  own: ReceiveOptions<Message>,
  suggested: ReceiveOptions,
): FailureReporter<Message> {
  const printLine = (line: string): void => writeToStandardError(`logwright: ${oneLine(line)}`);
  const print: Report = (what, error) => printLine(`${what}: ${reasonOf(error)}`);
  const limiter = new FailureLimiter(printLine);
  const printLimited: Report = (what, error) => {
    const repeats = limiter.admit(what);
    if (repeats !== undefined) print(repeats ? `${what} (and ${repeats} before it)` : what, error);
  };
  const summary = new FailureSummary(printLimited, print);
  const onError = own.onError ?? suggested.onError;
  return {
    report(failure) {
      if (!onError) return summary.add(failure);
      // The promise catches both a throw and a rejection, so that neither stops the receiver.
      new Promise((resolve) => resolve(onError(failure))).catch((error: unknown) => {
        printLimited('onError failed', error);
        summary.add(failure);
      });
    },
    flush() {
      summary.flush();
      limiter.flush();
    },
  };
}
