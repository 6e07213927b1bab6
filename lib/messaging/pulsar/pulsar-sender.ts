import { setTimeout as sleep } from 'node:timers/promises';
import { pulsar, type PulsarMessage } from '../../cloudevents/bindings/pulsar.js';
import type { CloudEvent } from '../../cloudevents/cloud-event.js';
import { reasonOf } from '../../cloudevents/validation-error.js';
import type { OneOrMany } from '../../core/routing/filters.js';
import { DeliveryError } from '../../core/sinks/delivery-error.js';
import { PartlyRefusedError } from '../../delivery/partly-refused.js';
import { AbortableSends } from '../abortable-sends.js';
import { requireMethod } from '../option-checks.js';
import { encodeAll, type EncodingOptions, type Sender } from '../sender.js';

/** The methods that a `PulsarSender` needs from a pulsar-client producer. */
export interface PulsarProducer {
  send(message: PulsarMessage): Promise<unknown>;
  getTopic(): string;
}

/** How a `PulsarSender` produces. */
export interface PulsarSenderOptions extends EncodingOptions<PulsarMessage> {
  /** A pulsar-client producer. You close it. */
  producer: PulsarProducer;
}

/** The default of a producer's `maxPendingMessages`. Past it a send fails, or blocks the thread. */
const MAX_PENDING_MESSAGES = 1000;
/** A full producer queue is retried at this interval, for 30 seconds: the client's send timeout. */
const QUEUE_FULL_PAUSE_MS = 50;
const MAX_QUEUE_FULL_PAUSES = 600;

// The client's errors have no code, only the name of a result in their text.
const QUEUE_FULL = /ProducerQueueIsFull|MemoryBufferIsFull/;
const TOO_BIG = /MessageTooBig/;

/** Produces events to a Pulsar topic, and waits for the broker's receipts. */
export class PulsarSender implements Sender {
  readonly destination: string;
  readonly #options: PulsarSenderOptions;
  readonly #sends = new AbortableSends();

  constructor(options: PulsarSenderOptions) {
    requireMethod('producer', options.producer, 'getTopic', 'a pulsar-client producer');
    this.destination = `pulsar:${options.producer.getTopic()}`;
    this.#options = options;
  }

  async send(events: OneOrMany<CloudEvent>, signal?: AbortSignal): Promise<void> {
    const messages = await encodeAll(events, pulsar, this.#options);
    await this.#sends.run(() => this.#sendAll(messages, signal), signal);
  }

  /** Sends as many messages at a time as the producer accepts. Never repeats an accepted one. */
  async #sendAll(messages: readonly PulsarMessage[], signal?: AbortSignal): Promise<void> {
    const { producer } = this.#options;
    const tooBig = new Map<number, Error>();
    const rest = [...messages.entries()];
    let partSize = MAX_PENDING_MESSAGES;
    let pauses = 0;
    while (rest.length > 0) {
      signal?.throwIfAborted();
      const part = rest.splice(0, partSize);
      const results = await Promise.allSettled(part.map(async ([, each]) => producer.send(each)));
      const toRetry = part.filter(([index], at) => {
        const result = results[at];
        if (result?.status !== 'rejected') return false;
        const error = result.reason as Error;
        const reason = reasonOf(error);
        if (TOO_BIG.test(reason)) {
          // The client fails a whole batch, so a message counts as too big only if sent alone.
          if (part.length === 1) tooBig.set(index, error);
          return part.length > 1;
        }
        if (QUEUE_FULL.test(reason) && pauses < MAX_QUEUE_FULL_PAUSES) return true;
        throw new DeliveryError(reason, { cause: error });
      });
      rest.unshift(...toRetry);
      const settled = part.length - toRetry.length;
      partSize =
        toRetry.length > 0
          ? Math.max(1, Math.min(settled, toRetry.length >> 1))
          : Math.min(2 * partSize, MAX_PENDING_MESSAGES);
      if (settled > 0) pauses = 0;
      else if (part.length === 1) {
        pauses++;
        await sleep(QUEUE_FULL_PAUSE_MS);
      }
    }

    const [cause] = tooBig.values();
    if (cause === undefined) return;
    if (tooBig.size === messages.length) {
      throw new DeliveryError(reasonOf(cause), { kind: 'too-large', cause });
    }
    const message = `${tooBig.size} of ${messages.length} events were not sent: ${reasonOf(cause)}`;
    throw Object.assign(new PartlyRefusedError(tooBig), { message, kind: 'too-large', cause });
  }
}
