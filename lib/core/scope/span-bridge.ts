import type { LogEntry } from '../entry/entry.js';

/** Where a span stands in a trace. */
export interface SpanContext {
  /** The trace id, written as a UUID. */
  readonly activityId: string;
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

/** What came into the app, for the span that stands for it. */
export interface Inbound {
  /** A `message` comes from a broker or a queue. A `call` is gRPC's, a socket's or GraphQL's. */
  readonly kind: 'http' | 'message' | 'call';
  /** `method`, `url` and `scheme`, or `transport` and `pattern`. A bridge is given them masked. */
  readonly properties?: object;
}

/** What else is known of a span when it starts. */
export interface SpanDetails {
  /** Present for a request, a message or a job. */
  readonly inbound?: Inbound;
  /** The parent is no span: it only carries the trace id that the app chose. */
  readonly isParentMadeUp?: boolean;
  /** The active span is in a trace that a caller chose, and the caller is not trusted. */
  readonly refusesActive?: boolean;
}

/** A span of another tracing system that stands for one scope. */
export interface BridgedSpan {
  readonly context: SpanContext;
  /** Runs `work` with this span active. */
  run<Result>(work: () => Result): Result;
  /** Makes this span active again for a request's handler. Present if middleware displaces it. */
  resume?<Result>(work: () => Result): Result;
  /** `name` is the final one: a request's route is not known when it starts. */
  end(name: string, outcome: SpanOutcome): void;
}

/** Joins scopes to another tracing system, such as OpenTelemetry. */
export interface SpanBridge {
  /** The span that is active now, if any. */
  active(): SpanContext | undefined;
  /** The span that other instrumentation has opened for the HTTP request that is being served. */
  requestSpan?(): SpanContext | undefined;
  /** The span that a caller's headers name, in any format that the other system would read. */
  extract?(headers: Readonly<Record<string, string | undefined>>): SpanContext | undefined;
  /** Starts a span under `parent`, or a new trace. Gives nothing while that system is off. */
  start(
    name: string,
    parent: SpanContext | undefined,
    kind: 'internal' | 'server',
    details?: SpanDetails,
  ): BridgedSpan | undefined;
}
