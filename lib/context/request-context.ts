import type { Properties } from '../core/entry/entry.js';
import type { ContextProvider, ProviderContext } from '../core/scope/context-provider.js';
import { type HttpRequest, routeOf } from './http-request.js';

/**
 * A context provider that adds `method`, `route`, `clientAddress`, `userAgent` and `referrer`
 * inside an HTTP request. Its name in options is `'request'`.
 */
export class RequestContext implements ContextProvider {
  provide(context: ProviderContext): Properties | undefined {
    const request = context.request as HttpRequest | undefined;
    if (!request) return undefined;
    return {
      method: request.method,
      route: routeOf(request),
      clientAddress: request.ip ?? request.socket?.remoteAddress,
      userAgent: request.headers?.['user-agent'],
      referrer: request.headers?.referer,
    };
  }
}
