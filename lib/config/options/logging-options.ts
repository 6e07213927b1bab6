import type { ProviderName } from '../../context/providers.js';
import type { ClassFormatter } from '../../core/capture/capture-rules.js';
import type { PresetName } from '../../core/capture/secrets/presets/names.js';
import type { Filter, Properties } from '../../core/entry/entry.js';
import type { LevelName, ThresholdName } from '../../core/entry/levels.js';
import type { OneOrMany } from '../../core/routing/filters.js';
import type { ContextProvider, ProviderContext } from '../../core/scope/context-provider.js';
import type { SpanBridge } from '../../core/scope/span-bridge.js';
import type { Listener } from '../../core/sinks/listener.js';
import type { BatchListener } from '../../delivery/batch-listener.js';
import type { FormatOptions } from '../../formatters/options.js';
import type { Duration, Size } from '../../schema/units.js';
import type {
  ConditionOptions,
  FilterSetting,
  ListenerFactory,
  ListenerOptions,
} from './listener-options.js';
import type { NestOptions } from './nest-options.js';

/** Where a category's entries go: listeners' names, alone or with conditions. */
export type SourceOptions =
  OneOrMany<string> | (ConditionOptions & { listeners: OneOrMany<string> });

/** The sources that no category names. */
export interface SpecialSourcesOptions {
  /** Gets every entry. */
  all?: SourceOptions;
  /** Gets the entries that match no source. */
  unprocessed?: SourceOptions;
  /** Gets the library's own failures. Default: standard error. */
  errors?: SourceOptions;
}

/** What is masked, besides the built-in keys. */
export interface RedactOptions {
  /** More keys whose values are masked. */
  keys?: OneOrMany<string>;
  /** Keys that are never masked. */
  allow?: OneOrMany<string>;
  /** The only keys whose values are logged, at any depth. Default: every key that is no secret's. */
  only?: OneOrMany<string>;
  /** Ready-made masks for personal data in any text. Default: none. */
  presets?: OneOrMany<PresetName>;
  /** `false` shows the values in a database's errors. Default: `true`, which masks them. */
  sqlValues?: boolean;
  /** Text to mask in values, messages and stacks. One that could take more than linear time is refused. */
  patterns?: OneOrMany<RegExp | string>;
}

/** Where capture cuts a value short. */
export interface LimitOptions {
  /** Levels of nesting. Default: 12. */
  depth?: number;
  /** Members of one list, object, map or set. Default: 1,000. */
  items?: number;
  /** One string. Default: 32 KiB. */
  stringSize?: Size;
  /** One entry; at least 4 KiB. Default: 256 KiB. */
  entrySize?: Size;
}

/** Lowers the threshold for the activities in which a property has one of some values. */
export interface WatchOptions {
  /** A key given to `tracer.set`, or `activityId`. */
  property: string;
  values: OneOrMany<string | number | boolean>;
  /** Default: `debug`. */
  level?: LevelName;
}

/** Keeps an activity's entries that are below the threshold, and writes them if it logs an error. */
export interface HoldOptions {
  /** The lowest level that is kept. Default: `debug`. */
  level?: LevelName;
  /** Entries kept for one activity. Default: 200. */
  max?: number;
  /** The room for all activities together. Default: 16 MiB. */
  totalSize?: Size;
}

/** A context provider as a class, an instance, a function, or the name of a built-in one. */
export type ContextProviderOption =
  | ProviderName
  | (new (...args: never[]) => ContextProvider<never, never>)
  | ContextProvider<never, never>
  // As a method, so that a function may name its own request type, or leave it `unknown`.
  | { provide(context: ProviderContext): Properties | undefined }['provide'];

/** Builds a filter of your own type from the settings beside its `type`. Throw to refuse them. */
export type FilterFactory = (settings: never) => Filter;

/** The settings of a writer. */
export interface LoggingOptions extends FormatOptions, NestOptions {
  /** `false` stops all logging. */
  enabled?: boolean;
  /** The app's name, written on every entry. */
  service?: string;
  /** The lowest level that is written. Default: `info`. */
  level?: ThresholdName;
  /** The threshold of each category. Keys may hold `*`. */
  levels?: Record<string, ThresholdName>;
  /** The category of an entry that has none of its own. Default: `General`. */
  defaultCategory?: string;
  /** An entry must pass all of these. */
  filters?: OneOrMany<FilterSetting>;
  /** The destinations, by name. Default: one console. */
  listeners?: Record<string, ListenerOptions | Listener | BatchListener>;
  /** The listeners of each category. Keys may hold `*`. Needs `specialSources.all` or `unprocessed`. */
  sources?: Record<string, SourceOptions>;
  specialSources?: SpecialSourcesOptions;
  /** Fills `%s`, `%d`, `%j` and `%o` in a message from the arguments after it. Default: `false`. */
  interpolate?: boolean;
  /** Masking of secrets, which is on by default. */
  redact?: boolean | RedactOptions;
  limits?: LimitOptions;
  /** How instances of your own classes are logged. */
  classFormatters?: OneOrMany<ClassFormatter>;
  /** Add properties to every entry. */
  contextProviders?: OneOrMany<ContextProviderOption>;
  watch?: OneOrMany<WatchOptions>;
  holdUntilError?: boolean | HoldOptions;
  /** `false` stops scopes' `start` and `stop` entries. Ids, categories and closing entries stay. Default: `true`. */
  tracing?: boolean;
  /** Joins scopes to another tracing system. */
  spans?: SpanBridge;
  /**
   * Logs an uncaught error or an unhandled rejection at `fatal`. Node's own output and the exit
   * status stay as they are. Default: `true` under the Nest module, `false` for `createLogWriter`.
   */
  logCrashes?: boolean;
  /**
   * `false` leaves SIGTERM, SIGINT and SIGHUP alone, so that they end even a stuck process at once,
   * with what it has not written yet. It holds for every writer of the process. Default: `true`.
   */
  signals?: boolean;
  /** The default deadline of `flush` and `close`, and a removed listener's time to drain. Default: 5 s. */
  flushTimeout?: Duration;
  /** A YAML or JSON file that is layered over these options, and watched. */
  configFile?: string;
  /** Types of your own that `listeners` may name. */
  listenerTypes?: Record<string, ListenerFactory>;
  /** Types of your own that `filters` may name. */
  filterTypes?: Record<string, FilterFactory>;
}

/** The options as a writer holds them: `levels`, `listeners` and the like are always there to edit. */
export interface OptionsInForce extends LoggingOptions {
  level: ThresholdName;
  levels: Record<string, ThresholdName>;
  listeners: Record<string, ListenerOptions>;
  sources: Record<string, SourceOptions>;
  specialSources: SpecialSourcesOptions;
  filters: FilterSetting[];
  watch: WatchOptions[];
}
