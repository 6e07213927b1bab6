import type { Activity, Scope } from '../../core/scope/scope.js';
import { contextOf } from '../../tracing/bridged-span.js';
import { parseTraceContext, traceHeaders, type TraceHeaders } from '../../tracing/trace-context.js';
import type { CallSettings } from '../call-options.js';
import type { CallerContext } from '../caller-context.js';
import { isTracingSuppressed } from '../other-telemetry.js';
import type { FindRecorder, Recorder } from '../shared-hook.js';
import { TracedCall } from '../traced-call.js';
import type { HostTest } from './http-hosts.js';

/** The options of `httpCalls` after their check. */
export interface HttpSettings extends CallSettings {
  readonly propagatesTo: HostTest;
}

/** The code that made a request. */
export interface Caller {
  readonly recorder: Recorder<HttpSettings>;
  /** The events of a reused socket run in the async context of the request that opened it. */
  readonly context: CallerContext;
}

/** A request that is about to be sent. */
export interface RequestFacts {
  readonly method: string;
  /** Such as `https://example.com:8443`. */
  readonly origin: string;
  /** With its query. It is a whole URL if the request goes to a proxy. */
  readonly path: string;
  readonly socketPath?: string;
  /** Whether `origin` may lack the port although it is not the default one. */
  readonly isPortUnknown?: boolean;
  /** The header that the request already has. */
  readonly traceparent: string | undefined;
  /** Whether other instrumentation set that header, for a span of this request. */
  readonly hasOtherSpan: boolean;
}

