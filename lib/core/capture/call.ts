import type { EntryDetails } from '../entry/captured-entry.js';
import { ignoreRejection, isError, isStack, unreadable } from './errors.js';

/** The arguments of one logging call, sorted but not yet captured. */
export interface Call {
  message: string;
  error: unknown;
  /** The other arguments, in order: properties, or any other values. None is `undefined`. */
  values: readonly unknown[];
  details: EntryDetails | undefined;
  /** Keep only the error's name and message, because a later entry will have the rest. */
  isErrorBrief?: boolean;
}

/** Fills a message's placeholders. Returns the message, followed by the unused arguments. */
export type Interpolate = (message: string, args: readonly unknown[]) => [string, ...unknown[]];

const NO_VALUES: readonly unknown[] = [];

/**
 * Replaces a function by its result, so that an expensive value is made only if the level is on.
 */
export function resolveLazy(value: unknown): unknown {
  if (typeof value !== 'function') return value;
  try {
    return ignoreRejection((value as () => unknown)());
  } catch (thrown) {
    return unreadable(thrown);
  }
}

/** Makes a call from its parts, for an entry that the library writes itself. */
export function makeCall(message: string, values: readonly unknown[], error?: unknown): Call {
  return { message, error, values, details: undefined };
}

/** Returns the `values` of a call: those of the two arguments that are not `undefined`. */
export function valuesOf(first: unknown, second: unknown): readonly unknown[] {
  return withValue(withValue(NO_VALUES, first), second);
}

function withValue(values: readonly unknown[], value: unknown): readonly unknown[] {
  if (value === undefined) return values;
  if (values.length === 0) return [value];
  (values as unknown[]).push(value);
  return values;
}

/** Sorts the arguments of a level method into message, error and values. */
export function readCall(args: readonly unknown[], interpolate?: Interpolate): Call {
  const call: Call = { message: '', error: undefined, values: NO_VALUES, details: undefined };
  const lead = resolveLazy(args[0]);
  let next = 1;
  if (typeof lead === 'string') {
    call.message = lead;
  } else if (typeof args[1] === 'string' && !isStack(args[1])) {
    call.message = args[next++] as string;
    take(call, lead);
  } else if (typeof lead === 'object' && lead !== null) {
    take(call, lead);
  } else {
    call.message = String(lead);
  }
  if (interpolate !== undefined && next < args.length && call.message.includes('%')) {
    const [message, ...left] = interpolate(call.message, args.slice(next).map(resolveLazy));
    call.message = message;
    for (const value of left) take(call, value);
  } else {
    for (; next < args.length; next++) take(call, resolveLazy(args[next]));
  }
  if (call.message === '' && isError(call.error)) call.message = messageOf(call.error);
  return call;
}

function take(call: Call, value: unknown): void {
  if (call.error === undefined && (typeof value === 'string' ? isStack(value) : isError(value))) {
    call.error = value;
  } else {
    call.values = withValue(call.values, value);
  }
}

function messageOf(error: Error): string {
  try {
    return String(error.message || error.name);
  } catch (thrown) {
    return unreadable(thrown);
  }
}
