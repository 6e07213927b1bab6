import { newCallId } from '../core/scope/call-id.js';
import { currentScope } from '../core/scope/scope.js';
import { type Pipeline, pipelineOf } from '../core/writer/pipeline.js';
import { contextOf } from './bridged-span.js';
import { traceHeaders, type TraceHeaders } from './trace-context.js';

/** Returns the headers that continue the current activity in another service, for one call. */
export function outgoingHeaders(pipeline?: Pipeline): TraceHeaders {
  const scope = currentScope();
  // The other tracing system finds the caller by this exact span id, so it must not change.
  const bridged = (pipeline ?? (scope && pipelineOf(scope)))?.settings.spans?.active();
  if (bridged) return traceHeaders(bridged);
  const span = contextOf(scope);
  return span ? traceHeaders({ ...span, spanId: newCallId(span.spanId) }) : {};
}
