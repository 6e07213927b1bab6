import { describeValue } from '../cloudevents/validation-error.js';

/** Throws unless the option is a whole number from 1 to `max`. */
export function requirePositiveInteger(path: string, value: number, max = 2 ** 31 - 1): number {
  if (Number.isInteger(value) && value >= 1 && value <= max) return value;
  throw new RangeError(`${path}: ${describeValue(value)} is not a whole number from 1 to ${max}`);
}

/** Throws unless the option is a string that is not empty. */
export function requireName(path: string, value: unknown): string {
  if (typeof value === 'string' && value !== '') return value;
  throw new TypeError(
    `${path}: ${describeValue(value)} is not a name; give text that is not empty`,
  );
}

/** Throws unless the option has that method. `expected` describes a valid value for the error. */
export function requireMethod(
  path: string,
  value: unknown,
  method: string,
  expected: string,
): void {
  if (typeof (Object(value) as Record<string, unknown>)[method] === 'function') return;
  throw new TypeError(`${path}: ${describeValue(value)} has no ${method}(); give ${expected}`);
}

/** Returns the receiver's own `concurrency`, or else the one passed to `receive`, or else 1. */
export function concurrencyOf(
  own: { concurrency?: number },
  suggested: { concurrency?: number },
): number {
  // AMQP counts its prefetch in 16 bits.
  return requirePositiveInteger(
    'concurrency',
    own.concurrency ?? suggested.concurrency ?? 1,
    65_535,
  );
}
