import type { Level } from '../core/entry/levels.js';
import type { ActivityNames } from '../core/routing/sampler.js';
import type { ScopeAdditions } from '../core/scope/scope.js';
import type { Inbound, Outbound, SpanContext } from '../core/scope/span-bridge.js';

/** How an operation opens. Its name is not a category unless `categories` holds it. */
export interface OperationOptions extends ScopeAdditions {
  /**
   * Whether it is a way into the app, such as a request. It then inherits nothing from its scope.
   */
  readonly entryPoint?: boolean;
  /** What came in, for a span bridge. */
  readonly inbound?: Inbound;
  /**
   * Headers of an untrusted caller. They must not choose the activity, even through
   * instrumentation.
   */
  readonly untrustedHeaders?: Readonly<Record<string, unknown>>;
  /** Starts an activity even inside another one, whose categories it keeps. */
  readonly newActivity?: boolean;
  /** The caller's span in another process, whose activity continues here. */
  readonly remote?: SpanContext;
  /** What the activity is called in `sample.routes`, if it starts one. Default: its name. */
  readonly names?: ActivityNames;
  /** An activity id that has been checked. */
  readonly activityId?: string;
  /** What goes out, if it is a query or a call. A span bridge then makes it a client's span. */
  readonly outbound?: Outbound;
  /** Whether a span bridge must leave it out, because other instrumentation makes its span. */
  readonly isUnbridged?: boolean;
  /** The id of that span, if it is known. */
  readonly spanId?: string;
  /** The level of the `stop` entry on success. Default: `info`. */
  readonly level?: Level;
  /** For the `start` and `stop` entries: an object, or a function called if the level is on. */
  readonly properties?: unknown;
}

/** The `stop` entry of an operation. */
export interface OperationResult {
  readonly level: Level;
  /** Default: the operation's name. */
  readonly message?: string;
  /** The final name of the OpenTelemetry span. Default: the operation's name. */
  readonly spanName?: string;
  /** Added before the scope's categories, on this entry only. Their levels never hide an error. */
  readonly categories?: readonly string[];
  /** An object, or a function called if the level is on. */
  readonly properties?: unknown;
  /** Written after `properties`, but not put on a span. Called only if the level is on. */
  readonly entryProperties?: () => object;
  readonly error?: unknown;
  /** Write only the error's name and message, because a later entry will have its stack. */
  readonly isErrorBrief?: boolean;
  /** Default: the time until now. */
  readonly durationMs?: number;
  /** Marks the OpenTelemetry span as failed. Default: whether `level` is `error` or above. */
  readonly failure?: { readonly error: unknown };
}
