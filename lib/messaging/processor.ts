import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { CloudEvent } from '../cloudevents/cloud-event.js';
import type { DecodeLimits } from '../cloudevents/limits.js';
import { CloudEventValidationError } from '../cloudevents/validation-error.js';
import { isDeliveryError } from '../core/sinks/delivery-error.js';
import { failureReporter } from './failure-report.js';
import type { EventHandler, ReceiveFailure, ReceiveOptions, ReceiverOptions } from './receiver.js';
import { concurrencyOf, wholeNumber } from './settings.js';

/**
 * What is to become of a message. `done`: it was handled, or is kept elsewhere. `refused`: it is
 * given up on, and nobody has kept it. `interrupted`: it must come again.
 */
export type Outcome = 'done' | 'refused' | 'interrupted';

/** What each message goes through, whatever brought it: decoding, the handler, retries. */
export class Processor<Message, Event extends CloudEvent> {
  readonly concurrency: number;
  readonly report: (failure: ReceiveFailure<Message>) => void;
  /** Reports what has only been counted so far. */
  readonly flush: () => void;
  readonly #minMs: number;
  readonly #maxMs: number;
  readonly #attempts: number;

  constructor(
    private readonly decode: (message: Message) => CloudEvent | Promise<CloudEvent>,
    private readonly handler: EventHandler<Event>,
    private readonly options: Omit<ReceiverOptions<Message, Event>, 'binding'>,
    suggested: ReceiveOptions = {},
  ) {
    const { minMs = 200, maxMs = 30_000, attempts = Infinity } = options.retry ?? {};
    this.concurrency = concurrencyOf(options, suggested);
    ({ report: this.report, flush: this.flush } = failureReporter(options, suggested));
    this.#minMs = wholeNumber('retry.minMs', minMs);
    this.#maxMs = wholeNumber('retry.maxMs', maxMs);
    this.#attempts = attempts === Infinity ? attempts : wholeNumber('retry.attempts', attempts);
  }

  /**
   * Tries until the message is settled or `signal` ends the waiting. Retrying here, rather than by
   * handing the message back, keeps the order and spares the broker a busy loop. After each
   * failure `handOver` may take the message, and says whether it did. Never rejects.
   */
  async process(
    message: Message,
    signal: AbortSignal,
    handOver?: () => Promise<boolean>,
  ): Promise<Outcome> {
    let event: Event | undefined;
    for (let attempt = 1; !signal.aborted; attempt++) {
      try {
        if (!event) {
          const decoded = await this.decode(message);
          event = this.options.kind ? this.options.kind.from(decoded) : (decoded as Event);
        }
        await this.handler(event);
        return 'done';
      } catch (error) {
        const final = event ? isRefusal(error) : error instanceof CloudEventValidationError;
        if (final || attempt >= this.#attempts) {
          return this.#setAside({ outcome: 'set-aside', error, message, event }, signal);
        }
        this.report({ outcome: 'retry', error, message, event });
        if (await handOver?.()) return 'done';
        await this.pause(attempt, signal, isDeliveryError(error) ? error.retryAfterMs : undefined);
      }
    }
    return 'interrupted';
  }

  /**
   * How long a failing message may keep later ones away. It has no end where order is promised, or
   * where attempts are counted, since the count starts again with each `process`.
   */
  get longestHoldMs(): number {
    return this.concurrency > 1 && this.#attempts === Infinity ? this.#maxMs : Infinity;
  }

  /** Waits out the backoff after that many failures, or until `signal`. */
  async pause(failures: number, signal: AbortSignal, leastMs = 0): Promise<void> {
    const wanted = Math.max(this.#minMs * 2 ** Math.min(failures - 1, 40), leastMs);
    await sleep(Math.min(wanted, this.#maxMs), undefined, { signal }).catch(() => undefined);
  }

  async #setAside(failure: ReceiveFailure<Message>, signal: AbortSignal): Promise<Outcome> {
    const { setAside } = this.options;
    for (let attempt = 1; !signal.aborted; attempt++) {
      try {
        await setAside?.(failure.message as Message, failure.error);
        this.report(failure);
        return setAside ? 'done' : 'refused';
      } catch (error) {
        this.report({ ...failure, outcome: 'retry', error });
        await this.pause(attempt, signal);
      }
    }
    return 'interrupted';
  }
}

/** Whether an error says that trying again cannot help. */
export function isRefusal(error: unknown): boolean {
  return isDeliveryError(error) && error.kind !== 'retry';
}

/** Decodes with the receiver's binding, else with its protocol's, and waits if it has to. */
export function decoderOf<Message>(
  { binding: own, maxDepth }: Pick<ReceiverOptions<Message, CloudEvent>, 'binding' | 'maxDepth'>,
  standard: { with(limits: DecodeLimits): NonNullable<typeof own> },
  suggested: ReceiveOptions = {},
): (message: Message) => CloudEvent | Promise<CloudEvent> {
  const binding = own ?? standard.with({ maxDepth: maxDepth ?? suggested.maxDepth });
  return (message) => binding.decodeAsync?.(message) ?? binding.decode(message);
}

/** A controller whose signal any number of messages may wait on without a leak warning. */
export function sharedAbort(): AbortController {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  return controller;
}
