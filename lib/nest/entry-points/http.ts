import { errorMonitor } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import type { TLSSocket } from 'node:tls';
import { type HttpRequest, routeOf } from '../../context/http-request.js';
import type { Level } from '../../core/entry/levels.js';
import type { Inbound } from '../../core/scope/span-bridge.js';
import type { App } from '../app/live-apps.js';
import type { RequestBody } from './bodies/request-body.js';
import type { ResponseBody } from './bodies/response-body.js';
import { type Bodies, InboundActivity } from './inbound-activity.js';
import { type HeaderReader, sentHeaders } from './sent-headers.js';

const ACTIVITY = Symbol('request activity');

/** The fields that are read from a request of Node, Express or Fastify. */
export interface Request extends HttpRequest {
  readonly headers: IncomingMessage['headers'];
  readonly method: string;
  readonly url: string;
  readonly originalUrl?: string;
  /** Follows the platform's setting for trusted proxies. */
  readonly protocol?: string;
  readonly raw?: IncomingMessage;
  readonly res?: { readonly locals?: Holder };
}

type Holder = { [ACTIVITY]?: RequestActivity };

/**
 * Returns the object that stores a request's activity. Express gives each request its own hidden
 * class, so adding a field to one takes microseconds; `res.locals` is meant for such data. On other
 * platforms it is Node's request.
 */
function holderOf(request: Request): Holder {
  return request.res?.locals ?? ((request.raw ?? request) as Holder);
}

/** The activity of Node's request or of the platform's, once it has been opened. */
export function activityOf(request: object): RequestActivity | undefined {
  return holderOf(request as Request)[ACTIVITY];
}

/**
 * Opens a request's activity, which closes with the response. `message` and `response` are Node's
 * own objects. It may be open already: another hook may chain with ours, and apps may be nested.
 */
export function openRequest(
  app: App,
  request: Request,
  message: IncomingMessage,
  response: ServerResponse,
): RequestActivity {
  return (holderOf(request)[ACTIVITY] ??= new RequestActivity(app, request, message, response));
}

/**
 * Calls `openRequest` with a handler's first two arguments, if they are a request and a response.
 */
export function openHandlersRequest(
  app: App,
  first: unknown,
  second: unknown,
): RequestActivity | undefined {
  const request = first as Request | undefined;
  const reply = second as (ServerResponse & { raw?: ServerResponse }) | undefined;
  const response = reply?.raw ?? reply;
  if (!request?.headers || typeof response?.setHeader !== 'function') return undefined;
  return openRequest(app, request, request.raw ?? (first as IncomingMessage), response);
}

/**
 * Omits a request's closing entry, whatever its status. The library's own endpoints use it. It
 * takes Node's request or the platform's, at any time before the response ends.
 */
export function skipRequestLog(request: object): void {
  const activity = activityOf(request);
  if (activity) activity.omitted = true;
}

const HTTP: Inbound = { kind: 'http' };

/** One HTTP request. */
export class RequestActivity extends InboundActivity {
  private readonly url: string;
  /** When a streamed body failed: before the headers, while the app can still respond, or after. */
  private bodyFailed: 'early' | 'late' | undefined = undefined;
  private unwatch: (() => void) | undefined = undefined;
  /** These three are absent unless `requests.bodies` or `requests.slow` needs them. */
  private readonly sentHeader: HeaderReader | undefined = undefined;
  private readonly requestBody: RequestBody | undefined = undefined;
  readonly responseBody: ResponseBody | undefined = undefined;

