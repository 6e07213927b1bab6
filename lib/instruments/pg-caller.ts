import { AsyncResource } from 'node:async_hooks';
import { currentScope, runInScope, type Scope } from '../core/scope/scope.js';
import type { CallSettings } from './call-options.js';
import type { Method } from './patch-method.js';
import type { FindRecorder, Recorder } from './shared-hook.js';

/**
 * The code that is calling pg. pg calls back in the async context of whoever opened the socket or
 * released the client, so each callback has to be brought back here.
 */
export class Caller {
  readonly scope: Scope | undefined = currentScope();
  readonly recorder: Recorder<CallSettings> | undefined;
  private context: AsyncResource | undefined;

  constructor(findRecorder: FindRecorder<CallSettings>) {
    this.recorder = findRecorder(this.scope);
  }

  /**
   * Prepares for a later `run`. A span bridge has a context of its own, in which another request's
   * span would become the parent, so with a bridge the whole async context is kept.
   */
  keep(): this {
    if (this.recorder?.pipeline.settings.spans) this.context ??= new AsyncResource('pgQueries');
    return this;
  }

  /** Calls `method` in the caller's scope, even if that is no scope or a listener's. */
  run(method: Method, self: unknown, args: unknown[]): unknown {
    return this.context
      ? this.context.runInAsyncScope(method, self, ...args)
      : runInScope(this.scope, Reflect.apply, method, self, args);
  }

  /** Returns a function that calls `callback` in the caller's scope. */
  bind(callback: Method): Method {
    const run = this.run.bind(this.keep());
    return function (...args) {
      return run(callback, this, args);
    };
  }
}
