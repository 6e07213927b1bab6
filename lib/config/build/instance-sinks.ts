import { ListenerSink } from '../../core/sinks/listener-sink.js';
import type { Listener } from '../../core/sinks/listener.js';
import type { Sink, SinkContext } from '../../core/sinks/sink.js';
import type { BatchListener } from '../../delivery/batch-listener.js';
import type { DeliveryOptions } from '../../delivery/options.js';
import { behindQueue } from '../../delivery/queue/delivery-queue.js'; // lazy
import { SettingError } from '../../schema/options-error.js';
import { hasMethod } from '../../schema/plain-data.js';

/**
 * Puts a `BatchListener` behind a queue, or wraps a plain `Listener`. Closing the sink calls
 * `release` in place of the listener's own `close`.
 */
export function sinkForInstance(
  instance: Listener | BatchListener,
  delivery: DeliveryOptions | undefined,
  context: SinkContext,
  release: () => unknown,
): Sink {
  if (hasMethod(instance, 'send') && (delivery !== undefined || !hasMethod(instance, 'write'))) {
    return behindQueue(instance as BatchListener, delivery, context, release);
  }
  if (delivery === undefined) return directSink(instance as Listener, context, release);
  throw new SettingError(
    ['delivery'],
    'only a listener with a send method has a queue; remove this',
  );
}

/** The sink exposes the user's own listener, not the wrapper that replaces its `close`. */
function directSink(listener: Listener, context: SinkContext, release: () => unknown): Sink {
  const sink = new ListenerSink(
    { write: (entry) => listener.write(entry), flush: () => listener.flush?.(), close: release },
    context,
  );
  return {
    listener,
    write: (entry) => sink.write(entry),
    ingest: (entries) => sink.ingest(entries),
    flush: () => sink.flush(),
    close: () => sink.close(),
    counts: () => sink.counts(),
  };
}

/** One sink's use of a listener. Only the first call of either function has an effect. */
export interface Lease {
  /** Ends the lease, and closes the listener if no other sink uses it. */
  readonly release: () => unknown;
  /** Ends the lease, and leaves the listener open. */
  readonly cancel: () => void;
}

/**
 * Counts the sinks that use each instance, and closes it with the last of them. So an instance
 * stays open when it is renamed, named twice, or given a new queue while the old one drains.
 */
export class ListenerLeases {
  private readonly holders = new WeakMap<object, Set<Lease>>();

  take(listener: { close?(): unknown }): Lease {
    const holders = this.holders.get(listener) ?? new Set();
    const lease: Lease = {
      release: () => (holders.delete(lease) && holders.size === 0 ? listener.close?.() : undefined),
      cancel: () => void holders.delete(lease),
    };
    this.holders.set(listener, holders.add(lease));
    return lease;
  }
}
