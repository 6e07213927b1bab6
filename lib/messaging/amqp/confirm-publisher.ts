import type { AmqpMessage } from '../../cloudevents/bindings/amqp.js';
import { reasonOf } from '../../cloudevents/validation-error.js';
import { DeliveryError } from '../../core/sinks/delivery-error.js';
import { PartlyRefusedError } from '../../delivery/partly-refused.js';
import { type AmqpConfirmChannel, closeQuietly } from './amqp-client.js';
import { unlessUnreachable } from './recovery.js';

/** A message, and where it goes. */
export interface OutgoingMessage {
  readonly exchange: string;
  readonly key: string;
  readonly content: Buffer;
  readonly options: AmqpMessage['properties'] & { persistent: boolean; mandatory: boolean };
}

/** An open channel, with its unconfirmed messages and its last error. */
interface ChannelState {
  readonly channel: AmqpConfirmChannel;
  /** For each unconfirmed id: how many messages have it, and whether the broker returned one. */
  readonly pending: Map<string | undefined, { count: number; returned: boolean }>;
  error?: unknown;
}

const TOO_LARGE = /message size (\d+) is larger than/;

/** Publishes on a channel of its own, opens another if that closes, and waits for confirms. */
export class ConfirmPublisher {
  #opening: Promise<ChannelState> | undefined;
  #state: ChannelState | undefined;

  constructor(
    private readonly connection: { createConfirmChannel(): Promise<AmqpConfirmChannel> },
  ) {}

  /** With a `signal`, a failed attempt to connect rejects the call. Without one, the call waits. */
  async publish(messages: readonly OutgoingMessage[], signal?: AbortSignal): Promise<void> {
    const opening = (this.#opening ??= this.#open());
    const state = await (signal ? unlessUnreachable(this.connection, opening) : opening);
    signal?.throwIfAborted();
    const largest = messages.reduce((max, { content }) => Math.max(max, content.length), 0);
    const rejected = new Map<number, DeliveryError>();
    await Promise.all(
      messages.map((message, index) =>
        publishOne(state, message, largest).catch((error: DeliveryError) => {
          if (error.kind !== 'rejected') throw error;
          rejected.set(index, error);
        }),
      ),
    );
    const [cause] = rejected.values();
    if (cause === undefined) return;
    if (rejected.size === messages.length) throw cause;
    // The others are confirmed. Name the rejected ones, or the queue would publish all again.
    const message = `${rejected.size} of ${messages.length} events were not sent: ${cause.message}`;
    throw Object.assign(new PartlyRefusedError(rejected), { message, cause });
  }

  /** Closes the channel. A later `publish` opens another. */
  async close(): Promise<void> {
    const state = this.#state;
    this.#state = this.#opening = undefined;
    if (state) await closeQuietly(state.channel);
  }

  #open(): Promise<ChannelState> {
    const forget = (): void => {
      if (this.#opening === opening) this.#state = this.#opening = undefined;
    };
    const opening = this.connection.createConfirmChannel().then(async (channel) => {
      const state: ChannelState = { channel, pending: new Map() };
      channel.on('error', (error) => (state.error = error));
      channel.on('close', forget);
      // The broker returns an unroutable message first, and then confirms it like any other.
      channel.on('return', ({ properties }) => {
        const pending = state.pending.get(properties.messageId);
        if (pending) pending.returned = true;
      });
      if (this.#opening === opening) this.#state = state;
      else await closeQuietly(channel);
      return state;
    });
    opening.catch(forget);
    return opening;
  }
}

/** `largest` is the size of the largest message of the same call. */
function publishOne(
  state: ChannelState,
  { exchange, key, content, options }: OutgoingMessage,
  largest: number,
): Promise<void> {
  const { messageId } = options;
  const pending = state.pending.get(messageId) ?? { count: 0, returned: false };
  return new Promise((resolve, reject) => {
    const confirmed = (error: unknown): void => {
      if (--pending.count === 0) state.pending.delete(messageId);
      if (error) reject(toDeliveryError(state.error ?? error, largest));
      else if (!pending.returned) resolve();
      else reject(new DeliveryError(`no queue takes "${key}" from the exchange "${exchange}"`));
    };
    state.pending.set(messageId, pending);
    pending.count++;
    try {
      state.channel.publish(exchange, key, content, options, confirmed);
    } catch (error) {
      confirmed(error);
    }
  });
}

function toDeliveryError(cause: unknown, largest: number): DeliveryError {
  const reason = reasonOf(cause);
  // amqplib throws these two for a routing key or headers that it cannot encode.
  const cannotEncode = ['TypeError', 'RangeError'].includes((cause as Error).name);
  // One oversized message closes the channel, which also fails the other sends that use it.
  const tooLarge = largest >= Number(TOO_LARGE.exec(reason)?.[1]);
  const kind = tooLarge ? 'too-large' : cannotEncode ? 'rejected' : 'retry';
  return new DeliveryError(reason, { kind, cause });
}
