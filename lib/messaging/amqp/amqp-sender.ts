import { amqp, type AmqpMessage } from '../../cloudevents/bindings/amqp.js';
import type { CloudEvent } from '../../cloudevents/cloud-event.js';
import type { OneOrMany } from '../../core/routing/filters.js';
import { AbortableSends } from '../abortable-sends.js';
import { requireMethod, requireName } from '../option-checks.js';
import { encodeAll, type EncodingOptions, listOf, type Sender } from '../sender.js';
import type { AmqpConfirmChannel } from './amqp-client.js';
import { ConfirmPublisher } from './confirm-publisher.js';
import { watchRecovery } from './recovery.js';

/** Where and how an `AmqpSender` publishes. */
export interface AmqpSenderOptions extends EncodingOptions<AmqpMessage> {
  /** An amqplib connection. The sender opens a channel of its own, and another if that closes. */
  connection: { createConfirmChannel(): Promise<AmqpConfirmChannel> };
  /** Default: the default exchange, which routes to the queue that `routingKey` names. */
  exchange?: string;
  /** Required without an `exchange`. With one, the default is the event's type. */
  routingKey?: string | ((event: CloudEvent) => string);
  /** Fails a send that reaches no queue. Default: `true`. */
  mandatory?: boolean;
  /** Asks the broker to write messages to disk. Default: `true`. */
  persistent?: boolean;
}

/** Publishes events to RabbitMQ, and waits for its confirms. */
export class AmqpSender implements Sender {
  readonly destination: string;
  readonly #options: AmqpSenderOptions;
  readonly #sends = new AbortableSends();
  readonly #publisher: ConfirmPublisher;

  constructor(options: AmqpSenderOptions) {
    const { connection, exchange = '', routingKey } = options;
    requireMethod('connection', connection, 'createConfirmChannel', "what amqplib's connect gives");
    if (exchange === '' && typeof routingKey !== 'function') requireName('routingKey', routingKey);
    this.destination = `amqp:${exchange}/${typeof routingKey === 'string' ? routingKey : ''}`;
    this.#options = options;
    this.#publisher = new ConfirmPublisher(connection);
    watchRecovery(connection);
  }

  async send(events: OneOrMany<CloudEvent>, signal?: AbortSignal): Promise<void> {
    const { routingKey = (event: CloudEvent): string => event.type } = this.#options;
    const { exchange = '', mandatory = true, persistent = true } = this.#options;
    const messages = await encodeAll(events, amqp, this.#options);
    const list = listOf(events);
    const outgoing = messages.map(({ content, properties }, at) => ({
      exchange,
      key: typeof routingKey === 'string' ? routingKey : routingKey(list[at] as CloudEvent),
      content,
      options: { ...properties, mandatory, persistent },
    }));
    await this.#sends.run(() => this.#publisher.publish(outgoing, signal), signal);
  }

  /** Closes the sender's channel. A later `send` opens another. */
  close(): Promise<void> {
    return this.#publisher.close();
  }
}
