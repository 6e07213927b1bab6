import type { AttributeValue } from '../attribute-values.js';
import { isBytes, type MessageBody, toText } from '../bytes.js';
import type { CloudEvent } from '../cloud-event.js';
import type { ContentMode } from './binding.js';

/** The parts of a received message. */
export interface MessageParts {
  headers: Readonly<Record<string, unknown>> | undefined;
  /** Absent if the message has none. */
  body: MessageBody | undefined;
  /** Set by a protocol that does not keep the content type in the headers. */
  contentType?: string;
}

/** The details that a `HeaderBinding` needs to know about its protocol. */
export interface Protocol<Message, Received, Value> {
  /** The prefixes of attribute headers. The first is written. All are read, in any letter case. */
  readonly prefixes: readonly [string, ...string[]];
  readonly defaultMode: ContentMode;
  /** Whether the protocol can tell an empty body from a missing one. */
  readonly hasNullBody?: boolean;
  /** If set, a message with no attributes and no content type is invalid instead of structured. */
  readonly needsContentType?: boolean;
  /** Converts an attribute's value to a header value. */
  writeValue(value: AttributeValue): Value;
  /** Converts a header value to an attribute's value. The message of an error becomes a fault. */
  readValue(value: unknown): unknown;
  /** Converts a transport header's value. Returns `undefined` if the header must not be sent. */
  writeHeader(name: string, value: AttributeValue): Value | undefined;
  /** Whether a received header is only for this receiver, and is dropped. `name` is lower case. */
  isHopByHop?(name: string): boolean;
  pack(
    headers: Record<string, Value | string>,
    body: string | Buffer | undefined,
    event: CloudEvent,
  ): Message;
  unpack(message: Received): MessageParts;
}

/** Reads a header that is bytes or a list of one value as a string. Returns other values as is. */
export function readSingleText(given: unknown): unknown {
  if (Array.isArray(given) && given.length > 1) throw new Error('appears more than once');
  const value: unknown = Array.isArray(given) ? given[0] : given;
  if (!isBytes(value)) return value;
  const text = toText(value);
  if (text === undefined) throw new Error('is not UTF-8');
  return text;
}
