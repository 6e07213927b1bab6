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

/** The `error` of a failure whose message the broker will drop if it comes back unhandled. */
export class DeliveriesRunningOut extends Error {
  override readonly name = 'DeliveriesRunningOut';
}

type Tell = (what: string, error: unknown) => void;

/**
 * Puts a receiver's failures into words. Messages that are lost, or may soon be, are counted: the
 * first is told at once, and the number of the others once a minute and at the end.
 */
export class FailureSummary {
  readonly #counters = new Map<string, DropCounter>();

  /** `tell` must limit how often it repeats the same words, and `tellCount` must not. */
  constructor(
    private readonly tell: Tell,
    private readonly tellCount: Tell,
  ) {}

  add({ outcome, message, error }: ReceiveFailure): void {
    if (outcome === 'set-aside') return this.#count('set aside', error);
    if (error instanceof DeliveriesRunningOut) return this.#count('near the delivery limit', error);
    this.tell(
      message === undefined
        ? 'the receiver lost its broker, and will try again'
        : 'a received message was not handled, and will be tried again',
      error,
    );
  }

  /** Tells the numbers that have not been told. */
  flush(): void {
    for (const counter of this.#counters.values()) counter.flush();
  }

  #count(fate: string, error: unknown): void {
    const known = this.#counters.get(fate);
    if (known) return known.add(1, fate, error);
    const options = { gatherMs: DROP_REPORT_INTERVAL_MS, catchSignals: true };
    const counter = new DropCounter((sum) => this.#tellSum(sum), options);
    this.#counters.set(fate, counter);
    counter.addReported(1);
    this.tellCount(`a received message was ${fate}`, error);
  }

  #tellSum({ count, reason, total, cause }: DropSum): void {
    const messages = count === 1 ? 'message was' : 'messages were';
    this.tellCount(`${count} more received ${messages} ${reason} (${total} in all)`, cause);
  }
}

/** Where one subscription's failures go. Neither function throws. */
export interface FailureReporter<Message> {
  readonly report: (failure: ReceiveFailure<Message>) => void;
  /** Called when the subscription has stopped. */
  readonly flush: () => void;
}

/** Tells the receiver's `onError`, else its caller's, else standard error. */
export function failureReporter<Message>(
  own: ReceiveOptions<Message>,
  suggested: ReceiveOptions,
): FailureReporter<Message> {
  const printLine = (line: string): void => writeToStandardError(`logwright: ${oneLine(line)}`);
  const print: Tell = (what, error) => printLine(`${what}: ${reasonOf(error)}`);
  const limiter = new FailureLimiter(printLine);
  const printLimited: Tell = (what, error) => {
    const repeats = limiter.admit(what);
    if (repeats !== undefined) print(repeats ? `${what} (and ${repeats} before it)` : what, error);
  };
  const summary = new FailureSummary(printLimited, print);
  const onError = own.onError ?? suggested.onError;
  return {
    report(failure) {
      if (!onError) return summary.add(failure);
      // In a promise, so that neither a throw nor a rejection stops the receiver.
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
