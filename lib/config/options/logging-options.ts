import * as v from 'valibot';
import { NAMED_PROVIDERS, type ProviderName } from '../../context/providers.js';
import type { ClassFormatter } from '../../core/capture/capture-rules.js';
import type { Properties } from '../../core/entry/entry.js';
import type { ThresholdName } from '../../core/entry/levels.js';
import type { Instrument } from '../../core/process/instruments.js';
import type { OneOrMany } from '../../core/routing/filters.js';
import { DEFAULT_LEVEL } from '../../core/routing/router.js';
import type { ContextProvider, ProviderContext } from '../../core/scope/context-provider.js';
import type { SpanBridge } from '../../core/scope/span-bridge.js';
import type { Listener } from '../../core/sinks/listener.js';
import type { BatchListener } from '../../delivery/batch-listener.js';
import { type FormatOptions, formatSettings } from '../../formatters/options.js';
import { DEFAULT_LISTENER_TYPE, LISTENER_TYPES } from '../../listeners/registry.js';
import { type Field, optional } from '../../schema/field.js';
import { showValue } from '../../schema/messages.js';
import { findName } from '../../schema/names.js';
import { hasMethod, isRecord } from '../../schema/plain-data.js';
import { duration, MAX_TIMER_MS } from '../../schema/quantities.js';
import { either, oneOrMany, settings, table } from '../../schema/shapes.js';
import type { Duration } from '../../schema/units.js';
import { choice, codeOnly, flag, func, text, threshold } from '../../schema/values.js';
import { holdField, type HoldOptions, watchField, type WatchOptions } from './activity-options.js';
import {
  type LimitOptions,
  limitsField,
  redactField,
  type RedactOptions,
} from './capture-options.js';
import {
  builtInFilters,
  conditionFields,
  type ConditionOptions,
  type FilterFactory,
  type FilterSetting,
  filtersField,
} from './filter-options.js';
import { type ListenerFactory, listenerField, type ListenerOptions } from './listener-options.js';
import { nestFields, type NestOptions } from './nest-options.js';
import {
  sampleField,
  type SampleOptions,
  throttleField,
  type ThrottleOptions,
} from './volume-options.js';

