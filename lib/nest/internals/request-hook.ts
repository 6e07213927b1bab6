// An interceptor runs after middleware and guards, and not at all for a 404, bad JSON or a CORS
// preflight. The adapter's request hook runs before all of them.
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { AbstractHttpAdapter } from '@nestjs/core';
import type { App } from '../app/live-apps.js';
import { activityOf, openRequest, type Request } from '../entry-points/http.js';
import { reportMissing } from './report-missing.js';
import { shareHook } from './share-hook.js';

type Response = ServerResponse & { readonly raw?: ServerResponse };
type RequestHook = (request: Request, response: Response, next: () => void) => unknown;

interface Fastify {
  readonly server: Server;
  addHook(name: 'onRequest', hook: RequestHook): unknown;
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
  if (fastify) logEarlyAnswers(app, fastify.server);
  if (shareHook(adapter, 'onRequestHook', 'setOnRequestHook', hookBefore)) return;

  // Platform packages before 11.1.4 have no hook. main.ts has added nothing yet, so these come first.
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

/** Fastify answers a malformed URL, or a request that comes while it closes, before any hook. */
function logEarlyAnswers(app: App, server: Server): void {
  server.on('request', (message: IncomingMessage, response: ServerResponse) => {
    if (response.writableEnded && activityOf(message) === undefined) {
      openRequest(app, message as unknown as Request, message, response);
    }
  });
}
