import type { AttributeValue } from '../attribute-values.js';
import type { MessageBody } from '../bytes.js';
import type { CloudEvent } from '../cloud-event.js';
import type { ContentMode } from './binding.js';

/** A message taken apart. */
export interface MessageParts {
  headers: Readonly<Record<string, unknown>> | undefined;
  /** Absent if the message has none. */
  body: MessageBody | undefined;
  /** For a protocol that keeps it apart from the headers. */
  contentType?: string;
}

/** All that sets one protocol with headers and a body apart from another. */
export interface Protocol<Message, Received, Value> {
  /** What marks a header as an attribute. The first is written; all are read, in any case. */
  readonly prefixes: readonly [string, ...string[]];
  readonly defaultMode: ContentMode;
  /** It can tell an empty body from none. */
  readonly hasNullBody?: boolean;
  /** A message with neither attributes nor a content type is not taken to be structured. */
  readonly needsContentType?: boolean;
  /** An attribute's value as a header's. */
  writeValue(value: AttributeValue): Value;
  /** A header's value as an attribute's. May throw, with the reason as its message. */
  readValue(value: unknown): unknown;
  /** A transport header's value on the way out, or nothing if it cannot or must not be sent. */
  writeHeader(name: string, value: AttributeValue): Value | undefined;
  /** Whether a received header, named in lower case, belongs to its hop alone. */
  isLocal?(name: string): boolean;
  pack(
    headers: Record<string, Value | string>,
    body: string | Buffer | undefined,
    event: CloudEvent,
  ): Message;
  unpack(message: Received): MessageParts;
}
