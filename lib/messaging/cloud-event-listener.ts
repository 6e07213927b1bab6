import { checkUriReference } from '../cloudevents/attribute-values.js';
import { CloudEventValidationError } from '../cloudevents/validation-error.js';
import type { LogEntry } from '../core/entry/entry.js';
import { DeliveryError } from '../core/sinks/delivery-error.js';
import type { BatchListener } from '../delivery/batch-listener.js';
import { entryToEvent } from './entry-event.js';
import type { Sender } from './sender.js';
import { requireMethod } from './settings.js';

/** Where a `CloudEventListener` sends. */
export interface CloudEventListenerOptions {
  sender: Sender;
  /** The events' `source`, a URI reference. Default: `/logwright/` and the entry's service. */
  source?: string;
  /** Runs after the last batch has gone, which is the moment to close your client. */
  onClose?: () => unknown;
}

/** Sends each entry as a CloudEvent. Batching, retries and the spool are the delivery queue's. */
export class CloudEventListener implements BatchListener {
  readonly destination: string | undefined;
  /** Half of the usual size, so that a batch and its envelopes fit Kafka's default of 1 MB. */
  readonly deliveryDefaults = { batch: { size: 512 * 1024 } };
  readonly #options: CloudEventListenerOptions;

  constructor(options: CloudEventListenerOptions) {
    requireMethod('sender', options.sender, 'send', 'a Sender, such as an AmqpSender');
    const fault = options.source === undefined ? undefined : checkUriReference(options.source);
    if (fault) throw new TypeError(`source: ${fault}`);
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
