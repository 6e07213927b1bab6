import type { CloudEvent } from '../cloud-event.js';
import type { Fault } from '../validation-error.js';

/**
 * How a message carries an event. In `binary` mode the body is the data, and the attributes are
 * headers. In `structured` mode the body holds the whole event.
 */
export type ContentMode = 'binary' | 'structured';

/** Maps events to the messages of one protocol. `Received` is what its client library delivers. */
export interface Binding<Message, Received = Message> {
  /** Returns the message for an event. Each binding has its own default mode. */
  encode(event: CloudEvent, mode?: ContentMode): Message;
  /** Reads either mode. Throws a `CloudEventValidationError` if the message is invalid. */
  decode(message: Received): CloudEvent;
  /** Returns the faults of an encoded message, or an empty list if it is valid. */
  check(message: Received): readonly Fault[];
  /** For a format that may need a request to a server. Senders prefer it to `encode`. */
  encodeAsync?(event: CloudEvent, mode?: ContentMode): Promise<Message>;
  /** For a format that may need a request to a server. Receivers prefer it to `decode`. */
  decodeAsync?(message: Received): Promise<CloudEvent>;
}
