import { kafka } from '../../cloudevents/bindings/kafka.js';
import type { CloudEvent } from '../../cloudevents/cloud-event.js';
import type { OneOrMany } from '../../core/routing/filters.js';
import { decoderOf, Processor } from '../processor.js';
import type {
  EventHandler,
  ReceiveOptions,
  Receiver,
  ReceiverOptions,
  Subscription,
} from '../receiver.js';
import { nameSetting, requireMethod } from '../settings.js';
import { type Session, type Source, staySubscribed } from '../stay-subscribed.js';
import { BatchHandler, type KafkaBatchPayload, type KafkaRecord } from './batch-handler.js';
import { connect, explained, isConfluent } from './confluent.js';

/** What is used of a kafkajs consumer. */
export interface KafkaConsumer {
  connect(): Promise<unknown>;
  subscribe(subscription: {
    topics: (string | RegExp)[];
    fromBeginning: boolean;
  }): Promise<unknown>;
  run(config: {
    eachBatchAutoResolve: boolean;
    eachBatch: (fetched: KafkaBatchPayload) => Promise<void>;
  }): Promise<unknown>;
  stop(): Promise<unknown>;
  disconnect?(): Promise<unknown>;
  on(
    event: 'consumer.crash',
    listener: (event: { payload: { error: unknown; restart: boolean } }) => void,
  ): () => void;
}

/** What is used of a consumer of Confluent's KafkaJS API, which has no working `stop` or `on`. */
export interface ConfluentConsumer extends Pick<KafkaConsumer, 'connect' | 'run'> {
  subscribe(subscription: { topics: (string | RegExp)[] }): Promise<unknown>;
  disconnect(): Promise<unknown>;
  dependentAdmin(): unknown;
}

/** What a `KafkaReceiver` consumes. */
export interface KafkaReceiverOptions<
  Event extends CloudEvent = CloudEvent,
> extends ReceiverOptions<KafkaRecord, Event> {
  /** A consumer for this receiver alone. It is connected and run here; you disconnect it. */
  consumer: KafkaConsumer;
  topic: OneOrMany<string | RegExp>;
  /**
   * Where a new consumer group starts. Confluent's consumer has its own setting instead.
   * Default: `true`, so that nothing sent before is missed.
   */
  fromBeginning?: boolean;
}

/** The same, with a consumer of Confluent's client. */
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
  #latest: Source | undefined;
  #stopListening: (() => void) | undefined;

  // Not one signature with a union, which would leave the parameters of an inline mock untyped.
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
      .map((topic) => (topic instanceof RegExp ? topic : nameSetting('topic', topic)));
    this.#options = options;
  }

  async receive(handler: EventHandler<Event>, options?: ReceiveOptions): Promise<Subscription> {
    const { consumer } = this.#options;
    const decode = decoderOf<KafkaRecord>(this.#options, kafka, options);
    const processor = new Processor(decode, handler, this.#options, options);
    const source: Source = {
      connect: () => connect(consumer),
      consume: () => {
        const batches = new BatchHandler(processor);
        return isConfluent(consumer)
          ? this.#runConfluent(consumer as ConfluentConsumer, batches)
          : this.#runKafkaJs(consumer as KafkaConsumer, batches);
      },
      // The app's own `disconnect` may have come before the connection was made.
      abandon: async () => this.#latest === source && (await consumer.disconnect?.()),
      isOutage,
    };
    this.#latest = source;
    return staySubscribed(source, processor);
  }

  /**
   * After a crash kafkajs starts again by itself, and a `stop` during that start does nothing but
   * lose hold of it: the consumer joins its group, and can never be stopped. So its restart is
   * cancelled, and each start is a `run` from here, whose end can be waited for.
   */
  async #runKafkaJs(consumer: KafkaConsumer, batches: BatchHandler<Event>): Promise<Session> {
    const { fromBeginning = true } = this.#options;
    const lost = new Promise((resolve) => {
      this.#stopListening?.();
      // It stays after the session, since a crash that was under way is announced after `stop`.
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
  async #runConfluent(consumer: ConfluentConsumer, batches: BatchHandler<Event>): Promise<Session> {
    try {
      await consumer.subscribe({ topics: this.#topics });
      await run(consumer, batches);
    } catch (error) {
      throw explained(error);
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
    eachBatch: (fetched) => batches.handle(fetched),
  });
}

/** kafkajs marks what may pass as `retriable`, and wraps it once its own retries are used up. */
function isOutage(error: unknown): boolean {
  const { name, retriable } = Object(error) as { name?: unknown; retriable?: unknown };
  return retriable === true || name === 'KafkaJSNumberOfRetriesExceeded';
}
