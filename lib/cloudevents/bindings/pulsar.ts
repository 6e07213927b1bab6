import { canonicalText } from '../attribute-values.js';
import { type MessageBody, toBuffer } from '../bytes.js';
import { HeaderBinding } from './header-binding.js';
import { partitionKeyOf } from './kafka.js';
import type { Protocol } from './protocol.js';

/** A Pulsar message to send, in the shape that pulsar-client takes. */
export interface PulsarMessage {
  data: Buffer;
  properties: Record<string, string>;
  partitionKey?: string;
}

/** A Pulsar message that has arrived: pulsar-client's, or its two parts. */
export type ReceivedPulsarMessage =
  | { getData(): MessageBody; getProperties(): Readonly<Record<string, string>> }
  | { data: MessageBody; properties?: Readonly<Record<string, string>> };

const protocol: Protocol<PulsarMessage, ReceivedPulsarMessage, string> = {
  prefixes: ['ce_', 'ce-'],
  defaultMode: 'binary',
  writeValue: canonicalText,
  readValue: (value) => value,
  writeHeader: (_name, value) => canonicalText(value),

  pack(properties, body, event) {
    const message = { data: toBuffer(body ?? ''), properties };
    const partitionKey = partitionKeyOf(event);
    return partitionKey === undefined ? message : { ...message, partitionKey };
  },

  unpack: (message) =>
    'getData' in message
      ? { headers: message.getProperties(), body: message.getData() }
      : { headers: message.properties, body: message.data },
};

/** Events over Pulsar: `ce_` properties by default, or a body in a format such as Avro. */
export const pulsar = new HeaderBinding<PulsarMessage, ReceivedPulsarMessage>(protocol);
