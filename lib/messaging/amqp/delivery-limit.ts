import { reasonOf } from '../../cloudevents/validation-error.js';
import { unlessAborted } from '../abort.js';
import { DeliveriesRunningOut } from '../failure-report.js';
import type { ReceiveFailure } from '../receiver.js';
import type { AmqpConfirmChannel, AmqpDelivery } from './amqp-client.js';
import { ConfirmPublisher, type OutgoingMessage } from './confirm-publisher.js';

/** The broker's counters, and the two headers that would route a copy to other queues. */
const NOT_COPIED = /^(?:B?CC|x-(?:delivery|acquired)-count)$/;

/**
 * A quorum queue counts how often a message is returned to it, as when its receiver restarts, and
 * drops the message past a limit. The limit is meant for a message that crashes its receiver. If
 * only the handler fails, this class keeps the message by publishing a copy, whose count starts at
 * 0.
 */
export class DeliveryLimit {
  readonly #publisher: ConfirmPublisher | undefined;

  constructor(
    connection: { createConfirmChannel?(): Promise<AmqpConfirmChannel> },
    private readonly queue: string,
    private readonly limit: number,
    private readonly report: (failure: ReceiveFailure<AmqpDelivery>) => void,
  ) {
    // Copies use their own channel. A refused copy would close the consumer's channel, and the
    // message would use up another delivery.
    this.#publisher =
      connection.createConfirmChannel &&
      new ConfirmPublisher(connection as Required<typeof connection>);
  }

  /**
   * If this is one of the message's last two deliveries, reports it and returns a function that
   * publishes a copy and returns whether that worked. `closed` is aborted when the channel closes.
   */
  check(message: AmqpDelivery, closed: AbortSignal): (() => Promise<boolean>) | undefined {
    const returns = Number(message.properties.headers?.['x-delivery-count'] ?? 0);
    // Never at the first delivery, or a copy would be copied again without a pause.
    if (!(returns >= Math.max(1, this.limit - 1))) return undefined;
    const error = new DeliveriesRunningOut(
      `this is delivery ${returns + 1} from the queue "${this.queue}"; with a delivery limit of ` +
        `${this.limit} the broker drops or dead-letters a message after delivery ${this.limit + 1}`,
    );
    this.report({ outcome: 'retry', error, message });
    return () => this.#copy(message, closed);
  }

  async close(): Promise<void> {
    await this.#publisher?.close();
  }

  async #copy(message: AmqpDelivery, closed: AbortSignal): Promise<boolean> {
    if (!this.#publisher || closed.aborted) return false;
    const headers = Object.entries(message.properties.headers ?? {});
    const options = {
      ...message.properties,
      headers: Object.fromEntries(headers.filter(([name]) => !NOT_COPIED.test(name))),
      // The broker refuses any user id other than the publisher's.
      userId: undefined,
      persistent: true,
      mandatory: true,
    } as unknown as OutgoingMessage['options'];
    const copy = { exchange: '', key: this.queue, content: message.content, options };
    try {
      await unlessAborted(this.#publisher.publish([copy], closed), closed);
      return !closed.aborted;
    } catch (cause) {
      const error = new Error(
        `could not copy a message near its delivery limit: ${reasonOf(cause)}`,
        { cause },
      );
      this.report({ outcome: 'retry', error, message });
      return false;
    }
  }
}
