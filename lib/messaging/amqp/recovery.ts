import { reasonOf } from '../../cloudevents/validation-error.js';
import { DeliveryError } from '../../core/sinks/delivery-error.js';

/** What is used of the connection that amqplib gives with its `recovery` option. */
interface Recovering {
  waitForConnect(): unknown;
  on(event: 'error' | 'connect-failed', listener: (error: Error) => void): unknown;
}

/** An attempt to connect has failed, and amqplib will make another. */
export class Unreachable extends DeliveryError {}

const waitersOf = new WeakMap<object, Set<(error: Error) => void>>();

/**
 * Keeps a broken socket from ending the process: a recovering connection emits `error` even though
 * it goes on. Any other connection is left alone, since it is dead for good, and its owner may
 * count on the crash to be restarted.
 */
export function watchRecovery(connection: object): void {
  if (!('waitForConnect' in connection) || waitersOf.has(connection)) return;
  const waiters = new Set<(error: Error) => void>();
  waitersOf.set(connection, waiters);
  // Each channel closes too, which is how senders and receivers learn of it.
  (connection as Recovering).on('error', () => undefined);
  (connection as Recovering).on('connect-failed', (cause) => {
    // A refused connection to a name with several addresses has a code, and an empty message.
    const reason = reasonOf(cause) || (cause as NodeJS.ErrnoException).code;
    const error = new Unreachable(`could not connect to the broker: ${reason}`, { cause });
    for (const fail of waiters) fail(error);
    waiters.clear();
  });
}

/** What `opening` gives, unless an attempt to connect fails first, which amqplib would sit out. */
export function unlessUnreachable<Value>(
  connection: object,
  opening: Promise<Value>,
): Promise<Value> {
  const waiters = waitersOf.get(connection);
  if (!waiters) return opening;
  return new Promise((resolve, reject) => {
    waiters.add(reject);
    opening.finally(() => waiters.delete(reject)).then(resolve, reject);
  });
}
