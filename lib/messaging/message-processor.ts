import { setTimeout as sleep } from 'node:timers/promises';
import type { CloudEvent } from '../cloudevents/cloud-event.js';
import type { DecodeLimits } from '../cloudevents/limits.js';
import { CloudEventValidationError } from '../cloudevents/validation-error.js';
import { isDeliveryError } from '../core/sinks/delivery-error.js';
import { failureReporter } from './failure-report.js';
import { concurrencyOf, requirePositiveInteger } from './option-checks.js';
import type { EventHandler, ReceiveFailure, ReceiveOptions, ReceiverOptions } from './receiver.js';

/**
 * The result of processing a message.
 * - `done`: it was handled, or has been stored elsewhere.
 * - `refused`: the receiver gave up on it, and it was not stored.
 * - `interrupted`: the broker must deliver it again.
 */
export type ProcessResult = 'done' | 'refused' | 'interrupted';

type Decoder<Message> = NonNullable<ReceiverOptions<Message, CloudEvent>['binding']>;

/** Decodes a message, calls the handler and retries. The receivers of all brokers use it. */
export class MessageProcessor<Message, Event extends CloudEvent> {
  readonly concurrency: number;
  readonly report: (failure: ReceiveFailure<Message>) => void;
  /** Reports the failures that have so far only been counted. */
  readonly flush: () => void;
  readonly #binding: Decoder<Message>;
  readonly #minMs: number;
  readonly #maxMs: number;
  readonly #attempts: number;

  constructor(
    defaultBinding: { with(limits: DecodeLimits): Decoder<Message> },
    private readonly handler: EventHandler<Event>,
    private readonly options: ReceiverOptions<Message, Event>,
    suggested: ReceiveOptions = {},
  ) {
    this.#binding =
      options.binding ?? defaultBinding.with({ maxDepth: options.maxDepth ?? suggested.maxDepth });
    const { minMs = 200, maxMs = 30_000, attempts = Infinity } = options.retry ?? {};
    this.concurrency = concurrencyOf(options, suggested);
    ({ report: this.report, flush: this.flush } = failureReporter(options, suggested));
    this.#minMs = requirePositiveInteger('retry.minMs', minMs);
    this.#maxMs = requirePositiveInteger('retry.maxMs', maxMs);
    this.#attempts =
      attempts === Infinity ? attempts : requirePositiveInteger('retry.attempts', attempts);
  }

  /**
   * Tries until the message is handled or set aside, or until `signal` is aborted. Retrying here,
   * instead of returning the message to the broker, keeps the order and avoids a busy loop.
   * `requeue` is called after each failure, and returns whether it has queued a copy. Never
   * rejects.
   */
  async process(
    message: Message,
    signal: AbortSignal,
    requeue?: () => Promise<boolean>,
  ): Promise<ProcessResult> {
    let event: Event | undefined;
    for (let attempt = 1; !signal.aborted; attempt++) {
      try {
        if (!event) {
          const decoded = await this.#decode(message);
          event = this.options.kind ? this.options.kind.from(decoded) : (decoded as Event);
        }
        await this.handler(event);
        return 'done';
      } catch (error) {
        const isPermanent = event ? isRefusal(error) : error instanceof CloudEventValidationError;
        if (isPermanent || attempt >= this.#attempts) {
          return this.#setAside({ outcome: 'set-aside', error, message, event }, signal);
        }
        this.report({ outcome: 'retry', error, message, event });
        if (await requeue?.()) return 'done';
        await this.pause(attempt, signal, isDeliveryError(error) ? error.retryAfterMs : undefined);
      }
    }
    return 'interrupted';
  }

  /**
   * How long a failing message may block later ones. There is no limit if the order must be kept,
   * or if attempts are limited, since each call of `process` counts them from the start.
   */
  get maxBlockingMs(): number {
    return this.concurrency > 1 && this.#attempts === Infinity ? this.#maxMs : Infinity;
  }

  /** Waits for the backoff after that many failures, or until `signal` is aborted. */
  async pause(failures: number, signal: AbortSignal, minWaitMs = 0): Promise<void> {
    const wanted = Math.max(this.#minMs * 2 ** Math.min(failures - 1, 40), minWaitMs);
    await sleep(Math.min(wanted, this.#maxMs), undefined, { signal }).catch(() => undefined);
  }

  #decode(message: Message): CloudEvent | Promise<CloudEvent> {
    return this.#binding.decodeAsync?.(message) ?? this.#binding.decode(message);
  }

  async #setAside(failure: ReceiveFailure<Message>, signal: AbortSignal): Promise<ProcessResult> {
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
