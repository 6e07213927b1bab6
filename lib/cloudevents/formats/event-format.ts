import type { MessageBody } from '../bytes.js';
import type { CloudEvent } from '../cloud-event.js';
import type { DecodeLimits } from '../limits.js';

/** Turns a whole event into the body of a structured-mode message, and back. */
export interface EventFormat {
  /** The content type of such a message. It starts with `application/cloudevents`. */
  readonly contentType: string;
  encode(event: CloudEvent): string | Buffer;
  /** Throws a `CloudEventValidationError` if the body is at fault. */
  decode(body: MessageBody, limits?: DecodeLimits): CloudEvent;
  /** For a format that may have to ask a server first. Preferred wherever waiting is possible. */
  encodeAsync?(event: CloudEvent): Promise<string | Buffer>;
  decodeAsync?(body: MessageBody, limits?: DecodeLimits): Promise<CloudEvent>;
}