/** The scheme, the host with its port, and the rest. Credentials are in no group. */
const URL_PARTS = /^(\w+):\/\/(?:[^/?#]*@)?([^/?#]*)([^#]*)/;
const PRINTABLE = /^[ -~]*$/;

let lastOrigin = { text: '', parts: [] as readonly string[] };

/** Consecutive calls often go to one origin, so the last one is remembered. */
function partsOfOrigin(text: string): readonly string[] {
  if (text !== lastOrigin.text) lastOrigin = { text, parts: URL_PARTS.exec(text) ?? [] };
  return lastOrigin.parts;
}

export const CALL_NOT_TRACED = 'an HTTP call could not be traced';

/** Returns who records a request that is made here and now, if anybody. */
export function recorderOfRequest(
  findRecorder: FindRecorder<HttpSettings>,
  scope: Scope | undefined,
): Recorder<HttpSettings> | undefined {
  const recorder = findRecorder(scope);
  return recorder?.pipeline.isLogging === false && !isTracingSuppressed() ? recorder : undefined;
}

/** Returns the place of the last header called `name`, in a list of names and values, or -1. */
export function indexOfHeader(headers: readonly unknown[], name: string): number {
  for (let index = headers.length - 2; index >= 0; index -= 2) {
    const each = headers[index] as string;
    if (each.length === name.length && each.toLowerCase() === name) return index;
  }
  return -1;
}

/** Returns the value of the last header called `name`, in a list of names and values. */
export function headerValue(headers: readonly unknown[], name: string): string | undefined {
  const index = indexOfHeader(headers, name);
  return index < 0 ? undefined : String(headers[index + 1]);
}

/** One HTTP request, from its headers to the end of the response. Only its constructor can throw. */
export class HttpCall {
  /** The headers to add to the request, if any. */
  readonly headers: TraceHeaders | undefined;
  private readonly traced: TracedCall;
  private readonly activity: Activity | undefined;
  private readonly scheme: string;
  private host: string;
  private readonly path: string;
  private status: number | undefined;
  private respondedAfterMs: number | undefined;
  private hasEnded = false;

  /** Call it in the caller's async context. */
  constructor(
    private readonly caller: Caller,
    private readonly request: RequestFacts,
  ) {
    const { recorder } = caller;
    const { scope } = caller.context;
    const { method, origin, path, traceparent, hasOtherSpan } = request;
    const isTunnel = method === 'CONNECT';
    const absolute = path.startsWith('/') ? null : URL_PARTS.exec(path);
    const parts = absolute ?? partsOfOrigin(origin);
    const scheme = parts[1] ?? 'http';
    const host = parts[2] ?? '';
    this.scheme = scheme;
    this.host = isTunnel && !absolute ? path.slice(path.lastIndexOf('@') + 1) : host;
    this.path = isTunnel || path === '*' ? '' : ((absolute ? parts[3] : path) ?? '');
    this.activity = scope?.activity;

    const other = hasOtherSpan ? parseTraceContext(traceparent) : undefined;
    const isInTrace = other?.activityId === this.activity?.id;
    const spanId = other && isInTrace ? other.spanId : undefined;
    const name = this.name();
    this.traced = new TracedCall(recorder, scope, { kind: 'http', name, hasOtherSpan, spanId });

    // The headers of a CONNECT are read by the proxy, and never reach the host.
    if (this.activity === undefined || traceparent !== undefined || isTunnel) return;
    const isPortKnown = absolute !== null || !request.isPortUnknown;
    if (recorder.settings.propagatesTo(host, isPortKnown ? scheme : undefined)) {
      this.headers = this.ownHeaders();
    }
  }

  /** Notes the head of the response, and the port that it came from. */
  respond(status: number | undefined, port?: number): void {
    if (this.hasEnded) return;
    this.status = status;
    this.respondedAfterMs = this.traced.operation.elapsedMs;
    const { isPortUnknown, path } = this.request;
    if (isPortUnknown && port && port !== 80 && port !== 443 && path.startsWith('/')) {
      this.host += `:${port}`;
    }
    // A body that nobody reads may never end.
    if (this.activity?.ended === false) (this.activity.unfinished ??= new Set()).add(this);
  }

  /** Ends it, because the whole response has come. */
  complete(): void {
    this.end(undefined, false);
  }

  /** Ends it with an error. A caller that has the status and cancels the body has not failed. */
  fail(error: unknown): void {
    const isCancel = (error as Error | undefined)?.name === 'AbortError';
    if (isCancel && this.status !== undefined) this.end(undefined, true);
    else this.end({ error }, false);
  }

  /** Ends it without the rest of the body. It is timed up to the head of the response. */
  abandon(): void {
    this.end(undefined, true, this.respondedAfterMs);
  }

  private end(failure: { error: unknown } | undefined, isCut: boolean, durationMs?: number): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    this.activity?.unfinished?.delete(this);
    const { status, traced } = this;
    const { method, socketPath } = this.request;
    const { context, recorder } = this.caller;
    try {
      const url = `${this.scheme}://${this.host}${this.path}`;
      const properties: Record<string, unknown> = { method, url, status };
      if (socketPath) properties.socketPath = socketPath;
      if (isCut) properties.unfinished = true;
      // eslint-disable-next-line @typescript-eslint/unbound-method
      context.run(traced.end, traced, [
        {
          properties,
          message: status === undefined ? this.name() : `${this.name()} ${status}`,
          failure: failure ?? ((status ?? 0) >= 500 ? { error: undefined } : undefined),
          durationMs,
        },
      ]);
    } catch (error) {
      recorder.pipeline.report(CALL_NOT_TRACED, error);
    }
  }

  private name(): string {
    const { path } = this;
    const query = path.indexOf('?');
    return `${this.request.method} ${this.host}${query < 0 ? path : path.slice(0, query)}`;
  }

  private ownHeaders(): TraceHeaders | undefined {
    const { bridged, scope } = this.traced.operation;
    const span = bridged?.context ?? contextOf(scope);
    // A bridge's state has not been through our parser, and clients do not check these headers.
    const isSafe = span?.state === undefined || PRINTABLE.test(span.state);
    return span && traceHeaders(isSafe ? span : { ...span, state: undefined });
  }
}
