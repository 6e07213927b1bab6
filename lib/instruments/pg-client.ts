import type { CallSettings } from './call-options.js';
import { type Method, patchMethod } from './patch-method.js';
import { Caller } from './pg-caller.js';
import { type Client, PgQuery, type QueryConfig } from './pg-query.js';
import { watchSubmittable } from './pg-submittable.js';
import type { FindRecorder } from './shared-hook.js';

/** Records each query of every client. Returns a function that undoes this. */
export function patchClient(
  prototype: { readonly query: unknown },
  findRecorder: FindRecorder<CallSettings>,
): () => void {
  return patchMethod<Client>(prototype, 'query', (original, client, args) => {
    const caller = new Caller(findRecorder);
    const query = new PgQuery(caller);
    query.attempt(() => {
      query.start(client, args, isWrapped(original) || isWrapped(prototype.query));
      const config = args[0] as QueryConfig | null | undefined;
      if (typeof config?.submit === 'function') watchSubmittable(config, query, caller.keep());
      else watchCallback(args, query, caller);
    });
    let result: unknown;
    try {
      result = original.apply(client, args);
    } catch (error) {
      query.fail(error);
      throw error;
    }
    if (!query.isRecorded || result === args[0] || !isPromise(result)) return result;
    // The caller gets the new promise, so a rejection that it ignores is still unhandled.
    return result.then(
      (value) => {
        query.succeed(value);
        return value;
      },
      (error: unknown) => {
        query.fail(error);
        throw error;
      },
    );
  });
}

/** OpenTelemetry marks its patch like this. It may be under ours or over it. */
function isWrapped(method: unknown): boolean {
  return (method as { __wrapped?: unknown }).__wrapped === true;
}

/** A client may have been given another kind of promise. */
function isPromise(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === 'function';
}

/** Replaces the callback that pg will use: the third argument, the second, or the config's. */
function watchCallback(args: unknown[], query: PgQuery, caller: Caller): void {
  const config = args[0] as QueryConfig | string | null | undefined;
  const index = args[2] ? 2 : typeof args[1] === 'function' ? 1 : 0;
  const callback = index > 0 ? args[index] : typeof config === 'object' && config?.callback;
  if (typeof callback !== 'function') return;
  caller.keep();
  function watched(this: unknown, ...results: unknown[]): unknown {
    if (results[0]) query.fail(results[0]);
    else query.succeed(results[1]);
    return caller.run(callback as Method, this, results);
  }
  args[index] = index > 0 ? watched : withCallback(config as object, watched);
}

/** The app may use its config again, and may have made it with a class that has getters. */
function withCallback(config: object, value: Method): unknown {
  return Object.create(Object.getPrototypeOf(config) as object | null, {
    ...Object.getOwnPropertyDescriptors(config),
    callback: { value, writable: true, enumerable: true, configurable: true },
  });
}
