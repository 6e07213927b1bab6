import type { AttributeValue } from '../attribute-values.js';
import { isBytes, type MessageBody, toBuffer } from '../bytes.js';
import { HeaderBinding } from './header-binding.js';
import type { Protocol } from './protocol.js';

/** An AMQP message to send: the `content` and `options` of amqplib's `publish`. */
export interface AmqpMessage {
  content: Buffer;
  properties: {
    contentType: string | undefined;
    /** The event's id, unless that is too long for the field. */
    messageId: string | undefined;
    headers: Record<string, AttributeValue>;
  };
}

/** An AMQP message that has arrived. */
export interface ReceivedAmqpMessage {
  content: MessageBody;
  properties: { contentType?: unknown; headers?: Readonly<Record<string, unknown>> };
}

const MAX_SHORT_STRING_BYTES = 255;

/** RabbitMQ uses `CC` and `BCC` for routing, and writes the other headers itself. */
const BROKER_HEADERS = /^(?:b?cc|x-(?:first-|last-)?death(?:-.*)?|x-(?:delivery|acquired)-count)$/i;

const fitsShortString = (text: string): boolean =>
  Buffer.byteLength(text) <= MAX_SHORT_STRING_BYTES;
const toFieldValue = (value: AttributeValue): AttributeValue =>
  isBytes(value) ? toBuffer(value) : value;

/** AMQP 1.0 clients deliver a timestamp as a Date, and amqplib as a tagged number of seconds. */
function readValue(value: unknown): unknown {
  if (typeof value !== 'object' || value === null || isBytes(value)) return value;
  if ('!' in value && value['!'] === 'timestamp' && 'value' in value) {
    return new Date(Number(value.value) * 1000).toISOString();
  }
  return 'toISOString' in value ? (value as Date).toISOString() : value;
}

const protocol: Protocol<AmqpMessage, ReceivedAmqpMessage, AttributeValue> = {
  prefixes: ['cloudEvents:', 'cloudEvents_', 'ce-'],
  defaultMode: 'structured',
  writeValue: toFieldValue,
  readValue,
  writeHeader: (name, value) =>
    fitsShortString(name) && !BROKER_HEADERS.test(name) ? toFieldValue(value) : undefined,
  isHopByHop: (name) => BROKER_HEADERS.test(name),

  pack: ({ 'content-type': contentType, ...headers }, body, { id }) => ({
    content: toBuffer(body ?? ''),
    properties: {
      contentType: contentType as string | undefined,
      messageId: fitsShortString(id) ? id : undefined,
      headers,
    },
  }),

  unpack: ({ content, properties }) => ({
    headers: properties?.headers,
    body: content,
    contentType: typeof properties?.contentType === 'string' ? properties.contentType : undefined,
  }),
};

/**
 * Events over AMQP. Structured mode by default. Binary mode writes `cloudEvents:` headers, and
 * reads `cloudEvents_` and `ce-` too.
 */
export const amqp = new HeaderBinding<AmqpMessage, ReceivedAmqpMessage>(protocol);
