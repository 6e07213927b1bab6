import type { Formatter, LogEntry } from '../core/entry/entry.js';
import { DeliveryError } from '../core/sinks/delivery-error.js';
import type { DeliveryOptions } from './options.js';

/**
 * @internal Marks a built-in listener that reads an entry's fields by name, and so can take entries
 * as they were captured. That saves parsing and freezing what it would only serialise again. It is a
 * symbol, so that no member of a user's listener has this meaning by chance.
 */
export const TAKES_CAPTURED_ENTRIES = Symbol('takes captured entries');

/** @internal Marks a built-in listener whose batches cannot hold more than one entry. */
export const ONE_AT_A_TIME = Symbol('one at a time');

/**
 * A remote destination. It always sits behind the delivery queue, which batches and retries.
 *
 * @example
 * const listener: BatchListener = {
 *   async send(entries, signal) {
 *     const response = await fetch(url, { method: 'POST', body: JSON.stringify(entries), signal });
 *     if (!response.ok) throw new DeliveryError(`status ${response.status}`);
 *   },
 * };
 */
export interface BatchListener {
  /**
   * Resolves once the destination has the entries. Any error causes a retry, unless it is a
   * `DeliveryError` of another `kind`. `signal` is aborted when the queue stops waiting for the
   * answer.
   */
  send(entries: readonly LogEntry[], signal: AbortSignal): Promise<void>;
  /** Releases connections and other resources. It is called after the queue has ended. */
  close?(): unknown;
  /** The defaults for this destination. The user's `delivery` overrides them, setting by setting. */
  readonly deliveryDefaults?: Omit<DeliveryOptions, 'spool'>;
  /**
   * Where the entries go, such as a URL or a table. A spool keeps apart the backlogs of listeners
   * that share a name and differ in this. Only a hash of it is stored.
   */
  readonly destination?: string;
  /** @internal */
  readonly [TAKES_CAPTURED_ENTRIES]?: boolean;
  /** @internal */
  readonly [ONE_AT_A_TIME]?: boolean;
}

/** Formats an entry for sending. An error would repeat on each retry, so it becomes a refusal. */
export function formatEntry<Result>(format: (entry: LogEntry) => Result, entry: LogEntry): Result {
  try {
    return format(entry);
  } catch (cause) {
    throw new DeliveryError('an entry could not be formatted', { kind: 'rejected', cause });
  }
}

/**
 * Wraps a user's formatter so that an error becomes part of the text. If `send` threw that error,
 * the batch would be retried, and the same entry would block the queue for ever.
 */
export function neverThrowing(format: Formatter): Formatter {
  return (entry) => {
    try {
      return String(format(entry));
    } catch (error) {
      const reason = (error as { message?: unknown } | undefined)?.message;
      return `${entry.message} [the format threw${typeof reason === 'string' ? `: ${reason}` : ''}]`;
    }
  };
}
