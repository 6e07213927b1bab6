import { amqp } from '../../cloudevents/bindings/amqp.js';
import type { CloudEvent } from '../../cloudevents/cloud-event.js';
import { sharedAbortController } from '../abort.js';
import { MessageProcessor } from '../message-processor.js';
import { requireMethod, requireName, requirePositiveInteger } from '../option-checks.js';
import type {
  EventHandler,
  ReceiveOptions,
  Receiver,
  ReceiverOptions,
  Subscription,
} from '../receiver.js';
import { type BrokerConsumer, type ConsumerSession, staySubscribed } from '../stay-subscribed.js';
import {
  type AmqpConfirmChannel,
  type AmqpConsumeChannel,
  type AmqpDelivery,
  closeQuietly,
} from './amqp-client.js';
import { DeliveryLimit } from './delivery-limit.js';
import { unlessUnreachable, Unreachable, watchRecovery } from './recovery.js';

/** What an `AmqpReceiver` consumes. */
export interface AmqpReceiverOptions<Event extends CloudEvent = CloudEvent> extends ReceiverOptions<
  AmqpDelivery,
  Event
> {
  /** An amqplib connection. The receiver opens a channel of its own, and another if that closes. */
  connection: {
    createChannel(): Promise<AmqpConsumeChannel>;
    /** Used to publish the copies that `deliveryLimit` describes. */
    createConfirmChannel?(): Promise<AmqpConfirmChannel>;
  };
  /** An existing queue. Messages that are set aside go to its dead-letter exchange, if any. */
  queue: string;
  /**
   * The `delivery-limit` of a quorum queue, which a client cannot read from the broker. A message
   * near the limit is reported. If its handler fails, it is replaced by a copy at the back of the
   * queue. `Infinity` turns both off. Default: 20, as in RabbitMQ 4.
   */
  deliveryLimit?: number;
}

const DEFAULT_DELIVERY_LIMIT = 20;

/** Consumes events from a RabbitMQ queue, which any number of receivers may share. */
export class AmqpReceiver<Event extends CloudEvent = CloudEvent> implements Receiver<Event> {
  readonly #options: AmqpReceiverOptions<Event>;

  constructor(options: AmqpReceiverOptions<Event>) {
    requireMethod(
      'connection',
      options.connection,
      'createChannel',
      "what amqplib's connect gives",
    );
    requireName('queue', options.queue);
    const { deliveryLimit = Infinity } = options;
    if (deliveryLimit !== Infinity) requirePositiveInteger('deliveryLimit', deliveryLimit);
    this.#options = options;
    watchRecovery(options.connection);
  }

  async receive(handler: EventHandler<Event>, options?: ReceiveOptions): Promise<Subscription> {
    const { connection, queue, deliveryLimit = DEFAULT_DELIVERY_LIMIT } = this.#options;
    const processor = new MessageProcessor<AmqpDelivery, Event>(
      amqp,
      handler,
      this.#options,
      options,
    );
    // Kept across failed attempts to connect. Otherwise amqplib would open a channel for each one.
    let opening: Promise<AmqpConsumeChannel> | undefined;
    const takeChannel = (): Promise<AmqpConsumeChannel> => {
      const channel = opening as Promise<AmqpConsumeChannel>;
      opening = undefined;
      return channel;
    };
    const brokerConsumer: BrokerConsumer = {
      async connect() {
        opening ??= connection.createChannel().catch((error: unknown) => {
          opening = undefined;
          throw error;
        });
        await unlessUnreachable(connection, opening);
      },
      async consume() {
        const limit = new DeliveryLimit(connection, queue, deliveryLimit, processor.report);
        return new ChannelSession(await takeChannel(), processor, limit).consume(queue);
      },
      undoConnect: async () => opening && closeQuietly(await takeChannel()),
      isOutage: (error) => error instanceof Unreachable,
    };
    return staySubscribed(brokerConsumer, processor);
  }
}

/** Consumes on one channel. A message can be acknowledged only on the channel that delivered it. */
class ChannelSession<Event extends CloudEvent> implements ConsumerSession {
  readonly lost: Promise<unknown>;
  readonly #abort = sharedAbortController();
  readonly #closed = sharedAbortController();
  readonly #running = new Set<Promise<void>>();
  #onLost!: (reason: unknown) => void;
  #consumerTag: string | undefined;
  #ending: Promise<void> | undefined;

  constructor(
    private readonly channel: AmqpConsumeChannel,
    private readonly processor: MessageProcessor<AmqpDelivery, Event>,
    private readonly limit: DeliveryLimit,
  ) {
    this.lost = new Promise((resolve) => (this.#onLost = resolve));
    channel.on('error', this.#onLost);
    channel.on('close', () => {
      this.#closed.abort();
      this.#onLost(new Error('the channel was closed'));
    });
  }

  async consume(queue: string): Promise<this> {
    try {
      // The broker sends at most this many unacknowledged messages, which limits the handlers.
      await this.channel.prefetch(this.processor.concurrency);
      const { consumerTag } = await this.channel.consume(queue, (message) => {
        if (message === null) return this.#onLost(new Error(`the queue "${queue}" has gone`));
        const running = this.#settle(message).then(() => void this.#running.delete(running));
        this.#running.add(running);
      });
      this.#consumerTag = consumerTag;
      return this;
    } catch (error) {
      await this.end();
      throw error;
    }
  }

  /** Closing the channel returns all unacknowledged messages to the queue. */
  end(): Promise<void> {
    return (this.#ending ??= (async () => {
      this.#abort.abort();
      if (this.#consumerTag) await this.channel.cancel(this.#consumerTag).catch(() => undefined);
      await Promise.all(this.#running);
      await Promise.all([closeQuietly(this.channel), this.limit.close()]);
    })());
  }

  async #settle(message: AmqpDelivery): Promise<void> {
    const { signal } = this.#abort;
    const requeue = this.limit.check(message, this.#closed.signal);
    let outcome = await this.processor.process(message, signal, requeue);
    if (outcome === 'interrupted' && (await requeue?.())) outcome = 'done';
    try {
      if (outcome === 'done') this.channel.ack(message);
      else if (outcome === 'refused') this.channel.reject(message, false);
    } catch {
      // The channel has closed, which is reported, and the broker will deliver the message again.
    }
  }
}
