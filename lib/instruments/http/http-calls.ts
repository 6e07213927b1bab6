import type { Instrument } from '../../core/process/instruments.js';
import { currentScope } from '../../core/scope/scope.js';
import { optional } from '../../schema/field.js';
import { leaveHeadersTo } from '../../tracing/outgoing-headers.js';
import { callFields, type CallOptions, checkOptions } from '../call-options.js';
import { SharedHook } from '../shared-hook.js';
import { type HttpSettings, recorderOfRequest } from './http-call.js';
import { hostsField, hostTest } from './http-hosts.js';
import { traceNodeHttp } from './http-node.js';
import { traceUndici } from './http-undici.js';

/** The options of `httpCalls`. */
export interface HttpCallsOptions extends CallOptions {
  /**
   * The hosts that get `traceparent` and `tracestate`: all, none, or those that match a pattern
   * such as `*.example.com` or `localhost:3000`. Default: `true`.
   */
  propagate?: boolean | string | readonly string[];
}

const hook = new SharedHook<HttpSettings>((findRecorder) => {
  const undos = [traceUndici(findRecorder), traceNodeHttp(findRecorder)];
  leaveHeadersTo(({ host, protocol }) => {
    const scope = currentScope();
    const recorder = scope?.activity && recorderOfRequest(findRecorder, scope);
    return recorder?.settings.propagatesTo(host, protocol.slice(0, -1)) === true;
  });
  return () => {
    leaveHeadersTo(undefined);
    for (const undo of undos) undo();
  };
});

/**
 * Makes each outgoing request of `fetch`, undici, `node:http` and `node:https` a scope with the
 * category `HttpClient`, and sends that scope's `traceparent`. This covers axios, got and other
 * clients that are built on those. A 5xx or a network error is logged at `warn`.
 *
 * @example
 * LoggingModule.forRoot({ instruments: [httpCalls({ slow: '1s', propagate: ['*.internal'] })] });
 */
export function httpCalls(options?: HttpCallsOptions): Instrument {
  const fields = { ...callFields(), propagate: optional(hostsField()) };
  const { propagate = true, ...settings } = checkOptions('httpCalls', fields, options);
  return hook.instrument('httpCalls', { ...settings, propagatesTo: hostTest(propagate) });
}
