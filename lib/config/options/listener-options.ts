import type { ThresholdName } from '../../core/entry/levels.js';
import type { FilterOption, OneOrMany } from '../../core/routing/filters.js';
import type { Listener } from '../../core/sinks/listener.js';
import type { BatchListener } from '../../delivery/batch-listener.js';
import type { DeliveryOptions } from '../../delivery/options.js';
import type { LocalListenerTypes, RemoteListenerTypes } from '../../listeners/registry.js';

/** The settings of your own `listenerTypes`, by name. Augment it to use those names in code. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- users fill it
export interface CustomListenerTypes {}

/** The settings of your own `filterTypes`, by name. Augment it to use those names in code. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- users fill it
export interface CustomFilterTypes {}

/** Turns a table of settings into a union, in which each member has its key as `type`. */
export type ByType<Types> = { [Type in keyof Types]: { type: Type } & Types[Type] }[keyof Types];

/** A filter: a function, a built-in spec, or a spec of one of your `filterTypes`. */
// eslint-disable-next-line @typescript-eslint/no-redundant-type-constituents -- until augmented
export type FilterSetting = FilterOption | ByType<CustomFilterTypes>;

/** The conditions that a source or a listener may set of its own. */
export interface ConditionOptions {
  /** The lowest level that it takes. */
  level?: ThresholdName;
  /** It takes only entries that pass all of these. */
  filters?: OneOrMany<FilterSetting>;
}

/** A listener's class. Nest builds it through its injector; elsewhere it is built with `new`. */
export type ListenerClass = new (...args: never[]) => Listener | BatchListener;

/* eslint-disable @typescript-eslint/no-redundant-type-constituents -- until augmented */
/** One listener: a built-in or registered `type`, an instance to `use`, or a class. */
export type ListenerOptions = ConditionOptions & {
  /** `false` keeps it open but gives it nothing. */
  enabled?: boolean;
} & (
    | ByType<LocalListenerTypes>
    | ({
        /** The queue in front of a remote listener. */
        delivery?: DeliveryOptions;
      } & (
        | ByType<RemoteListenerTypes>
        | ByType<CustomListenerTypes>
        | { type?: undefined; use: Listener | BatchListener }
        | { type?: undefined; useClass: ListenerClass }
      ))
  );
/* eslint-enable @typescript-eslint/no-redundant-type-constituents */

/** Builds a listener of your own type from the settings beside its `type`. Throw to refuse them. */
export type ListenerFactory = (
  settings: never,
  context: { readonly name: string },
) => Listener | BatchListener;
