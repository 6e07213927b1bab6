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

let instrumentSendsTo: ((url: URL) => boolean) | undefined;

/** Sets the test for the calls whose trace headers an instrument sends, or removes it. */
export function leaveHeadersTo(sendsTo: ((url: URL) => boolean) | undefined): void {
  instrumentSendsTo = sendsTo;
}

/**
 * Returns the headers for an HTTP call, or none if an instrument sends them. The instrument's name
 * the call's own scope, and do not follow a redirect to a host that must not get them.
 */
export function headersForUrl(url: unknown, base?: string): TraceHeaders {
  if (instrumentSendsTo === undefined) return outgoingHeaders();
  const text = String(url);
  const isSent = URL.canParse(text, base) && instrumentSendsTo(new URL(text, base));
  return isSent ? {} : outgoingHeaders();
}
