import type { Properties } from '../core/entry/entry.js';
import type { ContextProvider, ProviderContext } from '../core/scope/context-provider.js';
import { type HttpRequest, userIdOf } from './http-request.js';

/**
 * A context provider that adds `userId` and `authenticated`, from `request.user`, inside an HTTP
 * request. Its name in options is `'user'`.
 */
export class UserContext implements ContextProvider {
  provide(context: ProviderContext): Properties | undefined {
    const request = context.request as HttpRequest | undefined;
    if (!request) return undefined;
    const user = request.user ?? request.raw?.user;
    return { userId: userIdOf(user), authenticated: Boolean(user) };
  }
}
