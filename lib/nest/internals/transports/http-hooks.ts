// Opens an activity for each HTTP request, and keeps the request's code in it. An interceptor
// cannot do this: it runs after middleware and guards, and not at all for a 404, bad JSON or a CORS
// preflight. The adapter's request hook runs before all of them.
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { AbstractHttpAdapter } from '@nestjs/core';
import type { App } from '../../app/live-apps.js';
import { copyMethodMetadata, type Method } from '../../decorators/methods.js';
import { activityOf, openRequest, type Request } from '../../entry-points/http.js';
import { InboundActivity } from '../../entry-points/inbound-activity.js';
import { reportMissing } from '../report-missing.js';
import { shareHook } from './share-hook.js';

type Response = ServerResponse & { readonly raw?: ServerResponse };
type RequestHook = (request: Request, response: Response, next: () => void) => unknown;
type SendHook = (request: Request, reply: unknown, payload: unknown, next: () => void) => void;

interface Fastify {
  readonly server: Server;
  addHook(name: 'onRequest', hook: RequestHook): unknown;
  addHook(name: 'onSend', hook: SendHook): unknown;
  hasReplyDecorator(name: string): boolean;
}

/** Makes each request an activity, before any middleware runs. */
export function hookRequests(app: App, adapter: AbstractHttpAdapter): void {
  const type = adapter.getType();
  const hookBefore =
    (other?: RequestHook): RequestHook =>
    (request, response, next) => {
      const proceed = other ? (): unknown => other.call(adapter, request, response, next) : next;
      // Looking for a field that Express's objects lack is slow.
      const message = (type === 'express' ? request : (request.raw ?? request)) as IncomingMessage;
      const raw = type === 'express' ? response : (response.raw ?? response);
      return openRequest(app, request, message, raw).operation.run(proceed);
    };

  const fastify = type === 'fastify' ? adapter.getInstance<Fastify>() : undefined;
  if (fastify) logEarlyResponses(app, fastify.server);
  if (shareHook(adapter, 'onRequestHook', 'setOnRequestHook', hookBefore)) return;

  // Platform packages before 11.1.4 have no hook. main.ts has added nothing yet, so these come
  // first.
  if (fastify) fastify.addHook('onRequest', hookBefore());
  else if (type === 'express') adapter.use(hookBefore());
  else {
    reportMissing(app, {
      missing: `the ${type} adapter has no request hook`,
      effect: 'an activity starts only at the handler, and other requests get no entry',
      update: "the adapter's package",
    });
  }
}

/** Fastify responds before any hook to a malformed URL, and to a request while it is closing. */
function logEarlyResponses(app: App, server: Server): void {
  server.on('request', (message: IncomingMessage, response: ServerResponse) => {
    if (response.writableEnded && activityOf(message) === undefined) {
      openRequest(app, message as unknown as Request, message, response);
    }
  });
}

/**
 * `@fastify/compress` turns a response's text into bytes in each route's last hook, before Node's
 * response sees it. Call this after main.ts has added its own hooks, which may change the text.
 */
export function watchBeforeCompression(adapter: AbstractHttpAdapter): void {
  if (adapter.getType() !== 'fastify') return;
  const fastify = adapter.getInstance<Fastify>();
  if (!fastify.hasReplyDecorator('compress')) return;
  fastify.addHook('onSend', (request, _reply, payload, next) => {
    activityOf(request)?.responseBody?.keep(payload);
    next();
  });
}

const VERBS = [
  'get',
  'post',
  'put',
  'patch',
  'delete',
  'head',
  'options',
  'search',
  'query',
  'all',
];

/**
 * Restores the request's activity in each route that is added from now on.
 *
 * Middleware loses the activity if it calls `next` from the callback of a shared connection, as
 * session stores do. An interceptor could restore it only after the guards, so the adapter's
 * methods are replaced on the instance, and wrap each route that Nest adds. If the adapter lacks
 * one of these methods, those routes stay in whatever activity the middleware left them in.
 */
export function resumeInRoutes(adapter: AbstractHttpAdapter): void {
  const methods = adapter as unknown as Record<string, Method | undefined>;
  for (const verb of VERBS) {
    const add = methods[verb];
    if (add === undefined) continue;
    methods[verb] = function (...args): unknown {
      const handler = args.at(-1) as Method;
      // A router or an app is an object as well as a function, so it is not wrapped.
      if (typeof handler === 'function' && !('handle' in handler)) {
        args[args.length - 1] = inRequestActivity(handler);
      }
      return add.apply(this, args);
    };
  }
}

/**
 * Restores the activity for what Express serves without a route: a 404, or a GraphQL driver's
 * middleware. It is added after the routes, so that their requests do not pass through one more
 * layer.
 */
export function resumeAfterRoutes(adapter: AbstractHttpAdapter): void {
  if (adapter.getType() !== 'express') return;
  adapter.use(inRequestActivity((_request, _response, next) => (next as () => void)()));
}

function inRequestActivity(handler: Method): Method {
  return copyMethodMetadata(handler, function (this: unknown, ...args: unknown[]): unknown {
    const inbound = activityOf(args[0] as object);
    if (inbound === undefined) return handler.apply(this, args);
    const { operation } = inbound;
    if (inbound !== InboundActivity.current())
      return operation.run(() => handler.apply(this, args));
    const { bridged } = operation;
    return bridged?.resume
      ? bridged.resume(() => handler.apply(this, args))
      : handler.apply(this, args);
  });
}
