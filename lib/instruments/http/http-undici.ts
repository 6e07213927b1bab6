import { channel, subscribe, unsubscribe } from 'node:diagnostics_channel';
import { currentScope } from '../../core/scope/scope.js';
import { isExport } from '../other-telemetry.js';
import { type Method, patchMethod } from '../patch-method.js';
import type { FindRecorder } from '../shared-hook.js';
import {
  headerValue,
  HttpCall,
  type HttpSettings,
  indexOfHeader,
  CALL_NOT_TRACED,
  recorderOfRequest,
} from './http-call.js';
import { UndiciContexts } from './http-undici-contexts.js';

// A field, since a WeakMap entry for each request is expensive for the garbage collector.
const CALL = Symbol('logwright call');

interface UndiciRequest {
  [CALL]?: HttpCall;
  readonly method: string;
  readonly origin: string | URL;
  readonly path: string;
  readonly upgrade: string | null;
  /** Names and values alternate. Before undici 6 it is the text of the headers. */
  readonly headers: unknown[] | string;
  addHeader(name: string, value: string): unknown;
}

interface Message {
  readonly request: UndiciRequest;
  readonly response: { readonly statusCode: number };
  readonly error: unknown;
}

const CREATE = 'undici:request:create';

/** Traces the requests of `fetch` and of undici. Returns a function that undoes that. */
export function traceUndici(findRecorder: FindRecorder<HttpSettings>): () => void {
  const contexts = new UndiciContexts();

  function onCreate(publish: Method, self: unknown, args: unknown[]): void {
    const { request } = args[0] as Message;
    const scope = currentScope();
    let isPublished = false;
    try {
      const context = contexts.keep(request);
      const recorder = recorderOfRequest(findRecorder, scope);
      if (recorder === undefined) return;
      const given = headerValue(headersOf(request), 'traceparent');
      const countBefore = request.headers.length;
      isPublished = true;
      publish.apply(self, args);

      const { method, path } = request;
      const headers = headersOf(request);
      if (isExport(path, headerValue(headers, 'user-agent'))) return;
      const traceparent = headerValue(headers, 'traceparent');
      const hasOtherSpan = traceparent !== given;
      if (hasOtherSpan && given !== undefined) keepGivenHeader(headers, countBefore);
      const call = new HttpCall(
        { recorder, context },
        { method, origin: String(request.origin), path, traceparent, hasOtherSpan },
      );
      request[CALL] = call;
      if (request.upgrade || method === 'CONNECT') endAtUpgrade(request, call);
      const own = call.headers;
      if (own?.traceparent) request.addHeader('traceparent', own.traceparent);
      if (own?.tracestate && indexOfHeader(headers, 'tracestate') < 0) {
        request.addHeader('tracestate', own.tracestate);
      }
    } catch (error) {
      findRecorder(scope)?.pipeline.report(CALL_NOT_TRACED, error);
    } finally {
      if (!isPublished) publish.apply(self, args);
    }
  }

  const subscribers = Object.entries<(message: Message) => void>({
    // undici publishes only to a channel that has a subscriber.
    [CREATE]: () => {},
    'undici:request:headers': ({ request, response: { statusCode } }) => {
      if (statusCode >= 200 || statusCode === 101) request[CALL]?.respond(statusCode);
    },
    'undici:request:trailers': ({ request }) => request[CALL]?.complete(),
    'undici:request:error': ({ request, error }) => request[CALL]?.fail(error),
  }) as [string, (message: unknown) => void][];
  for (const [name, subscriber] of subscribers) subscribe(name, subscriber);
  // OpenTelemetry's subscriber appends a header without looking for one. To see the request both
  // before and after it, whichever of us was enabled first, we wrap `publish`.
  const created = channel(CREATE);
  const restore = patchMethod(created, 'publish', onCreate);

  return () => {
    restore();
    for (const [name, subscriber] of subscribers) unsubscribe(name, subscriber);
    contexts.restore();
  };
}

function headersOf({ headers }: UndiciRequest): unknown[] {
  if (typeof headers !== 'string') return headers;
  return [...headers.matchAll(/^(.+?): (.*)$/gm)].flatMap((match) => match.slice(1));
}

/** Removes the trace headers from `from` on. A server that gets two starts a new trace. */
function keepGivenHeader(headers: unknown[], from: number): void {
  for (const name of ['tracestate', 'traceparent']) {
    const index = indexOfHeader(headers, name);
    if (index >= from) headers.splice(index, 2);
  }
}

/** Most versions of undici publish nothing when a connection is upgraded. */
function endAtUpgrade(request: UndiciRequest, call: HttpCall): void {
  if (!('onUpgrade' in request)) return;
  patchMethod(request, 'onUpgrade', (original, self, args) => {
    call.respond(typeof args[0] === 'number' ? args[0] : undefined);
    call.complete();
    return original.apply(self, args);
  });
}
