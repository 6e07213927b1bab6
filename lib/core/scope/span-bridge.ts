import type { LogEntry } from '../entry/entry.js';

/** Identifies a span and its trace. */
export interface SpanContext {
  /** The trace id, written as a UUID. */
  readonly activityId: string;
  /** Sixteen hex digits. */
  readonly spanId: string;
  /** The W3C trace flags. */
  readonly flags: number;
  /** The W3C `tracestate`. */
  readonly state?: string;
}

/** How a scope ended. Its values are captured, so secrets are masked as in an entry. */
export interface SpanOutcome extends Pick<LogEntry, 'error' | 'properties'> {
  readonly failed: boolean;
}

/** The request, message or call that a span represents. */
export interface Inbound {
  /** A `message` comes from a broker or a queue. A `call` comes from gRPC, a socket or GraphQL. */
  readonly kind: 'http' | 'message' | 'call';
  /** `method`, `url` and `scheme`, or `transport` and `pattern`. A bridge receives them masked. */
  readonly properties?: object;
}

/** What an instrument's span represents: a SQL query, a Redis command or an HTTP call. */
export type Outbound = 'sql' | 'redis' | 'http';

/** More facts about a span that is starting. */
export interface SpanDetails {
  /** Present for a request, a message or a job. */
  readonly inbound?: Inbound;
  /** Present for a query or a call that an instrument has seen. */
  readonly outbound?: Outbound;
  /** The parent is not a real span. It only carries the trace id that the app chose. */
  readonly isParentMadeUp?: boolean;
  /** Ignore the active span, because an untrusted caller chose its trace. */
  readonly refusesActive?: boolean;
}

/** A span of another tracing system that represents one scope. */
export interface BridgedSpan {
  readonly context: SpanContext;
  /** Runs `work` with this span active. */
  run<Result>(work: () => Result): Result;
  /** Makes this span active again for a request's handler. Present if middleware may replace it. */
  resume?<Result>(work: () => Result): Result;
  /** Ends the span and sets its final name. A request's route is not known when it starts. */
  end(name: string, outcome: SpanOutcome): void;
}

/** Connects scopes to another tracing system, such as OpenTelemetry. Pass one as `spans`. */
export interface SpanBridge {
  /** Returns the span that is active now, if any. */
  active(): SpanContext | undefined;
  /** Returns the span that other instrumentation has opened for the current HTTP request. */
  requestSpan?(): SpanContext | undefined;
  /** Returns the span that a caller's headers name, in any format that the other system reads. */
  extract?(headers: Readonly<Record<string, string | undefined>>): SpanContext | undefined;
  /** Starts a span under `parent`, or a new trace. Returns `undefined` while that system is off. */
  start(
    name: string,
    parent: SpanContext | undefined,
    kind: 'internal' | 'server',
    details?: SpanDetails,
  ): BridgedSpan | undefined;
}
