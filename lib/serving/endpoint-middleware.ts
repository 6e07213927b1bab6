import type { ApplicationConfig, HttpAdapterHost } from '@nestjs/core';
import type { IncomingMessage, OutgoingHttpHeader, ServerResponse } from 'node:http';
import type { Report } from '../core/sinks/sink.js';
import { skipRequestLog } from '../nest/entry-points/http.js';
import { onHttpAdapter } from '../nest/internals/boot-events.js';
import { type HttpContext, HttpError, sendError } from './http-context.js';

/** What is served at a path. */
export interface Endpoint {
  /** Without the global prefix. Slashes at its ends do not matter. */
  readonly path: string;
  /** Whether it also serves the paths below `path`. */
  readonly subpaths: boolean;
  /** Requests with other methods are left to the app. Default: all methods. */
  readonly methods?: readonly string[];
  /** Answers the request, or throws an `HttpError`. */
  serve(http: HttpContext): Promise<void>;
  /** Called with any other error. The client gets a 500. */
  readonly report: Report;
}

type Next = () => void;

interface Express {
  use(middleware: (request: IncomingMessage, response: ServerResponse, next: Next) => void): void;
}

interface FastifyReply {
  readonly raw: ServerResponse;
  getHeaders(): Record<string, OutgoingHttpHeader | undefined>;
}

interface Fastify {
  addHook(
    name: 'onRequest',
    hook: (request: { readonly raw: IncomingMessage }, reply: FastifyReply, next: Next) => void,
  ): void;
}

function joinPaths(...paths: string[]): string {
  const segments = paths.flatMap((path) => path.split('/')).filter((segment) => segment !== '');
  return segments.map((segment) => `/${segment}`).join('');
}

/**
 * Serves an endpoint in an Express or Fastify app, before the app's body parsers, router, global
 * guards and interceptors. Create it in a provider's constructor, so that it comes before whatever
 * main.ts adds, and call `open` from `onModuleInit`. Its requests have no closing entry.
 */
export class EndpointMiddleware {
  /** The full path, with the global prefix, once it is open. `''` is the root. */
  base: string | undefined;
  private readonly isAttachedEarly: boolean;

  constructor(
    private readonly host: HttpAdapterHost,
    private readonly config: ApplicationConfig,
    private readonly endpoint: Endpoint,
  ) {
    this.isAttachedEarly = onHttpAdapter(host, () => this.attach());
  }

  /** Starts serving. An app with no HTTP server, such as a script's context, serves nothing. */
  open(): void {
    const type = this.host.httpAdapter?.getType();
    if (type !== undefined && type !== 'express' && type !== 'fastify') {
      throw new Error(`${this.endpoint.path} can be served on Express or Fastify, not on ${type}`);
    }
    if (!this.isAttachedEarly) this.attach();
    const path = joinPaths(this.endpoint.path);
    const excluded = this.config
      .getGlobalPrefixOptions()
      .exclude?.some(({ pathRegex }) => pathRegex.test(path || '/'));
    this.base = excluded ? path : joinPaths(this.config.getGlobalPrefix(), path);
  }

  private attach(): void {
    const adapter = this.host.httpAdapter;
    if (adapter?.getType() === 'express') {
      adapter.getInstance<Express>().use((request, response, next) => {
        const subpath = this.subpathOf(request);
        if (subpath === undefined) return next();
        void this.serve({ incoming: request, outgoing: response, request, response, subpath });
      });
    } else if (adapter?.getType() === 'fastify') {
      adapter.getInstance<Fastify>().addHook('onRequest', (request, response, next) => {
        const subpath = this.subpathOf(request.raw);
        if (subpath === undefined) return next();
        for (const [name, value] of Object.entries(response.getHeaders())) {
          if (value !== undefined) response.raw.setHeader(name, value);
        }
        void this.serve({
          incoming: request.raw,
          outgoing: response.raw,
          request,
          response,
          subpath,
        });
      });
    }
  }

  private subpathOf({ url = '', method = '' }: IncomingMessage): string | undefined {
    const { base } = this;
    if (base === undefined || !url.startsWith(base)) return undefined;
    if (this.endpoint.methods?.includes(method) === false) return undefined;
    const [rest = ''] = url.slice(base.length).split('?', 1);
    const isOurs = rest === '' || (this.endpoint.subpaths ? rest.startsWith('/') : rest === '/');
    return isOurs ? rest : undefined;
  }

  private async serve(http: HttpContext): Promise<void> {
    skipRequestLog(http.incoming);
    try {
      await this.endpoint.serve(http);
    } catch (error) {
      if (error instanceof HttpError) return sendError(http, error);
      this.endpoint.report(`a request to ${this.base || '/'} failed`, error);
      sendError(http, new HttpError(500, 'Internal server error'));
    }
  }
}
