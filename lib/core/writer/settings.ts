import type { PresetName } from '../capture/secrets/presets/names.js';
import type { Filter } from '../entry/entry.js';
import type { Level, Threshold } from '../entry/levels.js';
import type { ContextProvider } from '../scope/context-provider.js';
import type { SpanBridge } from '../scope/span-bridge.js';
import type { Sink } from '../sinks/sink.js';

/** A filter, with the name that `explain` and reports use for it, such as `filters[0]`. */
export interface NamedFilter {
  readonly name: string;
  readonly test: Filter;
}

/** The conditions that one source or one listener puts on its entries. */
export interface Conditions {
  readonly level?: Threshold;
  readonly filters?: readonly NamedFilter[];
}

export interface SourceSettings extends Conditions {
  /** Keys of `Settings.listeners`, spelled exactly. */
  readonly listeners: readonly string[];
}

export interface ListenerSettings extends Conditions {
  /** The same object means an unchanged listener. A sink that is no longer named is closed. */
  readonly sink: Sink;
  readonly enabled?: boolean;
}

export interface RedactSettings {
  readonly keys?: readonly string[];
  readonly allow?: readonly string[];
  readonly only?: readonly string[];
  readonly presets?: readonly PresetName[];
  readonly patterns?: readonly RegExp[];
  readonly sqlValues?: boolean;
}

export interface Limits {
  readonly depth: number;
  /** Members of one list, object, map or set. */
  readonly items: number;
  /** Bytes of one string. */
  readonly stringSize: number;
  /** Bytes of one entry. */
  readonly entrySize: number;
}

/**
 * Sets how instances of a class are logged. The result of `format` is captured in their place.
 * @example { class: Money, format: (money: Money) => `${money.amount} ${money.currency}` }
 */
export interface ClassFormatter<Instance = never> {
  readonly class: abstract new (...args: never[]) => unknown;
  readonly format: (instance: Instance) => unknown;
}

export interface WatchSettings {
  /** A key given to `tracer.set`, or `activityId`. */
  readonly property: string;
  readonly values: readonly (string | number | boolean)[];
  readonly level: Level;
}

export interface HoldSettings {
  readonly level: Level;
  /** Entries kept for one activity. */
  readonly max: number;
  /** Bytes kept over all activities. */
  readonly totalSize: number;
}

/** The options after they are layered, checked and built. The core knows only this form. */
export interface Settings {
  readonly enabled?: boolean;
  readonly service?: string;
  readonly level?: Threshold;
  readonly levels?: Readonly<Record<string, Threshold>>;
  readonly defaultCategory?: string;
  readonly filters?: readonly NamedFilter[];
  readonly listeners: Readonly<Record<string, ListenerSettings>>;
  readonly sources?: Readonly<Record<string, SourceSettings>>;
  readonly specialSources?: {
    readonly all?: SourceSettings;
    readonly unprocessed?: SourceSettings;
    readonly errors?: SourceSettings;
  };
  readonly interpolate?: boolean;
  readonly redact?: RedactSettings | false;
  readonly limits?: Partial<Limits>;
  readonly classFormatters?: readonly ClassFormatter[];
  readonly contextProviders?: readonly ContextProvider[];
  readonly watch?: readonly WatchSettings[];
  readonly holdUntilError?: HoldSettings;
  readonly tracing?: boolean;
  readonly logCrashes?: boolean;
  readonly signals?: boolean;
  readonly spans?: SpanBridge;
  /** The default deadline of `flush` and `close`, and the time a removed listener has to drain. */
  readonly flushTimeoutMs?: number;
}
