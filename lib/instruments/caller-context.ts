import { AsyncResource } from 'node:async_hooks';
import { currentScope, runInScope, type Scope } from '../core/scope/scope.js';
import { pipelineOf } from '../core/writer/pipeline.js';
import { hasTelemetryContext } from './other-telemetry.js';
import { type Method, patchMethod } from './patch-method.js';

/**
 * Where the code that asked a client for something runs. A client answers in the async context of
 * its socket, or of whoever released the connection, so each answer has to be brought back here.
 */
export class CallerContext {
  readonly scope: Scope | undefined = currentScope();
  /** The whole async context. Keeping it is expensive, so that is done only if needed. */
  private readonly resource = readsOtherStores(this.scope)
    ? new AsyncResource('logwright')
    : undefined;

  /** Calls `method` in the caller's scope, even if that is no scope or a listener's. */
  run<This, Result>(
    method: (this: This, ...args: never[]) => Result,
    self: This,
    args: unknown[],
  ): Result {
    return this.resource
      ? this.resource.runInAsyncScope(method as (...args: unknown[]) => Result, self, ...args)
      : (runInScope(this.scope, Reflect.apply, method, self, args) as Result);
  }

  /** Returns a function that calls `callback` in the caller's scope. */
  wrap(callback: Method): Method {
    return wrapIn(this, callback);
  }
}

function wrapIn(context: CallerContext, callback: Method): Method {
  return function (...args) {
    return context.run(callback, this, args);
  };
}

/**
 * OpenTelemetry, a span bridge and context providers may read stores of their own, in which they would
 * find another request. Outside any scope, nothing says whether the writer has those.
 */
function readsOtherStores(scope: Scope | undefined): boolean {
  if (scope === undefined || scope.providers.length > 0 || hasTelemetryContext()) return true;
  const { spans, contextProviders } = pipelineOf(scope).settings;
  return spans !== undefined || contextProviders !== undefined;
}

/** Makes a method run its callback in its caller's context. Returns a function that undoes that. */
export function keepCallerContext(target: object, name: string): () => void {
  return patchMethod(target, name, (original, self, args) =>
    original.apply(self, withCallerContext(args)),
  );
}

/** Replaces the callback in `args`, if there is one, by one that runs in the current context. */
export function withCallerContext(args: unknown[]): unknown[] {
  const at = args.findIndex((arg) => typeof arg === 'function');
  if (at >= 0) args[at] = new CallerContext().wrap(args[at] as Method);
  return args;
}