  constructor(
    app: App,
    private readonly request: Request,
    message: IncomingMessage,
    private readonly response: ServerResponse,
  ) {
    const { method, headers } = request;
    const url = request.originalUrl ?? request.url;
    const inbound = app.writer.pipeline.settings.spans
      ? { ...HTTP, properties: { method, url, scheme: schemeOf(request, message) } }
      : HTTP;
    super(app, method, headers, inbound);
    this.url = url;
    const { activity } = this.operation;
    activity.request = request;

    const { responseHeader, bodies, slowMs } = app.settings;
    // Set on Node's response, so that it is sent even if a handler bypasses the platform.
    if (responseHeader !== undefined && !response.headersSent) {
      response.setHeader(responseHeader, activity.id);
    }
    if (headers['content-length'] !== undefined || headers['transfer-encoding'] !== undefined) {
      this.bindEvents(message);
    }
    if (bodies !== undefined || slowMs !== undefined) {
      this.sentHeader = sentHeaders(response);
      this.requestBody = bodies?.watchRequest(request, message);
      this.responseBody = bodies?.watchResponse(response);
    }
    // HTTP/2 finishes a response whose stream was reset, too.
    response.on('finish', () =>
      this.end(message.httpVersionMajor === 2 && !response.writableEnded),
    );
    response.on('close', () => this.end(true));
    response.on('pipe', (body: Readable) => this.watchBody(body));
  }

  /**
   * Returns the names that `requests.skip` is matched against: the path and, once one has matched,
   * the route, each alone and after the method.
   */
  private names(): string[] {
    const method = this.operation.name;
    return [pathOf(this.url), this.matchedRoute()].flatMap((name) =>
      name ? [name, `${method} ${name}`] : [],
    );
  }

  /** Returns the pattern of the route that has matched so far. It may be called at any time. */
  private matchedRoute(): string | undefined {
    const route = routeOf(this.request);
    if (this.routed || this.request.raw !== undefined) return route;
    // Nest mounts middleware as Express routes, whose patterns do not show which handler responded.
    return this.hasFailed || route?.includes('*') ? undefined : route;
  }

  protected namesOnceKnown(): readonly string[] | undefined {
    // Fastify has chosen the route before any hook runs.
    return this.routed || this.closed || this.request.raw ? this.names() : undefined;
  }

  protected isLongLived(): boolean {
    // `requests.slow` may have been set after the request opened.
    const type = this.sentHeader?.('content-type') ?? this.response.getHeader('content-type');
    return /^text\/event-stream/i.test(String(type));
  }

  protected readBodies(): Bodies {
    const { sentHeader } = this;
    return {
      request: this.requestBody?.read(this.routed),
      response: sentHeader && this.responseBody?.read(this.operation.name, sentHeader),
    };
  }

  /**
   * A streamed body that fails half way reaches no filter, and would look like a client that left.
   */
  private watchBody(body: Readable): void {
    if (this.closed) return;
    const failed = (error: unknown): void => {
      this.bodyFailed = this.response.headersSent ? 'late' : 'early';
      if (this.bodyFailed === 'late') this.failOutside(error);
      else this.recordHandlerError(error);
    };
    // Unlike an `error` listener, a monitor does not make the error count as handled.
    body.on(errorMonitor, failed);
    // The stream may outlive this response, as a live feed does, so the listener must be removed.
    const { unwatch } = this;
    this.unwatch = (): void => {
      unwatch?.();
      body.off(errorMonitor, failed);
    };
  }

  private end(aborted: boolean): void {
    if (this.closed) return;
    this.unwatch?.();
    const { response, url } = this;
    const method = this.operation.name;
    const status = aborted && !response.headersSent ? undefined : response.statusCode;
    const route = this.matchedRoute();
    const name = `${method} ${route ?? pathOf(url)}`;
    const { skips } = this.app.settings;
    this.close({
      category: 'Http',
      message: `${name} ${aborted ? 'aborted' : status}`,
      spanName: route === undefined ? method : name,
      properties: { method, url, route, status, aborted: aborted || undefined },
      level: this.levelOf(status ?? 0, aborted),
      skipped: skips !== undefined && this.names().some(skips),
    });
  }

  private levelOf(status: number, aborted: boolean): Level | undefined {
    if (status >= 500 || this.bodyFailed === 'late' || (this.bodyFailed && aborted)) return 'error';
    return status >= 400 || (aborted && !this.hasFailed) ? 'warn' : undefined;
  }
}

function schemeOf(request: Request, { socket }: IncomingMessage): string {
  return request.protocol ?? ((socket as TLSSocket | undefined)?.encrypted ? 'https' : 'http');
}

function pathOf(url: string): string {
  const query = url.indexOf('?');
  return query < 0 ? url : url.slice(0, query);
}
