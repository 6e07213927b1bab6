import type { AmqpMessage } from '../../cloudevents/bindings/amqp.js';
import { reasonOf } from '../../cloudevents/validation-error.js';
import { DeliveryError } from '../../core/sinks/delivery-error.js';
import { PartlyRefused } from '../../delivery/partly-refused.js';
import { type AmqpConfirmChannel, closeQuietly } from './amqp-client.js';
import { unlessUnreachable } from './recovery.js';

/** A message, and where it goes. */
export interface Outgoing {
  readonly exchange: string;
  readonly key: string;
  readonly content: Buffer;
  readonly options: AmqpMessage['properties'] & { persistent: boolean; mandatory: boolean };
}

/** An open channel, and what the broker has said on it. */
interface Link {
  readonly channel: AmqpConfirmChannel;
  /** The ids of unconfirmed messages, and how often each was published and came back. */
  readonly pending: Map<string | undefined, { count: number; returned: boolean }>;
  error?: unknown;
}

const TOO_LARGE = /message size (\d+) is larger than/;

/** Publishes on a channel of its own, opens another if that closes, and waits for confirms. */
export class Publisher {
  #opening: Promise<Link> | undefined;
  #link: Link | undefined;

  constructor(
    private readonly connection: { createConfirmChannel(): Promise<AmqpConfirmChannel> },
  ) {}

  /** A caller with a `signal` will not wait for ever, so it is told why the broker is out of reach. */
  async publish(messages: readonly Outgoing[], signal?: AbortSignal): Promise<void> {
    const opening = (this.#opening ??= this.#open());
    const link = await (signal ? unlessUnreachable(this.connection, opening) : opening);
    signal?.throwIfAborted();
    const largest = messages.reduce((most, { content }) => Math.max(most, content.length), 0);
    const unfit = new Map<number, DeliveryError>();
    await Promise.all(
      messages.map((message, index) =>
        publishOne(link, message, largest).catch((error: DeliveryError) => {
          if (error.kind !== 'rejected') throw error;
          unfit.set(index, error);
        }),
      ),
    );
    const [cause] = unfit.values();
    if (cause === undefined) return;
    if (unfit.size === messages.length) throw cause;
    // The others are confirmed, so a queue that split the batch would publish them again.
    const message = `${unfit.size} of ${messages.length} events were not sent: ${cause.message}`;
    throw Object.assign(new PartlyRefused(unfit), { message, cause });
  }

  /** Closes the channel. A later `publish` opens another. */
  async close(): Promise<void> {
    const link = this.#link;
    this.#link = this.#opening = undefined;
    if (link) await closeQuietly(link.channel);
  }

  #open(): Promise<Link> {
    const forget = (): void => {
      if (this.#opening === opening) this.#link = this.#opening = undefined;
    };
    const opening = this.connection.createConfirmChannel().then(async (channel) => {
      const link: Link = { channel, pending: new Map() };
      channel.on('error', (error) => (link.error = error));
      channel.on('close', forget);
      // The broker returns an unroutable message first, and then confirms it like any other.
      channel.on('return', ({ properties }) => {
        const pending = link.pending.get(properties.messageId);
        if (pending) pending.returned = true;
      });
      if (this.#opening === opening) this.#link = link;
      else await closeQuietly(channel);
      return link;
    });
    opening.catch(forget);
    return opening;
  }
}

/** `largest` is the size of the largest message of the same call. */
function publishOne(
  link: Link,
  { exchange, key, content, options }: Outgoing,
  largest: number,
): Promise<void> {
  const { messageId } = options;
  const pending = link.pending.get(messageId) ?? { count: 0, returned: false };
  return new Promise((resolve, reject) => {
    const confirmed = (error: unknown): void => {
      if (--pending.count === 0) link.pending.delete(messageId);
      if (error) reject(failure(link.error ?? error, largest));
      else if (!pending.returned) resolve();
      else reject(new DeliveryError(`no queue takes "${key}" from the exchange "${exchange}"`));
    };
    link.pending.set(messageId, pending);
    pending.count++;
    try {
      link.channel.publish(exchange, key, content, options, confirmed);
    } catch (error) {
      confirmed(error);
    }
  });
}

function failure(cause: unknown, largest: number): DeliveryError {
  const reason = reasonOf(cause);
  // amqplib throws these two for a key or headers that the protocol cannot hold.
  const unfit = ['TypeError', 'RangeError'].includes((cause as Error).name);
  // One oversized message closes the channel under every send that is using it.
  const tooLarge = largest >= Number(TOO_LARGE.exec(reason)?.[1]);
  const kind = tooLarge ? 'too-large' : unfit ? 'rejected' : 'retry';
  return new DeliveryError(reason, { kind, cause });
}
