import type { AmqpMessage, ReceivedAmqpMessage } from '../../cloudevents/bindings/amqp.js';

/** A message as amqplib delivers it. */
export interface AmqpDelivery extends ReceivedAmqpMessage {
  content: Buffer;
  fields: { deliveryTag: number; redelivered: boolean; exchange: string; routingKey: string };
}

/** The methods that senders and receivers need from every amqplib channel. */
export interface AmqpChannel {
  on(event: 'close', listener: () => void): unknown;
  on(event: 'error', listener: (error: Error) => void): unknown;
  on(event: 'return', listener: (message: { properties: { messageId?: string } }) => void): unknown;
  close(): Promise<unknown>;
}

/** The methods that a sender needs from amqplib's `ConfirmChannel`. */
export interface AmqpConfirmChannel extends AmqpChannel {
  publish(
    exchange: string,
    routingKey: string,
    content: Buffer,
    options: AmqpMessage['properties'] & { persistent: boolean; mandatory: boolean },
    confirmed: (error: unknown) => void,
  ): unknown;
}

/** The methods that a receiver needs from amqplib's `Channel`. */
export interface AmqpConsumeChannel extends AmqpChannel {
  prefetch(count: number): Promise<unknown>;
  consume(
    queue: string,
    onMessage: (message: AmqpDelivery | null) => void,
  ): Promise<{ consumerTag: string }>;
  cancel(consumerTag: string): Promise<unknown>;
  ack(message: AmqpDelivery): void;
  reject(message: AmqpDelivery, requeue: boolean): void;
}

/** Closes a channel that may have closed already. */
export async function closeQuietly(channel: AmqpChannel): Promise<void> {
  try {
    await channel.close();
  } catch {
    // It is closed either way.
  }
}
