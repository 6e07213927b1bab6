import { checkUriReference } from '../cloudevents/attribute-values.js';
import { CloudEventValidationError } from '../cloudevents/validation-error.js';
import type { LogEntry } from '../core/entry/entry.js';
import { DeliveryError } from '../core/sinks/delivery-error.js';
import type { BatchListener } from '../delivery/batch-listener.js';
import { entryToEvent } from './entry-event.js';
import { requireMethod } from './option-checks.js';
import type { Sender } from './sender.js';

/** The options of a `CloudEventListener`. */
export interface CloudEventListenerOptions {
  /** Sends the events, such as an `AmqpSender`. It is closed with the listener. */
  sender: Sender;
  /** The events' `source`, a URI reference. Default: `/logwright/` and the entry's service. */
  source?: string;
  /** Runs after the last batch has been sent. Close your broker's client here. */
  onClose?: () => unknown;
}

/**
 * Sends each entry as a CloudEvent. The delivery queue does the batching, retries and spooling.
 *
 * @example
 * new CloudEventListener({
 *   sender: new AmqpSender({ connection, routingKey: 'logs' }),
 *   onClose: () => connection.close(),
 * });
 */
export class CloudEventListener implements BatchListener {
  readonly destination: string | undefined;
  /** Half of the usual size, so that a batch and its envelopes fit Kafka's default of 1 MB. */
  readonly deliveryDefaults = { batch: { size: 512 * 1024 } };
  readonly #options: CloudEventListenerOptions;

  constructor(options: CloudEventListenerOptions) {
    requireMethod('sender', options.sender, 'send', 'a Sender, such as an AmqpSender');
    const problem = options.source === undefined ? undefined : checkUriReference(options.source);
    if (problem) throw new TypeError(`source: ${problem}`);
    this.destination = options.sender.destination;
    this.#options = options;
  }

  async send(entries: readonly LogEntry[], signal: AbortSignal): Promise<void> {
    const { sender, source } = this.#options;
    try {
      await sender.send(
        entries.map((entry) => entryToEvent(entry, source)),
        signal,
      );
    } catch (cause) {
      if (!(cause instanceof CloudEventValidationError)) throw cause;
      throw new DeliveryError(cause.message, { kind: 'rejected', cause });
    }
  }

  async close(): Promise<void> {
    try {
      await this.#options.sender.close?.();
    } finally {
      await this.#options.onClose?.();
    }
  }
}
