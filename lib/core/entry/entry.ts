import type { Level, LevelName } from './levels.js';

/** What capture makes of any value: plain data that JSON can hold. */
export type LogValue =
  string | number | boolean | null | readonly LogValue[] | { readonly [key: string]: LogValue };

/** Named values as a caller gives them. */
export type Properties = Record<string, unknown>;

/** A captured error. Its own properties, such as `code`, stand beside the usual fields. */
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
  /** Sixteen hex digits that name the innermost open scope. */
  readonly spanId?: string;
  /** On a scope's own entries: the span that it runs in. */
  readonly parentSpanId?: string;
  /** Marks a scope's own entries. */
  readonly kind?: 'start' | 'stop';
  /** On a `stop` entry: how long the scope was open. */
  readonly durationMs?: number;
  readonly priority?: number;
  readonly eventId?: number | string;
  readonly title?: string;
  readonly properties?: Readonly<Record<string, LogValue>>;
  readonly error?: LogError;
  readonly service?: string;
  readonly host?: string;
  readonly pid?: number;
  /** Unique to this entry, and the same wherever it is stored or sent. */
  readonly id: string;
}

/** The full form of a logging call. */
export interface EntryInit {
  message: string;
  /** Default: `defaultCategory`. */
  categories?: string | readonly string[];
  /** Default: `info`. */
  level?: LevelName;
  priority?: number;
  eventId?: number | string;
  title?: string;
  /** A function is called only if the level is on. */
  properties?: object | (() => object);
  /** An error, a stack as a string, or anything else that was thrown. */
  error?: unknown;
}

/** Decides whether an entry goes on. */
export type Filter = (entry: LogEntry) => boolean;

/** Turns an entry into text, with no line break at the end. */
export type Formatter = (entry: LogEntry) => string;
