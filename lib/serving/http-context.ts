import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';

/** One request to an `Endpoint`, with its response, on Express or Fastify. */
export interface HttpContext {
  /** Node's own objects. Nothing has read the body. */
  readonly incoming: IncomingMessage;
  readonly outgoing: ServerResponse;
  /** Express's or Fastify's objects, which are what a guard or a user's hook expects. */
  readonly request: unknown;
  readonly response: unknown;
  /** What follows the endpoint's path, without the query: `''`, `'/'` or `'/api/stats'`, say. */
  readonly subpath: string;
}

/** Thrown while serving a request to answer it with a status and a message. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly headers: OutgoingHttpHeaders = {},
  ) {
    super(message);
  }
}

/** How long a client may go on sending a body that has been refused. */
const LINGER_MS = 10_000;

/** Answers with JSON, unless a guard or a timeout has answered already. */
export function sendJson(
  { incoming, outgoing }: HttpContext,
  status: number,
  body: unknown,
  headers: OutgoingHttpHeaders = {},
): void {
  if (outgoing.headersSent) return;
  const text = JSON.stringify(body);
  outgoing.writeHead(status, {
    'content-type': 'application/json; charset=utf-8',
    'content-length': Buffer.byteLength(text),
    'x-content-type-options': 'nosniff',
    'cache-control': 'no-store',
    ...headers,
  });
  outgoing.end(text);
  if (incoming.complete || incoming.destroyed) return;

  // Closing on a client that is still writing would reset the connection before it reads the
  // status. The rest of the body is discarded instead, for a while.
  const timer = setTimeout(() => incoming.complete || incoming.destroy(), LINGER_MS).unref();
  incoming.once('close', () => clearTimeout(timer)).resume();
}

/** Answers with a refusal, in the shape of Nest's own errors. */
export function sendError(http: HttpContext, { status, message, headers }: HttpError): void {
  sendJson(http, status, { statusCode: status, message }, headers);
}
