import type { AttributeValue } from '../attribute-values.js';
import { type MessageBody, isBytes, toBuffer } from '../bytes.js';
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

const LONGEST_SHORT_STRING = 255;

/** RabbitMQ routes by the first two, and writes the others itself. */
const BROKER_HEADERS = /^(?:b?cc|x-(?:first-|last-)?death(?:-.*)?|x-(?:delivery|acquired)-count)$/i;

const fits = (text: string): boolean => Buffer.byteLength(text) <= LONGEST_SHORT_STRING;
const native = (value: AttributeValue): AttributeValue =>
  isBytes(value) ? toBuffer(value) : value;

/** A native timestamp is a Date in AMQP 1.0 clients, and tagged seconds in amqplib. */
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
  writeValue: native,
  readValue,
  writeHeader: (name, value) =>
    fits(name) && !BROKER_HEADERS.test(name) ? native(value) : undefined,
  isLocal: (name) => BROKER_HEADERS.test(name),

  pack: ({ 'content-type': contentType, ...headers }, body, { id }) => ({
    content: toBuffer(body ?? ''),
    properties: {
      contentType: contentType as string | undefined,
      messageId: fits(id) ? id : undefined,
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