/** The settings of a writer. */
export interface LoggingOptions extends FormatOptions, NestOptions {
  /** `false` stops all logging. Default: `true`. */
  enabled?: boolean;
  /** The app's name, written on every entry. */
  service?: string;
  /** The lowest level that is written. Default: `info`. */
  level?: ThresholdName;
  /**
   * The lowest level of each category. Keys may hold `*`.
   *
   * @example
   * levels: { OrdersService: 'debug', 'Db*': 'warn' }
   */
  levels?: Record<string, ThresholdName>;
  /** The category of an entry that has none of its own. Default: `General`. */
  defaultCategory?: string;
  /** An entry must pass all of these. */
  filters?: OneOrMany<FilterSetting>;
  /** The destinations, by name. Default: one listener that writes to standard output. */
  listeners?: Record<string, ListenerOptions | Listener | BatchListener>;
  /**
   * The listeners of each category. Keys may hold `*`. It needs `specialSources.all` or
   * `specialSources.unprocessed`. Default: every listener gets every entry.
   *
   * @example
   * sources: { Payments: 'audit' },
   * specialSources: { unprocessed: 'main' }
   */
  sources?: Record<string, SourceOptions>;
  /** The listeners of every entry, of entries that match no source, and of the library's errors. */
  specialSources?: SpecialSourcesOptions;
  /** Fills `%s`, `%d`, `%j` and `%o` in a message from the arguments after it. Default: `false`. */
  interpolate?: boolean;
  /** Masking of secrets, which is on by default. */
  redact?: boolean | RedactOptions;
  /** The limits beyond which a logged value is truncated. */
  limits?: LimitOptions;
  /** How instances of your own classes are logged. */
  classFormatters?: OneOrMany<ClassFormatter>;
  /** Add properties to every entry. */
  contextProviders?: OneOrMany<ContextProviderOption>;
  /** Lowers the threshold for the activities in which a property has one of some values. */
  watch?: OneOrMany<WatchOptions>;
  /**
   * Keeps an activity's entries that are below the threshold, and writes them if it logs an error.
   * Default: `false`.
   */
  holdUntilError?: boolean | HoldOptions;
  /** Keeps only a share of the activities that go well. Default: `false`. */
  sample?: false | SampleOptions;
  /** Caps the entries that repeat. Default: `false`. */
  throttle?: boolean | ThrottleOptions;
  /** `false` stops scopes' `start` and `stop` entries. Ids, categories and closing entries stay. Default: `true`. */
  tracing?: boolean;
  /**
   * Record queries, outgoing calls and console output. Closing the writer undoes them.
   *
   * @example
   * instruments: [httpCalls(), pgQueries(pg)] // from 'nestjs-logwright/instruments'
   */
  instruments?: OneOrMany<Instrument>;
  /** Joins scopes to another tracing system. */
  spans?: SpanBridge;
  /**
   * Logs an uncaught error or an unhandled rejection at `fatal`. Node's own output and the exit
   * status stay as they are. Default: `true` under the Nest module, `false` for `createLogWriter`.
   */
  logCrashes?: boolean;
  /**
   * `false` leaves SIGTERM, SIGINT and SIGHUP alone, so that they end even a stuck process at once.
   * Entries that are not written yet are then lost. It applies to every writer of the process.
   * Default: `true`.
   */
  signals?: boolean;
  /** The default deadline of `flush` and `close`, and a removed listener's time to drain. Default: 5 s. */
  flushTimeout?: Duration;
  /**
   * The path of a YAML or JSON file that overrides these options. It is reloaded when it changes.
   */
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

/** The names under `listenerTypes` and `filterTypes`. */
export interface CustomTypeNames {
  readonly listeners: readonly string[];
  readonly filters: readonly string[];
}

/** The schema of `LoggingOptions`. Editors show its descriptions in a config file. */
export function optionsSchema(custom: CustomTypeNames): Field {
  const filters = filtersField(custom.filters);
  const conditions = conditionFields(filters);
  const source = sourceField(conditions);
  return settings({
    enabled: optional(flag(), 'False stops all logging.'),
    service: optional(text(), "The app's name, written on every entry."),
    level: optional(threshold(), `The lowest level that is written. Default: ${DEFAULT_LEVEL}.`),
    levels: optional(table(threshold()), 'The threshold of each category. Keys may hold *.'),
    defaultCategory: optional(text(), 'The category of an entry that has none. Default: General.'),
    filters: optional(filters, 'An entry must pass all of these.'),
    listeners: optional(
      table(listenerField(conditions, custom.listeners)),
      `The destinations, by name. Default: one ${DEFAULT_LISTENER_TYPE}.`,
    ),
    sources: optional(table(source), 'The listeners of each category. Keys may hold *.'),
    specialSources: optional(
      settings({
        all: optional(source, 'Gets every entry.'),
        unprocessed: optional(source, 'Gets the entries that match no source.'),
        errors: optional(source, "Gets the library's own failures. Default: standard error."),
      }),
      'The sources that no category names.',
    ),
    interpolate: optional(
      flag(),
      'Fills %s, %d, %j and %o in a message from the arguments after it. Default: false.',
    ),
    redact: optional(redactField(), 'Masking of secrets. False turns it off.'),
    limits: optional(limitsField(), 'Where a logged value is cut short.'),
    classFormatters: optional(oneOrMany(settings({ class: func(), format: func() }))),
    contextProviders: optional(oneOrMany(contextProviderField()), 'Add properties to every entry.'),
    watch: optional(
      oneOrMany(watchField()),
      'Lowers the threshold for the activities in which a property has one of some values.',
    ),
    holdUntilError: optional(
      holdField(),
      "Keeps an activity's entries that are below the threshold, and writes them if it logs an error.",
    ),
    sample: optional(sampleField(), 'Keeps only a share of the activities that go well.'),
    throttle: optional(
      throttleField(),
      'Caps the entries that have the same level, category and message.',
    ),
    tracing: optional(
      flag(),
      "False stops scopes' start and stop entries. Closing entries stay. Default: true.",
    ),
    instruments: optional(oneOrMany(instrumentField())),
    spans: optional(spanBridgeField()),
    logCrashes: optional(
      flag(),
      'Logs an uncaught error or an unhandled rejection at fatal. Default: true under the Nest module, else false.',
    ),
    signals: optional(
      flag(),
      'False leaves SIGTERM, SIGINT and SIGHUP alone, so that they end even a stuck process at once. Default: true.',
    ),
    flushTimeout: optional(
      duration({ max: MAX_TIMER_MS }),
      "The default deadline of flush and close, and a removed listener's time to drain. Default: 5s.",
    ),
    configFile: optional(text()),
    listenerTypes: optional(factoriesField(Object.keys(LISTENER_TYPES))),
    filterTypes: optional(factoriesField(Object.keys(builtInFilters()))),
    ...formatSettings(),
    ...nestFields(),
  });
}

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

function sourceField(conditions: v.ObjectEntries): Field {
  const names = oneOrMany(text());
  const full = settings({ listeners: names, ...conditions });
  return either({ names, full }, (input) => (isRecord(input) ? 'full' : 'names'));
}

/** A context provider as a class, an instance, a function, or the name of a built-in one. */
export type ContextProviderOption =
  | ProviderName
  | (new (...args: never[]) => ContextProvider<never, never>)
  | ContextProvider<never, never>
  // As a method, so that a function may name its own request type, or leave it `unknown`.
  | { provide(context: ProviderContext): Properties | undefined }['provide'];

function contextProviderField(): Field {
  const ownProvider = codeOnly(
    'a context provider (a function, or a class or an object with a provide method)',
    (input) => typeof input === 'function' || hasMethod(input, 'provide'),
  );
  return either(
    { name: choice(Object.keys(NAMED_PROVIDERS), 'a built-in context provider'), ownProvider },
    (input) => (typeof input === 'string' ? 'name' : 'ownProvider'),
  );
}

function instrumentField(): Field {
  return codeOnly(
    'an instrument (the result of a call such as httpCalls(), from nestjs-logwright/instruments)',
    (input) => hasMethod(input, 'install'),
  );
}

function spanBridgeField(): Field {
  return codeOnly(
    'a span bridge (an object with active and start methods)',
    (input) => hasMethod(input, 'active') && hasMethod(input, 'start'),
  );
}

/** Factories by the name of a type, which must not be one of `builtIn`. */
function factoriesField(builtIn: readonly string[]): Field {
  const taken = (types: object): string | undefined =>
    Object.keys(types).find((name) => findName(builtIn, name));
  return v.pipe(
    table(func()),
    v.check(
      (types) => taken(types) === undefined,
      ({ input }) => `${showValue(taken(input))} is a built-in type; choose another name`,
    ),
  );
}
