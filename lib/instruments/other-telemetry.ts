// What other telemetry in the process is doing. OpenTelemetry is an optional peer, so its context
// is read through the global that all copies of its API share.

const API = Symbol.for('opentelemetry.js.api.1');
const SPAN = Symbol.for('OpenTelemetry Context Key SPAN');
const SUPPRESS_TRACING = Symbol.for('OpenTelemetry SDK Context Key SUPPRESS_TRACING');
const CLIENT_KIND = 2;
const SENTRY_EXPORT = /^[^?]*\/api\/[^/?]+\/envelope\/\?/;

interface Api {
  readonly context?: { active(): { getValue(key: symbol): unknown } };
}

interface Span {
  /** Absent if the span is not sampled. */
  readonly kind?: number;
  spanContext(): { readonly spanId: string };
}

function contextValue(key: symbol): unknown {
  return (globalThis as { [API]?: Api })[API]?.context?.active().getValue(key);
}

/** Whether the app runs OpenTelemetry with an async context. */
export function hasTelemetryContext(): boolean {
  return (globalThis as { [API]?: Api })[API]?.context !== undefined;
}

/** Whether OpenTelemetry has been told not to trace this code, as it is around each export. */
export function isTracingSuppressed(): boolean {
  return contextValue(SUPPRESS_TRACING) === true;
}

/**
 * Whether a request is an export of telemetry. An exporter's timer runs in the activity that
 * happened to start it, and tracing is suppressed only if a context manager is registered.
 */
export function isExport(url: string, userAgent: string | undefined): boolean {
  return (
    (url.includes('sentry_key=') && SENTRY_EXPORT.test(url)) ||
    userAgent?.includes('OTel-OTLP-Exporter') === true
  );
}

/** Whether `traceparent` names the active span, and that may be the span of an outgoing call. */
export function namesActiveClientSpan(traceparent: string): boolean {
  const span = contextValue(SPAN) as Span | undefined;
  if (span === undefined || (span.kind ?? CLIENT_KIND) !== CLIENT_KIND) return false;
  return traceparent.includes(span.spanContext().spanId);
}
