import {
  type Attributes,
  type Context,
  context,
  createContextKey,
  createTraceState,
  isSpanContextValid,
  propagation,
  ROOT_CONTEXT,
  type Span,
  SpanKind,
  SpanStatusCode,
  trace,
  type Tracer,
  type TracerProvider,
} from '@opentelemetry/api';
import type {
  BridgedSpan,
  SpanBridge,
  SpanContext,
  SpanDetails,
  SpanOutcome,
} from '../core/scope/span-bridge.js';
import { toActivityId, toTraceId } from '../tracing/ids.js';
import {
  endAttributes,
  exceptionAttributes,
  INSTRUMENTATION,
  startAttributes,
} from './attributes.js';
import { clientEnd, clientStart } from './client-spans.js';

/** The options of `openTelemetrySpans`. */
export interface OpenTelemetrySpansOptions {
  /** Default: the provider that your SDK has registered. */
  tracerProvider?: TracerProvider;
}

/** The key under which the SDK's HTTP instrumentation shares its server span with frameworks. */
const HTTP_SPAN = createContextKey('OpenTelemetry SDK Context Key RPC_METADATA');
const UNTRUSTED_TRACE = createContextKey('nestjs-logwright refused trace');

/**
 * An untrusted caller chose `traceId`. Our `span`, in a new trace, replaces any span of that one.
 */
interface UntrustedTrace {
  readonly traceId: string | undefined;
  readonly span: Span;
}

/**
 * Returns a value for the `spans` option. It makes each scope an OpenTelemetry span, and gives
 * entries the ids of the active span. Until an SDK is registered, scopes keep their own ids.
 *
 * @example
 * LoggingModule.forRoot({ spans: openTelemetrySpans() });
 */
export function openTelemetrySpans(options: OpenTelemetrySpansOptions = {}): SpanBridge {
  return {
    active: () => contextOf(activeSpan()),
    requestSpan: () => contextOf(httpSpan()),
    extract: (headers) => contextOf(trace.getSpan(propagation.extract(ROOT_CONTEXT, headers))),
    start: (name, parent, kind, details = {}) => {
      const tracer = (options.tracerProvider ?? trace).getTracer(INSTRUMENTATION);
      return start(tracer, name, parent, kind === 'server', details);
    },
  };
}

function start(
  tracer: Tracer,
  name: string,
  given: SpanContext | undefined,
  isEntryPoint: boolean,
  { inbound, outbound, isParentMadeUp, refusesActive }: SpanDetails,
): BridgedSpan | undefined {
  const active = trace.getActiveSpan();
  const outer = (inbound?.kind === 'http' && httpSpan()) || active;
  const isUnderOuter = outer !== undefined && outer.spanContext().spanId === given?.spanId;
  const parent = given && isParentMadeUp ? { ...given, flags: rootFlags(tracer, name) } : given;
  const outerContext = isUnderOuter
    ? trace.setSpan(context.active(), outer)
    : parentContext(parent, isEntryPoint);

  let kind = inbound?.kind === 'message' ? SpanKind.CONSUMER : SpanKind.SERVER;
  if (!isEntryPoint || (isUnderOuter && isReceiving(outer))) kind = SpanKind.INTERNAL;
  if (outbound) kind = SpanKind.CLIENT;
  const client = outbound && clientStart(outbound, name);
  const links = refusesActive && outer ? [{ context: outer.spanContext() }] : [];
  const span = tracer.startSpan(
    client?.name ?? name,
    { kind, links, attributes: client?.attributes ?? startAttributes(inbound) },
    outerContext,
  );
  const started = contextOf(span);
  // With no SDK, the API returns the parent's ids or none.
  if (started === undefined || started.spanId === parent?.spanId) return undefined;

  let innerContext = trace.setSpan(outerContext, span);
  if (refusesActive)
    innerContext = innerContext.setValue(UNTRUSTED_TRACE, {
      traceId: outer?.spanContext().traceId,
      span,
    });
  // A middleware's span is active. Its instrumentation puts the HTTP span back at each `next`.
  const isMiddlewareActive = outer !== active;
  return {
    context: started,
    run: (work) => context.with(innerContext, work),
    resume: isMiddlewareActive
      ? (work) => context.with(trace.setSpan(context.active(), span), work)
      : undefined,
    end: (finalName, outcome) => {
      if (outbound) {
        const { attributes, failed } = clientEnd(outbound, outcome);
        finish(span, attributes, { ...outcome, failed });
      } else finish(span.updateName(finalName), endAttributes(outcome, isEntryPoint), outcome);
    },
  };
}

function activeSpan(): Span | undefined {
  const active = context.active();
  const span = trace.getSpan(active);
  const untrusted = active.getValue(UNTRUSTED_TRACE) as UntrustedTrace | undefined;
  return untrusted && untrusted.traceId === span?.spanContext().traceId ? untrusted.span : span;
}

function httpSpan(): Span | undefined {
  return (context.active().getValue(HTTP_SPAN) as { span?: Span } | undefined)?.span;
}

/**
 * Whether another instrumentation's span covers the same request or message. SDK spans have `kind`.
 */
function isReceiving(span: Span): boolean {
  const { kind } = span as { kind?: SpanKind };
  return kind === SpanKind.SERVER || kind === SpanKind.CONSUMER;
}

/**
 * Returns the sampler's flags for a new trace. A parent-based sampler would only repeat the flags
 * of an invented parent, so this starts a root span. That span is never ended, and so never
 * exported.
 */
function rootFlags(tracer: Tracer, name: string): number {
  return tracer.startSpan(name, { root: true }).spanContext().traceFlags;
}

function contextOf(span: Span | undefined): SpanContext | undefined {
  const ids = span?.spanContext();
  if (ids === undefined || !isSpanContextValid(ids)) return undefined;
  return {
    activityId: toActivityId(ids.traceId.toLowerCase()),
    spanId: ids.spanId.toLowerCase(),
    flags: ids.traceFlags,
    state: ids.traceState?.serialize() || undefined,
  };
}

/** Starts from the active context, so that baggage is kept. */
function parentContext(parent: SpanContext | undefined, isRemote: boolean): Context {
  const active = context.active();
  if (parent === undefined) return trace.deleteSpan(active);
  if (trace.getSpanContext(active)?.spanId === parent.spanId) return active;
  return trace.setSpanContext(active, {
    traceId: toTraceId(parent.activityId),
    spanId: parent.spanId,
    traceFlags: parent.flags,
    traceState: parent.state === undefined ? undefined : createTraceState(parent.state),
    isRemote,
  });
}

function finish(span: Span, attributes: Attributes, { failed, error }: SpanOutcome): void {
  span.setAttributes(attributes);
  if (error) span.addEvent('exception', exceptionAttributes(error));
  if (failed) span.setStatus({ code: SpanStatusCode.ERROR, message: error?.message });
  span.end();
}
