import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { errorMonitor } from 'node:events';
import { ClientRequest, type IncomingMessage } from 'node:http';
import { currentScope } from '../../core/scope/scope.js';
import type { TraceHeaders } from '../../tracing/trace-context.js';
import { CallerContext } from '../caller-context.js';
import { isExport, namesActiveClientSpan } from '../other-telemetry.js';
import { type Method, patchMethod } from '../patch-method.js';
import type { FindRecorder } from '../shared-hook.js';
import {
  type Caller,
  headerValue,
  HttpCall,
  type HttpSettings,
  CALL_NOT_TRACED,
  recorderOfRequest,
} from './http-call.js';

const WATCHED = Symbol('logwright call');

type Request = ClientRequest & {
  /** A request that is not recorded has `null`, so that whoever writes to it does not get it. */
  [WATCHED]?: WatchedRequest | null;
  readonly socketPath?: string;
  /** `_dumped` means that the caller has given up the body, as by `request.destroy()`. */
  readonly res?: (IncomingMessage & { upgrade?: boolean; _dumped?: boolean }) | null;
};

/** What `_storeHeader` gets: the caller's list, or Node's table by lower-case name, or nothing. */
type StoredHeaders = unknown[] | Record<string, [string, unknown]> | null;

interface Message {
  readonly request: Request;
  readonly response: IncomingMessage;
}

const CREATED = 'http.client.request.created';
const RESPONDED = 'http.client.response.finish';

/**
 * Traces the requests of `node:http` and `node:https`. Returns a function that undoes that.
 *
 * No channel can add every request's header: `request.start` comes after the headers are rendered,
 * and so does `request.created` if they are a list or have `Expect`. So `_storeHeader`, which
 * renders them, is patched. It is on the prototype, so it does not matter how `request` was imported.
 */
export function traceNodeHttp(findRecorder: FindRecorder<HttpSettings>): () => void {
  function watch(request: Request): WatchedRequest | null {
    let watched = request[WATCHED];
    if (watched !== undefined) return watched;
    const scope = currentScope();
    watched = null;
    try {
      const recorder = recorderOfRequest(findRecorder, scope);
      if (recorder)
        watched = new WatchedRequest(request, { recorder, context: new CallerContext() });
    } catch (error) {
      findRecorder(scope)?.pipeline.report(CALL_NOT_TRACED, error);
    }
    request[WATCHED] = watched;
    return watched;
  }

  const onCreated = (message: unknown): void => void watch((message as Message).request);
  const onResponse = (message: unknown): void => {
    const { request, response } = message as Message;
    request[WATCHED]?.onResponse(response);
  };
  subscribe(CREATED, onCreated);
  subscribe(RESPONDED, onResponse);

  const { prototype } = ClientRequest;
  const undos = [
    patchMethod<Request>(prototype, '_storeHeader', (original, request, args) => {
      const watched = watch(request);
      return watched ? watched.storeHeader(original, args) : original.apply(request, args);
    }),
  ];
  // Not every earlier version has `request.created`. There, the constructor's `Host` tells us.
  if (parseInt(process.versions.node) < 24) {
    undos.push(
      patchMethod<Request>(prototype, 'setHeader', (original, request, args) => {
        watch(request);
        return original.apply(request, args);
      }),
    );
  }

  return () => {
    unsubscribe(CREATED, onCreated);
    unsubscribe(RESPONDED, onResponse);
    for (const undo of undos) undo();
  };
}

/** A request from its creation on. Its call starts when its headers are final, or when it fails. */
class WatchedRequest {
  private call: HttpCall | undefined;
  private hasStarted = false;
  private hasOwnState = false;

  constructor(
    private readonly request: Request,
    private readonly caller: Caller,
  ) {
    // Unlike a listener for `error`, this one leaves the event unhandled.
    request.on(errorMonitor, (error) => this.start()?.fail(error));
    request.prependListener('close', () => this.onClose());
  }

  /** Renders the headers with ours among them. A proxy's agent may have them rendered again. */
  storeHeader(original: Method<Request>, args: unknown[]): unknown {
    const [firstLine, headers] = args as [string, StoredHeaders];
    const call = this.start(headers);
    const added = Object.entries<string>(this.headersToAdd(call?.headers));
    const table = Array.isArray(headers) ? null : headers;
    if (table) for (const pair of added) table[pair[0]] = pair;
    else args[0] = firstLine + added.map(([name, value]) => `${name}: ${value}\r\n`).join('');
    try {
      return original.apply(this.request, args);
    } catch (error) {
      call?.fail(error);
      throw error;
    } finally {
      // superagent copies a request's headers to its redirect, which may go to any host.
      if (table) for (const [name] of added) delete table[name];
    }
  }

  /** Listens only for what does not make the response flow. */
  onResponse(response: IncomingMessage): void {
    const call = this.start();
    if (call === undefined) return;
    call.respond(response.statusCode, this.request.socket?.remotePort);
    const endIfComplete = (): void => void (response.complete && call.complete());
    response.on('end', endIfComplete);
    // A short body comes with its head, and has no `end` event unless somebody reads it.
    process.nextTick(endIfComplete);
  }

  private onClose(): void {
    const call = this.start();
    const response = this.request.res;
    if (!response) {
      call?.fail(undefined);
    } else if (response.upgrade) {
      call?.respond(response.statusCode);
      call?.complete();
    } else if (response.complete) call?.complete();
    else if (response.errored && !response._dumped) call?.fail(response.errored);
    else call?.abandon();
  }

  private headersToAdd(own: TraceHeaders = {}): TraceHeaders {
    return this.hasOwnState && own.traceparent ? { traceparent: own.traceparent } : own;
  }

  private start(headers?: StoredHeaders): HttpCall | undefined {
    if (this.hasStarted) return this.call;
    this.hasStarted = true;
    const { context, recorder } = this.caller;
    try {
      this.call = context.run(() => this.newCall(headers), undefined, []);
    } catch (error) {
      recorder.pipeline.report(CALL_NOT_TRACED, error);
    }
    return this.call;
  }

  private newCall(headers: StoredHeaders | undefined): HttpCall | undefined {
    const { request, caller } = this;
    const { method, path, socketPath, protocol } = request;
    const list = Array.isArray(headers) ? flatHeaders(headers) : undefined;
    const header = (name: string): string | undefined =>
      list ? headerValue(list, name) : request.getHeader(name)?.toString();
    if (isExport(path, header('user-agent'))) return undefined;

    // A request keeps its port only in `Host`, which the caller may have set to anything.
    const name = /^[^[].*:.*:|^::/.test(request.host) ? `[${request.host}]` : request.host;
    const host = header('host');
    const isPortUnknown = host?.replace(/:\d+$/, '') !== name;
    const traceparent = header('traceparent');
    this.hasOwnState = header('tracestate') !== undefined;
    // OpenTelemetry's instrumentation makes its span active around the constructor.
    const ownSpanId = caller.context.scope?.span?.spanId;
    const hasOtherSpan =
      traceparent !== undefined &&
      namesActiveClientSpan(traceparent) &&
      !(ownSpanId !== undefined && traceparent.includes(ownSpanId));
    const origin = `${protocol}//${isPortUnknown ? name : host}`;
    const facts = { method, origin, path, socketPath, isPortUnknown, traceparent, hasOtherSpan };
    return new HttpCall(caller, facts);
  }
}

/** Node takes a list of pairs too. */
function flatHeaders(headers: unknown[]): unknown[] {
  return Array.isArray(headers[0]) ? headers.flat() : headers;
}
