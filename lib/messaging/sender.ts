import type { Binding, ContentMode } from '../cloudevents/bindings/binding.js';
import type { CloudEvent } from '../cloudevents/cloud-event.js';
import type { OneOrMany } from '../core/routing/filters.js';

/** Takes events to a broker or a server. */
export interface Sender {
  /**
   * Resolves once the other side has confirmed every event. After a failure some may have arrived
   * all the same. A `DeliveryError` says whether trying again can help.
   */
  send(events: readonly CloudEvent[], signal?: AbortSignal): Promise<void>;
  /** Lets go of what the sender itself opened. The client that it was given stays open. */
  close?(): unknown;
  /** Where the events go, such as a topic. It keeps the spools of two listeners apart. */
  readonly destination?: string;
}

/** How a sender makes messages of events. */
export interface EncodingOptions<Message> {
  /** Default: the binding of the sender's protocol. */
  binding?: Pick<Binding<Message>, 'encode' | 'encodeAsync'>;
  /** Default: the binding's own. */
  mode?: ContentMode;
}

/** Encodes all before any is sent, so that one bad event does not leave half a batch delivered. */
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

/** One event or many, as a list. */
export function listOf(events: OneOrMany<CloudEvent>): readonly CloudEvent[] {
  return Array.isArray(events) ? (events as readonly CloudEvent[]) : [events as CloudEvent];
}
