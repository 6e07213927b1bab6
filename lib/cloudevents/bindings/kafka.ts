import { canonicalText } from '../attribute-values.js';
import { isBytes, type MessageBody, toBuffer } from '../bytes.js';
import type { CloudEvent } from '../cloud-event.js';
import { HeaderBinding } from './header-binding.js';
import { type Protocol, readSingleText } from './protocol.js';

/** A Kafka record to send, in the shape that kafkajs takes. */
export interface KafkaMessage {
  /** The event's `partitionkey`, if it has one. */
  key: string | null;
  /** `null`, a tombstone, for a binary-mode event with no data. */
  value: string | Buffer | null;
  headers: Record<string, string | Buffer>;
}

/** A Kafka record that has arrived. */
export interface ReceivedKafkaMessage {
  key?: MessageBody | null;
  value: MessageBody | null;
  headers?: Readonly<Record<string, unknown>>;
}

/** An event's `partitionkey` as text. */
export function partitionKeyOf({ extensions: { partitionkey } }: CloudEvent): string | undefined {
  return partitionkey === undefined ? undefined : canonicalText(partitionkey);
}

const protocol: Protocol<KafkaMessage, ReceivedKafkaMessage, string | Buffer> = {
  prefixes: ['ce_'],
  defaultMode: 'binary',
  hasNullBody: true,
  writeValue: canonicalText,
  readValue: readSingleText,
  writeHeader: (_name, value) => (isBytes(value) ? toBuffer(value) : String(value)),
  pack: (headers, body, event) => ({
    key: partitionKeyOf(event) ?? null,
    value: body ?? null,
    headers,
  }),
  unpack: ({ headers, value }) => ({ headers, body: value ?? undefined }),
};

/** Events over Kafka: `ce_` headers, and `partitionkey` as the key. Binary mode by default. */
export const kafka = new HeaderBinding<KafkaMessage, ReceivedKafkaMessage>(protocol);
