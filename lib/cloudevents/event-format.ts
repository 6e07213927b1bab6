import type { MessageBody } from './bytes.js';
import type { CloudEvent } from './cloud-event.js';
import type { DecodeLimits } from './limits.js';

/** Turns a whole event into the body of a structured-mode message, and back. */
export interface EventFormat {
  /** The content type of such a message. It starts with `application/cloudevents`. */
  readonly contentType: string;
  /** Returns the body of the message. */
  encode(event: CloudEvent): string | Buffer;
  /** Throws a `CloudEventValidationError` if the body is invalid. */
  decode(body: MessageBody, limits?: DecodeLimits): CloudEvent;
  /**
   * For a format that may need a request to a server. Asynchronous callers prefer it to `encode`.
   */
  encodeAsync?(event: CloudEvent): Promise<string | Buffer>;
  /** The asynchronous form of `decode`. */
  decodeAsync?(body: MessageBody, limits?: DecodeLimits): Promise<CloudEvent>;
}
