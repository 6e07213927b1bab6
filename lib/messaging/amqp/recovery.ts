import { reasonOf } from '../../cloudevents/validation-error.js';
import { DeliveryError } from '../../core/sinks/delivery-error.js';

/** The methods that we use of an amqplib connection that has the `recovery` option. */
interface RecoveringConnection {
  waitForConnect(): unknown;
  on(event: 'error' | 'connect-failed', listener: (error: Error) => void): unknown;
}

/** An attempt to connect has failed, and amqplib will make another. */
export class Unreachable extends DeliveryError {}

const waitersByConnection = new WeakMap<object, Set<(error: Error) => void>>();

/**
 * Keeps a broken socket from ending the process: a recovering connection emits `error` even though
 * it reconnects. Other connections get no listener, since they stay closed, and the app may rely on
 * the crash to be restarted.
 */
export function watchRecovery(connection: object): void {
  if (!('waitForConnect' in connection) || waitersByConnection.has(connection)) return;
  const waiters = new Set<(error: Error) => void>();
  waitersByConnection.set(connection, waiters);
  // Each channel closes too, which is how senders and receivers learn of it.
  (connection as RecoveringConnection).on('error', () => undefined);
  (connection as RecoveringConnection).on('connect-failed', (cause) => {
    // A refused connection to a name with several addresses has a code, and an empty message.
    const reason = reasonOf(cause) || (cause as NodeJS.ErrnoException).code;
    const error = new Unreachable(`could not connect to the broker: ${reason}`, { cause });
    for (const fail of waiters) fail(error);
    waiters.clear();
  });
}

/**
 * Settles like `opening`, but rejects if an attempt to connect fails. amqplib would keep waiting.
 */
export function unlessUnreachable<Value>(
  connection: object,
  opening: Promise<Value>,
): Promise<Value> {
  const waiters = waitersByConnection.get(connection);
  if (!waiters) return opening;
  return new Promise((resolve, reject) => {
    waiters.add(reject);
    opening.finally(() => waiters.delete(reject)).then(resolve, reject);
  });
}
