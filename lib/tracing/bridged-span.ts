import { makeCall, resolveLazy, valuesOf } from '../core/capture/call.js';
import { categoryList } from '../core/entry/captured-entry.js';
import type { Scope } from '../core/scope/scope.js';
import type { BridgedSpan, SpanBridge, SpanContext } from '../core/scope/span-bridge.js';
import type { Pipeline } from '../core/writer/pipeline.js';
import { newSpanId } from './ids.js';
import type { OperationOptions, OperationResult } from './operation-options.js';
import { headerText, KNOWN_FLAGS, parseTraceContext } from './trace-context.js';

/** An operation's place in another tracing system. */
export interface BridgedStart {
  /** Its parent, if that is not one of our scopes in this process. */
  readonly caller: SpanContext | undefined;
  readonly span: BridgedSpan | undefined;
}

const NO_CATEGORIES = categoryList([]);

/** Starts an operation's span. `inherited` is the scope whose activity it would continue. */
export function startBridged(
  pipeline: Pipeline,
  spans: SpanBridge,
  name: string,
  options: OperationOptions,
  current: Scope | undefined,
  inherited: Scope | undefined,
): BridgedStart | undefined {
  return tryBridge(pipeline, () => {
    const { inbound, untrustedHeaders } = options;
    const active = (inbound?.kind === 'http' && spans.requestSpan?.()) || spans.active();
    const refusesActive = active && untrustedHeaders && isChosenBy(untrustedHeaders, active, spans);
    const caller = refusesActive
      ? undefined
      : (foreignParent(active, options, current) ?? options.remote);
    const parent = caller ?? contextOf(inherited);
    const madeUp = parent ? undefined : madeUpParent(options);
    const details = {
      inbound: inbound && {
        kind: inbound.kind,
        properties: captured(pipeline, inbound.properties),
      },
      outbound: options.outbound,
      isParentMadeUp: madeUp !== undefined,
      refusesActive,
    };
    const kind = options.entryPoint ? 'server' : 'internal';
    return { caller, span: spans.start(name, parent ?? madeUp, kind, details) };
  });
}

/** Ends an operation's span, with its error and properties captured as an entry's would be. */
export function endBridged(
  pipeline: Pipeline,
  span: BridgedSpan,
  name: string,
  options: OperationOptions,
  result: OperationResult,
): void {
  tryBridge(pipeline, () => {
    const { level, failure } = result;
    const failed = failure !== undefined || level === 'error' || level === 'fatal';
    const values = valuesOf(resolveLazy(options.properties), resolveLazy(result.properties));
    const call = makeCall('', values, failed ? (failure ?? result).error : undefined);
    const { error, properties } = pipeline.maker.makeBare(level, call, NO_CATEGORIES);
    span.end(result.spanName ?? name, { failed, error, properties });
  });
}

/** Returns a scope's trace and span, if it is in an activity. */
export function contextOf(scope: Scope | undefined): SpanContext | undefined {
  if (!scope?.activity || !scope.span) return undefined;
  const { id, flags, state } = scope.activity;
  return { activityId: id, spanId: scope.span.spanId, flags, state };
}

/** Returns the span that other instrumentation made active, if the operation belongs under it. */
function foreignParent(
  active: SpanContext | undefined,
  { remote, activityId, newActivity }: OperationOptions,
  current: Scope | undefined,
): SpanContext | undefined {
  if (active === undefined || active.spanId === current?.span?.spanId) return undefined;
  const wanted = remote?.activityId ?? activityId;
  return (wanted === undefined ? !newActivity : wanted === active.activityId) ? active : undefined;
}

/** Whether the span is in the trace that these headers name. */
function isChosenBy(headers: object, span: SpanContext, spans: SpanBridge): boolean {
  const texts = Object.fromEntries(
    Object.entries(headers).map(([name, value]) => [name, headerText(value)]),
  );
  const named = [parseTraceContext(texts.traceparent), spans.extract?.(texts)];
  return named.some((each) => each?.activityId === span.activityId);
}

function captured(pipeline: Pipeline, properties: object | undefined): object | undefined {
  const call = makeCall('', valuesOf(properties, undefined));
  return pipeline.maker.makeBare('info', call, NO_CATEGORIES).properties;
}

/** A span can be given a trace id only through a parent. */
function madeUpParent({ activityId }: OperationOptions): SpanContext | undefined {
  return activityId ? { activityId, spanId: newSpanId(), flags: KNOWN_FLAGS } : undefined;
}

/** An error in the other tracing system must not reach the traced code. */
function tryBridge<Result>(pipeline: Pipeline, work: () => Result): Result | undefined {
  try {
    return work();
  } catch (error) {
    pipeline.report('the span bridge threw, and was skipped', error);
    return undefined;
  }
}
