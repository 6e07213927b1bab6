import type { Level, LevelName } from './levels.js';

/** A captured value: plain data that JSON can hold. */
export type LogValue =
  string | number | boolean | null | readonly LogValue[] | { readonly [key: string]: LogValue };

/** Named values as a caller passes them, before they are captured. */
export type Properties = Record<string, unknown>;

/** A captured error. It also has the error's own properties, such as `code`. */
export interface LogError {
  readonly name: string;
  readonly message: string;
  readonly stack?: string;
  /** Another `LogError`, or whatever other value was given as the cause. */
  readonly cause?: LogValue;
  /** The members of an `AggregateError`. */
  readonly errors?: LogValue;
  readonly [key: string]: LogValue | undefined;
}

/** One log entry: read-only data, captured and masked at the call. */
export interface LogEntry {
  /** Milliseconds since the epoch. */
  readonly time: number;
  readonly level: Level;
  readonly message: string;
  /** The entry's own categories, then those of the open scopes, innermost first. */
  readonly categories: readonly string[];
  /** A lower-case UUID: the same 128 bits as the W3C trace id. */
  readonly activityId?: string;
  /** Sixteen hex digits that identify the innermost open scope. */
  readonly spanId?: string;
  /** On a scope's `start` and `stop` entries: the id of the span that it runs in. */
  readonly parentSpanId?: string;
  /** Present on the two entries that a scope writes itself. */
  readonly kind?: 'start' | 'stop';
  /** On a `stop` entry: how long the scope was open. */
  readonly durationMs?: number;
  /** A number for `priority` filters, as passed to `writer.write`. */
  readonly priority?: number;
  /** The app's own code for this kind of event, as passed to `writer.write`. */
  readonly eventId?: number | string;
  /** A short heading, as passed to `writer.write`. */
  readonly title?: string;
  /** The values of the call, the child logger, the activity and the context providers. */
  readonly properties?: Readonly<Record<string, LogValue>>;
  readonly error?: LogError;
  /** The `service` option of the app that logged the entry. */
  readonly service?: string;
  readonly host?: string;
  readonly pid?: number;
  /** Unique to this entry, and the same wherever it is stored or sent. */
  readonly id: string;
}

/** The argument of `writer.write`: a logging call with every field. */
export interface EntryInit {
  message: string;
  /** Default: `defaultCategory`. */
  categories?: string | readonly string[];
  /** Default: `info`. */
  level?: LevelName;
  /** A number for `priority` filters. An entry without one passes them all. */
  priority?: number;
  /** Your own code for this kind of event. */
  eventId?: number | string;
  /** A short heading for the entry. */
  title?: string;
  /** A function is called only if the level is on. */
  properties?: object | (() => object);
  /** An error, a stack as a string, or anything else that was thrown. */
  error?: unknown;
}

/** Returns true to keep an entry, and false to leave it out. */
export type Filter = (entry: LogEntry) => boolean;

/** Turns an entry into text, with no line break at the end. */
export type Formatter = (entry: LogEntry) => string;
