import { userInfo } from 'node:os';
import type { Properties } from '../core/entry/entry.js';
import type { ContextProvider, ProviderContext } from '../core/scope/context-provider.js';
import { Pipeline } from '../core/writer/pipeline.js';
import { type HttpRequest, routeOf, userIdOf } from './http-request.js';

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

/**
 * A context provider that adds `osAccount` and `nodeVersion`. Its name in options is `'process'`.
 */
export class ProcessContext implements ContextProvider {
  provide(): Properties {
    return { osAccount: osAccount(), nodeVersion: process.version };
  }
}

let account: string | undefined;

/** Returns the name of the account that the process runs under. */
export function osAccount(): string {
  try {
    return (account ??= userInfo().username);
  } catch {
    // A container often runs under a user id that has no name.
    return (account = process.env.USER ?? String(process.getuid?.() ?? ''));
  }
}

const OWN_FRAME = /^(?:Log|LogWriter|Operation)\.\w+ /;

/**
 * A context provider that adds `callStack`: the frames that led to the logging call, innermost
 * first. It is expensive. Its name in options is `'callStack'`.
 */
export class CallStackContext implements ContextProvider {
  provide(): Properties {
    const frames = framesBelow('log') ?? framesBelow('write') ?? [];
    const caller = frames.findIndex((frame) => !OWN_FRAME.test(frame));
    return { callStack: frames.slice(Math.max(caller, 0)) };
  }
}

/** Every entry passes through one of these two methods. For the other one, the stack is empty. */
function framesBelow(method: 'log' | 'write'): string[] | undefined {
  const holder: { stack?: unknown } = {};
  Error.captureStackTrace(holder, Reflect.get(Pipeline.prototype, method));
  const frames = String(holder.stack)
    .split(/\n +at /)
    .slice(1);
  return frames.length > 0 ? frames : undefined;
}

/** The name of a built-in context provider, for use in options and config files. */
export type ProviderName = 'request' | 'user' | 'process' | 'callStack';

export const NAMED_PROVIDERS: Readonly<Record<ProviderName, new () => object>> = {
  request: RequestContext,
  user: UserContext,
  process: ProcessContext,
  callStack: CallStackContext,
};
