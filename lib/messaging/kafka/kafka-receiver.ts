import { kafka } from '../../cloudevents/bindings/kafka.js';
import type { CloudEvent } from '../../cloudevents/cloud-event.js';
import type { OneOrMany } from '../../core/routing/filters.js';
import { MessageProcessor } from '../message-processor.js';
import { requireMethod, requireName } from '../option-checks.js';
import type {
  EventHandler,
  ReceiveOptions,
  Receiver,
  ReceiverOptions,
  Subscription,
} from '../receiver.js';
import { type BrokerConsumer, type ConsumerSession, staySubscribed } from '../stay-subscribed.js';
import { BatchHandler, type KafkaBatchPayload, type KafkaRecord } from './batch-handler.js';
import { connect, isConfluent, withConfluentAdvice } from './confluent.js';

/** The methods that a `KafkaReceiver` needs from a kafkajs consumer. */
export interface KafkaConsumer {
  connect(): Promise<unknown>;
  subscribe(subscription: {
    topics: (string | RegExp)[];
    fromBeginning: boolean;
  }): Promise<unknown>;
  run(config: {
    eachBatchAutoResolve: boolean;
    eachBatch: (payload: KafkaBatchPayload) => Promise<void>;
  }): Promise<unknown>;
  stop(): Promise<unknown>;
  disconnect?(): Promise<unknown>;
  on(
    event: 'consumer.crash',
    listener: (event: { payload: { error: unknown; restart: boolean } }) => void,
  ): () => void;
}

/**
 * The methods that a `KafkaReceiver` needs from a consumer of `@confluentinc/kafka-javascript`,
 * which has no working `stop` or `on`.
 */
export interface ConfluentConsumer extends Pick<KafkaConsumer, 'connect' | 'run'> {
  subscribe(subscription: { topics: (string | RegExp)[] }): Promise<unknown>;
  disconnect(): Promise<unknown>;
  dependentAdmin(): unknown;
}

/** What a `KafkaReceiver` consumes. */
export interface KafkaReceiverOptions<
  Event extends CloudEvent = CloudEvent,
> extends ReceiverOptions<KafkaRecord, Event> {
  /** A consumer that nothing else uses. The receiver connects and runs it. You disconnect it. */
  consumer: KafkaConsumer;
  /** The topics to consume, as names or patterns. */
  topic: OneOrMany<string | RegExp>;
  /**
   * Whether a new consumer group starts at the oldest record. With Confluent's client, set it on
   * the consumer instead. Default: `true`, so that no earlier record is missed.
   */
  fromBeginning?: boolean;
}

/** The options of a `KafkaReceiver` with a consumer of Confluent's client. */
export interface ConfluentReceiverOptions<Event extends CloudEvent = CloudEvent> extends Omit<
  KafkaReceiverOptions<Event>,
  'consumer'
> {
  consumer: ConfluentConsumer;
}

/** Consumes events from Kafka topics, as one member of a consumer group. */
export class KafkaReceiver<Event extends CloudEvent = CloudEvent> implements Receiver<Event> {
  readonly #options: KafkaReceiverOptions<Event> | ConfluentReceiverOptions<Event>;
  readonly #topics: (string | RegExp)[];
  #latest: BrokerConsumer | undefined;
  #stopListening: (() => void) | undefined;

  // With a union in place of overloads, the parameters of an inline mock would have no types.
  constructor(options: KafkaReceiverOptions<Event>);
  constructor(options: ConfluentReceiverOptions<Event>);
  constructor(options: KafkaReceiverOptions<Event> | ConfluentReceiverOptions<Event>) {
    requireMethod('consumer', options.consumer, 'run', 'a kafkajs consumer');
    if (options.fromBeginning !== undefined && isConfluent(options.consumer)) {
      throw new TypeError(
        "fromBeginning: Confluent's client takes it only as a setting of the consumer",
      );
    }
    this.#topics = [options.topic]
      .flat()
      .map((topic) => (topic instanceof RegExp ? topic : requireName('topic', topic)));
    this.#options = options;
  }

  async receive(handler: EventHandler<Event>, options?: ReceiveOptions): Promise<Subscription> {
    const { consumer } = this.#options;
    const processor = new MessageProcessor<KafkaRecord, Event>(
      kafka,
      handler,
      this.#options,
      options,
    );
    const brokerConsumer: BrokerConsumer = {
      connect: () => connect(consumer),
      consume: () => {
        const batches = new BatchHandler(processor);
        return isConfluent(consumer)
          ? this.#runConfluent(consumer as ConfluentConsumer, batches)
          : this.#runKafkaJs(consumer as KafkaConsumer, batches);
      },
      // The app's own `disconnect` may have come before the connection was made.
      undoConnect: async () => this.#latest === brokerConsumer && (await consumer.disconnect?.()),
      isOutage,
    };
    this.#latest = brokerConsumer;
    return staySubscribed(brokerConsumer, processor);
  }

  /**
   * After a crash, kafkajs restarts the consumer itself. A `stop` during that restart has no
   * effect: the consumer joins its group and can never be stopped. So this method cancels the
   * restart, and every start is a call of `run` that can be awaited.
   */
  async #runKafkaJs(
    consumer: KafkaConsumer,
    batches: BatchHandler<Event>,
  ): Promise<ConsumerSession> {
    const { fromBeginning = true } = this.#options;
    const lost = new Promise((resolve) => {
      this.#stopListening?.();
      // The listener stays after the session, since a crash in progress is emitted after `stop`.
      this.#stopListening = consumer.on('consumer.crash', ({ payload }) => {
        // The restart's timer is set just after this event.
        process.nextTick(() => void consumer.stop().catch(() => undefined));
        resolve(payload.error);
      });
    });
    await consumer.subscribe({ topics: this.#topics, fromBeginning });
    await run(consumer, batches);
    return {
      lost,
      async end() {
        batches.end();
        await consumer.stop();
      },
    };
  }

  /** This client reconnects by itself, and only `disconnect` makes it leave its group. */
  async #runConfluent(
    consumer: ConfluentConsumer,
    batches: BatchHandler<Event>,
  ): Promise<ConsumerSession> {
    try {
      await consumer.subscribe({ topics: this.#topics });
      await run(consumer, batches);
    } catch (error) {
      throw withConfluentAdvice(error);
    }
    return {
      lost: new Promise(() => undefined),
      async end() {
        batches.end();
        await consumer.disconnect();
      },
    };
  }
}

function run<Event extends CloudEvent>(
  consumer: Pick<KafkaConsumer, 'run'>,
  batches: BatchHandler<Event>,
): Promise<unknown> {
  return consumer.run({
    eachBatchAutoResolve: false,
    eachBatch: (payload) => batches.handle(payload),
  });
}

/** kafkajs marks a temporary error as `retriable`, and wraps it after its own last retry. */
function isOutage(error: unknown): boolean {
  const { name, retriable } = Object(error) as { name?: unknown; retriable?: unknown };
  return retriable === true || name === 'KafkaJSNumberOfRetriesExceeded';
}
