import type { Binding } from '../cloudevents/bindings/binding.js';
import type { CloudEvent } from '../cloudevents/cloud-event.js';

/**
 * Handles one event. The event is acknowledged once the handler returns or resolves. A handler that
 * fails is called again, unless it throws a `DeliveryError` of kind `rejected` or `too-large`,
 * which sets the event aside.
 */
export type EventHandler<Event extends CloudEvent = CloudEvent> = (event: Event) => unknown;

/** Something that went wrong while receiving. */
export interface ReceiveFailure<Message = unknown> {
  /** `set-aside`: the receiver has given up on the message. `retry`: it keeps trying. */
  readonly outcome: 'set-aside' | 'retry';
  readonly error: unknown;
  /** The client's own message. Absent if the connection is what failed. */
  readonly message?: Message;
  /** Absent if the message could not be decoded. */
  readonly event?: CloudEvent;
}

/** The options of `receive`. An option that is also set on the receiver is ignored here. */
export interface ReceiveOptions<Message = unknown> {
  /** How many events are handled at once. Default: 1, which keeps their order. */
  concurrency?: number;
  /** How deeply data may nest, unless the receiver has a `binding` of its own. Default: 64. */
  maxDepth?: number;
  /** Called for each failure. Default: a line on standard error, once a minute for each kind. */
  onError?(this: void, failure: ReceiveFailure<Message>): void;
}

/** A running `receive`. */
export interface Subscription {
  /** Stops receiving and waits for running handlers. The broker keeps the other messages. */
  stop(): Promise<void>;
}

/** Passes events from a broker to a handler. Each event is delivered at least once. */
export interface Receiver<Event extends CloudEvent = CloudEvent> {
  /** Resolves once the receiver has subscribed, or has reported that its broker is out of reach. */
  receive(handler: EventHandler<Event>, options?: ReceiveOptions): Promise<Subscription>;
}

/** The options that all receivers share. */
export interface ReceiverOptions<
  Message,
  Event extends CloudEvent,
> extends ReceiveOptions<Message> {
  /** Decodes the messages. Default: the binding of the receiver's protocol, such as `kafka`. */
  binding?: Pick<Binding<unknown, Message>, 'decode' | 'decodeAsync'>;
  /** An `EventKind` that checks the events and gives them their type. Others are set aside. */
  kind?: { from(event: CloudEvent): Event };
  /** How a failed event is retried. The wait doubles after each failure. */
  retry?: {
    /** The first wait. Default: 200. */
    minMs?: number;
    /** The longest wait. Default: 30,000. */
    maxMs?: number;
    /**
     * Sets the event aside after this many attempts. Default: no limit, so an outage loses none.
     */
    attempts?: number;
  };
  /**
   * Stores a message that the receiver gives up on, for example in a dead-letter topic. It is
   * retried until it succeeds.
   */
  setAside?(this: void, message: Message, error: unknown): unknown;
}
