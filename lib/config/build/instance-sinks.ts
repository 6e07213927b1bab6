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
export function sinkOf(
  instance: Listener | BatchListener,
  delivery: DeliveryOptions | undefined,
  context: SinkContext,
  release: () => unknown,
): Sink {
  if (hasMethod(instance, 'send') && (delivery !== undefined || !hasMethod(instance, 'write'))) {
    return behindQueue(instance as BatchListener, delivery, context, release);
  }
  if (delivery === undefined) return direct(instance as Listener, context, release);
  throw new SettingError(
    ['delivery'],
    'only a listener with a send method has a queue; remove this',
  );
}

function direct(listener: Listener, context: SinkContext, release: () => unknown): Sink {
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

/** One sink's hold on a listener. Only the first call of either function counts. */
export interface Lease {
  /** Lets go, and closes the listener if nothing else holds it. */
  readonly release: () => unknown;
  /** Lets go, and leaves the listener open. */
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
