import type { ServerResponse } from 'node:http';
import { type HttpContext, HttpError, sendJson } from '../serving/http-context.js';
import type { ViewerState } from './api-types.js';
import { entriesQuery } from './entries-query.js';
import type { EntryBuffer } from './entry-buffer.js';
import { streamEvents } from './event-stream.js';
import { checkLoopback, checkSameOrigin } from './origin-checks.js';
import { servePageFile } from './serve-page.js';

/** What the viewer shows, and to whom. */
export interface ViewerRoutesOptions {
  readonly buffer: EntryBuffer;
  readonly loopbackOnly: boolean;
  readonly state: () => ViewerState;
  /** Throws an `HttpError` unless the request may use the API. */
  readonly authorise?: (http: HttpContext) => Promise<void>;
  /** Serves `api/changes`. Absent while the viewer is read-only. */
  readonly changes?: (http: HttpContext, id: string | undefined) => Promise<void>;
}

const MAX_READERS = 32;

/** A reader must reconnect after this, so that access is checked again and stalled readers end. */
const MAX_READ_MS = 5 * 60_000;

const HEADERS = {
  'content-security-policy': [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
  ].join('; '),
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
  'cross-origin-resource-policy': 'same-origin',
  'x-robots-tag': 'noindex',
  'cache-control': 'no-store',
};

/**
 * The page and its API, with no knowledge of Nest: the module and `logwright view` both serve it.
 */
export class ViewerRoutes {
  private readonly readers = new Set<ServerResponse>();
  private closed = false;

  constructor(private readonly options: ViewerRoutesOptions) {}

  /** Answers a request, or throws an `HttpError`. */
  async serve(http: HttpContext): Promise<void> {
    const { incoming, outgoing, subpath } = http;
    for (const [name, value] of Object.entries(HEADERS)) outgoing.setHeader(name, value);
    // A page that keeps trying would keep its connection alive, and the server with it.
    if (this.closed) outgoing.shouldKeepAlive = false;
    if (this.options.loopbackOnly) checkLoopback(incoming);
    // The page's files hold no data, and a browser that navigates can send no token.
    if (!subpath.startsWith('/api/')) return servePageFile(http);

    checkSameOrigin(incoming);
    await this.options.authorise?.(http);
    // A guard may have responded, or the client may have left while the guard ran.
    if (outgoing.headersSent || incoming.socket.destroyed) return;
    const [isChanges, id] = /^\/api\/changes(?:\/([^/]+))?$/.exec(subpath) ?? [];
    if (isChanges === undefined) return this.read(http);
    if (this.options.changes) return this.options.changes(http, id);
    throw new HttpError(403, 'The viewer is read-only; its option control: true allows changes');
  }

  /** Disconnects every reader, since a server does not close while a response is open. */
  close(): void {
    this.closed = true;
    for (const reader of this.readers) reader.destroy();
  }

  private read(http: HttpContext): void {
    const { incoming, outgoing, subpath } = http;
    const { buffer, state } = this.options;
    if (!['/api/state', '/api/entries', '/api/stream'].includes(subpath)) {
      throw new HttpError(404, 'Not found');
    }
    if (incoming.method !== 'GET') throw new HttpError(405, 'Use GET', { allow: 'GET' });
    if (subpath === '/api/state') return sendJson(http, 200, state());

    const parameters = new URLSearchParams(/\?.*/.exec(incoming.url ?? '')?.[0]);
    const after = parameters.get('after') ?? undefined;
    if (subpath === '/api/stream') {
      this.addReader(outgoing);
      const resumed = incoming.headers['last-event-id'];
      return streamEvents(outgoing, buffer, state, resumed ? String(resumed) : after);
    }
    const { limit, test } = entriesQuery(parameters);
    this.addReader(outgoing);
    outgoing.writeHead(200, { 'content-type': 'application/json; charset=utf-8' });
    outgoing.end(buffer.read(after, limit, test).json);
  }

  private addReader(reader: ServerResponse): void {
    if (this.closed) throw new HttpError(503, 'The app is closing');
    if (this.readers.size >= MAX_READERS) {
      const message = `The viewer has ${MAX_READERS} readers already`;
      throw new HttpError(503, message, { 'retry-after': '5' });
    }
    this.readers.add(reader);
    const timer = setTimeout(() => {
      // A stalled reader would never read the end of the response.
      if (reader.writableLength > 0) reader.destroy();
      else reader.end();
    }, MAX_READ_MS).unref();
    reader.once('close', () => {
      clearTimeout(timer);
      this.readers.delete(reader);
    });
  }
}
