import type { Listener } from '../../core/sinks/listener.js';
import type { Sink } from '../../core/sinks/sink.js';
import type { Pipeline } from '../../core/writer/pipeline.js';
import type { BatchListener } from '../../delivery/batch-listener.js';
import type { ListenerContext } from '../../listeners/listener-type.js';
import { refusal } from '../../schema/messages.js';
import { atSetting } from '../../schema/options-error.js';
import { copy, same } from '../../schema/plain-data.js';
import {
  type CheckedListener,
  type CheckedOptions,
  ownSettings,
} from '../options/checked-options.js';
import { builtInListener, isListener } from '../options/listener-schema.js';
import { ListenerLeases, sinkOf } from './instance-sinks.js';
import type { Instances } from './instances.js';

/** All that a sink is built from. `enabled`, `level` and `filters` are the router's. */
interface Recipe {
  /** What builds it: a type and the user's additions that it reads, an instance, or a class. */
  readonly maker: readonly unknown[];
  readonly settings: Record<string, unknown>;
  readonly delivery: CheckedListener['delivery'];
}

interface Open {
  readonly recipe: Recipe;
  readonly sink: Sink;
  /** The listener behind the sink, unless its type is built in. */
  readonly instance?: Listener | BatchListener;
}

/** What a change has done so far. */
interface Steps {
  readonly onCommit: (() => void)[];
  readonly onFailure: (() => void)[];
}

/** The sinks of one writer. A change keeps, updates or replaces each, and is all or nothing. */
export class OpenListeners {
  private open: ReadonlyMap<string, Open> = new Map();
  private readonly leases = new ListenerLeases();

  constructor(
    private readonly pipeline: Pipeline,
    private readonly instances: Instances,
  ) {}

  /**
   * Gives the sink of each listener in `options`, by name; the pipeline closes those that it
   * replaces. If one cannot be made, those made so far are closed and nothing has changed.
   */
  change(options: CheckedOptions): ReadonlyMap<string, { readonly sink: Sink }> {
    const steps: Steps = { onCommit: [], onFailure: [] };
    const next = new Map<string, Open>();
    try {
      for (const [name, listener] of Object.entries(options.listeners)) {
        next.set(
          name,
          atSetting(['listeners', name], () => this.obtain(name, listener, options, steps)),
        );
      }
    } catch (error) {
      for (const undo of steps.onFailure) undo();
      throw error;
    }
    for (const update of steps.onCommit) update();
    return (this.open = next);
  }

  private obtain(
    name: string,
    listener: CheckedListener,
    options: CheckedOptions,
    steps: Steps,
  ): Open {
    const recipe = recipeOf(listener, options);
    const before = this.open.get(name);
    if (before && same(before.recipe, recipe)) return before;

    const { formats, tokens } = options;
    const context: ListenerContext = { ...this.pipeline.contextFor(name), formats, tokens };
    const kin = before && same(before.recipe.maker, recipe.maker) ? before : undefined;
    const type = builtInListener(listener.type);
    if (type && !type.remote) {
      const update = kin && type.update?.(kin.sink, recipe.settings, kin.recipe.settings, context);
      if (kin && update) {
        steps.onCommit.push(() => attempt(update, 'failed to take its new settings', context));
        return { recipe, sink: kin.sink };
      }
      const sink = type.create(recipe.settings, context);
      steps.onFailure.push(() => attempt(() => sink.close(0), 'failed to close', context));
      return { recipe, sink };
    }

    // When only `delivery` has changed, the same listener goes behind a new queue.
    const kept = kin && same(kin.recipe.settings, recipe.settings) ? kin.instance : undefined;
    const instance =
      kept ?? type?.create(recipe.settings, context) ?? this.instanceOf(name, listener, options);
    const lease = this.leases.take(instance);
    // What the user or the injector built is theirs to close, until a change takes it into use.
    const isOurs = !kept && (listener.type !== undefined || this.instances.built(instance));
    steps.onFailure.push(() =>
      attempt(isOurs ? lease.release : lease.cancel, 'failed to close', context),
    );
    const sink = sinkOf(instance, recipe.delivery, context, lease.release);
    steps.onFailure.push(() => attempt(() => sink.close(0), 'failed to close', context));
    return { recipe, sink, instance: type ? undefined : instance };
  }

  private instanceOf(
    name: string,
    listener: CheckedListener,
    options: CheckedOptions,
  ): Listener | BatchListener {
    const { use, useClass, type = '' } = listener;
    const made: unknown =
      use ??
      (useClass
        ? this.instances.of(useClass)
        : options.listenerTypes?.[type]?.(copy(ownSettings(listener)) as never, { name }));
    if (isListener(made)) return made as Listener | BatchListener;
    const maker = useClass ? useClass.name : `listenerTypes.${type}`;
    throw new Error(
      `${maker} gave no listener: ${refusal(made ?? null, 'an object with a write or a send method')}`,
    );
  }
}

function recipeOf(listener: CheckedListener, options: CheckedOptions): Recipe {
  const { type = '', use, useClass, delivery } = listener;
  const settings = ownSettings(listener);
  const builtIn = builtInListener(type);
  const readsFormats = builtIn?.remote === true || (builtIn !== undefined && 'format' in settings);
  const additions = readsFormats ? [options.formats, options.tokens] : [];
  return {
    maker: [type, use, useClass, options.listenerTypes?.[type], ...additions],
    settings,
    delivery,
  };
}

/** Runs a step that must not stop the others, and reports its failure, now or later. */
function attempt(step: () => unknown, failure: string, { report }: ListenerContext): void {
  new Promise((resolve) => resolve(step())).catch((error: unknown) => report(failure, error));
}
