import type { Properties } from '../core/entry/entry.js';
import type { ContextProvider, ProviderContext } from '../core/scope/context-provider.js';
import { type HttpRequest, userIdOf } from './http-request.js';

/** Adds `userId` and `authenticated`, from `request.user`, inside an HTTP request. */
export class UserContext implements ContextProvider {
  provide(context: ProviderContext): Properties | undefined {
    const request = context.request as HttpRequest | undefined;
    if (!request) return undefined;
    const user = request.user ?? request.raw?.user;
    return { userId: userIdOf(user), authenticated: Boolean(user) };
  }
}
