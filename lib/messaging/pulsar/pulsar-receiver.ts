import { pulsar } from '../../cloudevents/bindings/pulsar.js';
import type { CloudEvent } from '../../cloudevents/cloud-event.js';
import { reasonOf } from '../../cloudevents/validation-error.js';
import { sharedAbortController, unlessAborted } from '../abort.js';
import { MessageProcessor } from '../message-processor.js';
import { requireMethod } from '../option-checks.js';
import type {
  EventHandler,
  ReceiveOptions,
  Receiver,
  ReceiverOptions,
  Subscription,
} from '../receiver.js';

/** A message as pulsar-client delivers it. */
export interface PulsarDelivery {
  getData(): Buffer;
  getProperties(): Record<string, string>;
}

/** The methods that a `PulsarReceiver` needs from a pulsar-client consumer. */
export interface PulsarConsumer {
  receive(timeoutMs?: number): Promise<PulsarDelivery>;
  acknowledge(message: PulsarDelivery): Promise<unknown>;
  negativeAcknowledge(message: PulsarDelivery): void;
}

/** What a `PulsarReceiver` consumes. */
export interface PulsarReceiverOptions<
  Event extends CloudEvent = CloudEvent,
> extends ReceiverOptions<PulsarDelivery, Event> {
  /** A consumer that was made without a `listener`. You close it. */
  consumer: PulsarConsumer;
}

/** Consumes events from a Pulsar subscription. */
export class PulsarReceiver<Event extends CloudEvent = CloudEvent> implements Receiver<Event> {
  readonly #options: PulsarReceiverOptions<Event>;
  /** The client's `receive` that was waiting at `stop`. It cannot be cancelled. */
  #pendingReceive: Promise<PulsarDelivery> | undefined;

  constructor(options: PulsarReceiverOptions<Event>) {
    requireMethod('consumer', options.consumer, 'negativeAcknowledge', 'a pulsar-client consumer');
    this.#options = options;
  }

  receive(handler: EventHandler<Event>, options?: ReceiveOptions): Promise<Subscription> {
    return new Promise((resolve) => {
      const processor = new MessageProcessor<PulsarDelivery, Event>(
        pulsar,
        handler,
        this.#options,
        options,
      );
      const stopping = sharedAbortController();
      const ended = this.#poll(processor, stopping.signal);
      resolve({
        stop: () => {
          stopping.abort();
          return ended;
        },
      });
    });
  }

  async #poll(
    processor: MessageProcessor<PulsarDelivery, Event>,
    signal: AbortSignal,
  ): Promise<void> {
    const running = new Set<Promise<void>>();
    let onSettled: (() => void) | undefined;
    for (let failures = 0; !signal.aborted;) {
      try {
        const message = await this.#next(signal);
        if (!message) break;
        failures = 0;
        const settling = this.#settle(message, processor, signal).then(() => {
          running.delete(settling);
          onSettled?.();
        });
        running.add(settling);
        if (running.size >= processor.concurrency)
          await new Promise<void>((resolve) => (onSettled = resolve));
      } catch (error) {
        if (/TimeOut/i.test(reasonOf(error))) continue;
        processor.report({ outcome: 'retry', error });
        await processor.pause(++failures, signal);
      }
    }
    await Promise.all(running);
    processor.flush();
  }

  /** Returns the next message, or `undefined` after `stop`. A later one goes back to the broker. */
  async #next(signal: AbortSignal): Promise<PulsarDelivery | undefined> {
    const { consumer } = this.#options;
    // With a timeout, the client would wait on one of the four threads that files and DNS need.
    const receiving = this.#pendingReceive ?? consumer.receive();
    this.#pendingReceive = undefined;
    const message = await unlessAborted(receiving, signal);
    if (message) return message;
    this.#pendingReceive = receiving;
    const isUnclaimed = (): boolean => {
      if (this.#pendingReceive !== receiving) return false;
      this.#pendingReceive = undefined;
      return true;
    };
    receiving
      .then((late) => isUnclaimed() && consumer.negativeAcknowledge(late), isUnclaimed)
      // The consumer has closed, so the broker has the message back.
      .catch(() => undefined);
    return undefined;
  }

  async #settle(
    message: PulsarDelivery,
    processor: MessageProcessor<PulsarDelivery, Event>,
    signal: AbortSignal,
  ): Promise<void> {
    const { consumer } = this.#options;
    const outcome = await processor.process(message, signal);
    try {
      if (outcome === 'interrupted') consumer.negativeAcknowledge(message);
      else await consumer.acknowledge(message);
    } catch (error) {
      processor.report({ outcome: 'retry', error, message });
    }
  }
}
