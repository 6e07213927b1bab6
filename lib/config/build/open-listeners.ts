import type { Listener } from '../../core/sinks/listener.js';
import type { Sink } from '../../core/sinks/sink.js';
import type { Pipeline } from '../../core/writer/pipeline.js';
import type { BatchListener } from '../../delivery/batch-listener.js';
import type { ListenerContext } from '../../listeners/listener-type.js';
import { invalidValue } from '../../schema/messages.js';
import { atSetting } from '../../schema/options-error.js';
import { copy, isEqual } from '../../schema/plain-data.js';
import {
  type CheckedListener,
  type CheckedOptions,
  ownSettings,
} from '../options/checked-options.js';
import { builtInListener, isListener } from '../options/listener-options.js';
import { ListenerLeases, sinkForInstance } from './instance-sinks.js';
import type { Instances } from './instances.js';

/** Everything that a sink is built from. `enabled`, `level` and `filters` belong to the router. */
interface SinkSpec {
  /** The type, instance or class, with the user's factory, formats and tokens if it uses them. */
  readonly kind: readonly unknown[];
  readonly settings: Record<string, unknown>;
  readonly delivery: CheckedListener['delivery'];
}

interface OpenListener {
  readonly spec: SinkSpec;
  readonly sink: Sink;
  /** The listener behind the sink, unless its type is built in. */
  readonly instance?: Listener | BatchListener;
}

/** What remains to be done when a change of the listeners succeeds, and when it fails. */
interface Transaction {
  readonly onCommit: (() => void)[];
  readonly onFailure: (() => void)[];
}

/** The sinks of one writer. A change keeps, updates or replaces each, and is all or nothing. */
export class OpenListeners {
  private open: ReadonlyMap<string, OpenListener> = new Map();
  private readonly leases = new ListenerLeases();

  constructor(
    private readonly pipeline: Pipeline,
    private readonly instances: Instances,
  ) {}

  /**
   * Returns the sink of each listener in `options`, by name. The pipeline closes the sinks that are
   * replaced. If one cannot be created, those created so far are closed and nothing has changed.
   */
  change(options: CheckedOptions): ReadonlyMap<string, { readonly sink: Sink }> {
    const transaction: Transaction = { onCommit: [], onFailure: [] };
    const next = new Map<string, OpenListener>();
    try {
      for (const [name, listener] of Object.entries(options.listeners)) {
        next.set(
          name,
          atSetting(['listeners', name], () =>
            this.reuseOrCreate(name, listener, options, transaction),
          ),
        );
      }
    } catch (error) {
      for (const undo of transaction.onFailure) undo();
      throw error;
    }
    for (const update of transaction.onCommit) update();
    return (this.open = next);
  }

  private reuseOrCreate(
    name: string,
    listener: CheckedListener,
    options: CheckedOptions,
    transaction: Transaction,
  ): OpenListener {
    const spec = specOf(listener, options);
    const before = this.open.get(name);
    if (before && isEqual(before.spec, spec)) return before;

    const { formats, tokens } = options;
    const context: ListenerContext = { ...this.pipeline.contextFor(name), formats, tokens };
    const sameKind = before && isEqual(before.spec.kind, spec.kind) ? before : undefined;
    const type = builtInListener(listener.type);
    const closeOnFailure = (close: () => unknown): void =>
      void transaction.onFailure.push(() => runAndReport(close, 'failed to close', context));
    if (type && !type.remote) {
      const update =
        sameKind && type.update?.(sameKind.sink, spec.settings, sameKind.spec.settings, context);
      if (sameKind && update) {
        transaction.onCommit.push(() =>
          runAndReport(update, 'failed to take its new settings', context),
        );
        return { spec, sink: sameKind.sink };
      }
      const sink = type.create(spec.settings, context);
      closeOnFailure(() => sink.close(0));
      return { spec, sink };
    }

    // When only `delivery` has changed, the same listener goes behind a new queue.
    const reused =
      sameKind && isEqual(sameKind.spec.settings, spec.settings) ? sameKind.instance : undefined;
    const instance =
      reused ?? type?.create(spec.settings, context) ?? this.instanceOf(name, listener, options);
    const lease = this.leases.take(instance);
    // If the change fails, an instance that the user or the injector built is left open.
    const isOurs = !reused && (listener.type !== undefined || this.instances.isOwn(instance));
    closeOnFailure(isOurs ? lease.release : lease.cancel);
    const sink = sinkForInstance(instance, spec.delivery, context, lease.release);
    closeOnFailure(() => sink.close(0));
    return { spec, sink, instance: type ? undefined : instance };
  }

  private instanceOf(
    name: string,
    listener: CheckedListener,
    options: CheckedOptions,
  ): Listener | BatchListener {
    const { use, useClass, type = '' } = listener;
    const instance: unknown =
      use ??
      (useClass
        ? this.instances.of(useClass)
        : options.listenerTypes?.[type]?.(copy(ownSettings(listener)) as never, { name }));
    if (isListener(instance)) return instance as Listener | BatchListener;
    const factoryName = useClass ? useClass.name : `listenerTypes.${type}`;
    throw new Error(
      `${factoryName} gave no listener: ${invalidValue(instance ?? null, 'an object with a write or a send method')}`,
    );
  }
}

function specOf(listener: CheckedListener, options: CheckedOptions): SinkSpec {
  const { type = '', use, useClass, delivery } = listener;
  const settings = ownSettings(listener);
  const builtIn = builtInListener(type);
  const readsFormats = builtIn?.remote === true || (builtIn !== undefined && 'format' in settings);
  const additions = readsFormats ? [options.formats, options.tokens] : [];
  return {
    kind: [type, use, useClass, options.listenerTypes?.[type], ...additions],
    settings,
    delivery,
  };
}

/** Runs a step that must not stop the others, and reports it if it throws or rejects. */
function runAndReport(step: () => unknown, failure: string, { report }: ListenerContext): void {
  new Promise((resolve) => resolve(step())).catch((error: unknown) => report(failure, error));
}
