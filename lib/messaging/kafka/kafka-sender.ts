import { kafka, type KafkaMessage } from '../../cloudevents/bindings/kafka.js';
import type { CloudEvent } from '../../cloudevents/cloud-event.js';
import { reasonOf } from '../../cloudevents/validation-error.js';
import type { OneOrMany } from '../../core/routing/filters.js';
import { DeliveryError, type DeliveryErrorKind } from '../../core/sinks/delivery-error.js';
import { AbortableSends } from '../abortable-sends.js';
import { requireMethod, requireName } from '../option-checks.js';
import { encodeAll, type EncodingOptions, type Sender } from '../sender.js';
import { connect, isConfluent, withConfluentAdvice } from './confluent.js';

/** The methods that a `KafkaSender` needs from a producer of kafkajs or of Confluent's client. */
export interface KafkaProducer {
  connect(): Promise<unknown>;
  send(record: {
    topic: string;
    messages: KafkaMessage[];
    acks: number;
    compression?: number;
  }): Promise<unknown>;
}

/** Where and how a `KafkaSender` produces. */
export interface KafkaSenderOptions extends EncodingOptions<KafkaMessage> {
  /** It is connected at the first send, so that an app can start while Kafka is down. */
  producer: KafkaProducer;
  topic: string;
  /**
   * One of kafkajs's `CompressionTypes`. Default: none. With Confluent's client, set it on the
   * producer instead.
   */
  compression?: number;
}

const ALL_REPLICAS = -1;
const MAX_CAUSE_DEPTH = 5;

/** Kafka's errors that the records may have caused, by kafkajs's name and by error code. */
const ERROR_KINDS = new Map<unknown, DeliveryErrorKind>([
  ['MESSAGE_TOO_LARGE', 'too-large'],
  ['RECORD_LIST_TOO_LARGE', 'too-large'],
  ['INVALID_RECORD', 'rejected'],
  [10, 'too-large'],
  [18, 'too-large'],
  [87, 'rejected'],
]);

/** Produces events to a Kafka topic, and waits for all of its replicas that are in sync. */
export class KafkaSender implements Sender {
  readonly destination: string;
  readonly #options: KafkaSenderOptions;
  readonly #sends = new AbortableSends();
  #connecting: Promise<unknown> | undefined;

  constructor(options: KafkaSenderOptions) {
    requireMethod('producer', options.producer, 'send', 'a kafkajs producer');
    if (options.compression !== undefined && isConfluent(options.producer)) {
      throw new TypeError(
        "compression: Confluent's client takes it only as a setting of the producer",
      );
    }
    this.destination = `kafka:${requireName('topic', options.topic)}`;
    this.#options = options;
  }

  async send(events: OneOrMany<CloudEvent>, signal?: AbortSignal): Promise<void> {
    const { producer, topic, compression } = this.#options;
    const messages = await encodeAll(events, kafka, this.#options);
    if (messages.length === 0) return;
    await this.#sends.run(async () => {
      try {
        await (this.#connecting ??= connect(producer));
        // Confluent's client refuses these two keys, and waits for all replicas by default.
        const settings = isConfluent(producer) ? undefined : { acks: ALL_REPLICAS, compression };
        const record = { topic, messages, ...settings } as Parameters<KafkaProducer['send']>[0];
        if (!signal?.aborted) await producer.send(record);
      } catch (cause) {
        this.#connecting = undefined;
        throw new DeliveryError(reasonOf(withConfluentAdvice(cause)), {
          kind: kindOf(cause),
          cause,
        });
      }
    }, signal);
  }
}

/** kafkajs wraps the broker's error in errors of its own. */
function kindOf(error: unknown, depth = 0): DeliveryErrorKind {
  const { type, code, cause } = Object(error) as Record<string, unknown>;
  const kind = ERROR_KINDS.get(type) ?? ERROR_KINDS.get(code);
  return kind ?? (cause && depth < MAX_CAUSE_DEPTH ? kindOf(cause, depth + 1) : 'retry');
}
