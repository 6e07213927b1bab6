import type { Formatter, LogEntry } from '../core/entry/entry.js';
import { DeliveryError } from '../core/sinks/delivery-error.js';
import type { DeliveryOptions } from './options.js';

/** A remote destination. It always sits behind the delivery queue, which batches and retries. */
export interface BatchListener {
  /** Resolves once the destination has the entries. Throw a `DeliveryError` to steer the queue. */
  send(entries: readonly LogEntry[], signal: AbortSignal): Promise<void>;
  close?(): unknown;
  /** What suits this destination. The user's `delivery` is layered over it, setting by setting. */
  readonly deliveryDefaults?: Omit<DeliveryOptions, 'spool'>;
  /**
   * Where the entries go, such as a URL or a table. A spool keeps apart the backlogs of listeners
   * that share a name and differ in this. Only a hash of it is stored.
   */
  readonly destination?: string;
  /** @internal A batch cannot hold more than one entry. */
  readonly oneAtATime?: boolean;
  /**
   * @internal It reads an entry's fields by name, so it can take entries as they were captured.
   * That saves parsing and freezing what it would only serialise again.
   */
  readonly takesCapturedEntries?: boolean;
}

/** Formats an entry for sending. A throw would recur on each retry, so it refuses the entry. */
export function formatEntry<Result>(format: (entry: LogEntry) => Result, entry: LogEntry): Result {
  try {
    return format(entry);
  } catch (cause) {
    throw new DeliveryError('an entry could not be formatted', { kind: 'rejected', cause });
  }
}

/**
 * A user's formatter, made safe for a batch: if it throws, the failure is told in place of the
 * text. A throw from `send` would mean a retry, and the same entry would block the queue for ever.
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
