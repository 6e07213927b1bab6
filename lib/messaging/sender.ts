import type { Binding, ContentMode } from '../cloudevents/bindings/binding.js';
import type { CloudEvent } from '../cloudevents/cloud-event.js';
import type { OneOrMany } from '../core/routing/filters.js';

/** Sends events to a broker or a server. */
export interface Sender {
  /**
   * Resolves once the other side has confirmed every event. If it fails, some events may still have
   * arrived. A `DeliveryError` says whether trying again can help.
   */
  send(events: readonly CloudEvent[], signal?: AbortSignal): Promise<void>;
  /** Releases what the sender itself opened. The client that it was given stays open. */
  close?(): unknown;
  /** Where the events go, such as a topic. It keeps the spools of two listeners apart. */
  readonly destination?: string;
}

/** The options that decide how a sender encodes events as messages. */
export interface EncodingOptions<Message> {
  /** Encodes the events. Default: the binding of the sender's protocol, such as `kafka`. */
  binding?: Pick<Binding<Message>, 'encode' | 'encodeAsync'>;
  /** Binary or structured mode. Default: the binding's default mode. */
  mode?: ContentMode;
}

/** Encodes all events before any is sent, so that a bad one does not leave a batch half sent. */
export function encodeAll<Message>(
  events: OneOrMany<CloudEvent>,
  fallback: NonNullable<EncodingOptions<Message>['binding']>,
  { binding = fallback, mode }: EncodingOptions<Message>,
): Promise<Message[]> {
  return Promise.all(
    listOf(events).map(
      (event) => binding.encodeAsync?.(event, mode) ?? Promise.resolve(binding.encode(event, mode)),
    ),
  );
}

export function listOf(events: OneOrMany<CloudEvent>): readonly CloudEvent[] {
  return Array.isArray(events) ? (events as readonly CloudEvent[]) : [events as CloudEvent];
}
