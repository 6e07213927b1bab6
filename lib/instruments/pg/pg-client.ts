import { currentScope } from '../../core/scope/scope.js';
import type { CallSettings } from '../call-options.js';
import { NOT_TRACED, otherSpanCheck } from '../driver-call.js';
import { type Method, patchMethod } from '../patch-method.js';
import type { FindRecorder } from '../shared-hook.js';
import { type Client, PgQuery, type QueryConfig } from './pg-query.js';
import { watchSubmittable } from './pg-submittable.js';

/** Records each query of every client. Returns a function that undoes this. */
export function patchClient(
  prototype: { readonly query: unknown },
  findRecorder: FindRecorder<CallSettings>,
): () => void {
  const hasOtherSpan = otherSpanCheck(prototype, 'query');
  return patchMethod<Client>(prototype, 'query', (original, client, args) => {
    let query: PgQuery | undefined;
    try {
      query = PgQuery.of(client, args, hasOtherSpan());
      query?.start(findRecorder);
      const config = args[0] as QueryConfig | null | undefined;
      if (query && typeof config?.submit === 'function') watchSubmittable(config, query);
      else if (query) watchCallback(args, query);
    } catch (error) {
      findRecorder(currentScope())?.pipeline.report(NOT_TRACED, error);
    }
    if (query === undefined) return original.apply(client, args);
    const result = query.send(original, client, args);
    return query.isRecorded && result !== args[0] && isPromise(result)
      ? endWith(result, query)
      : result;
  });
}

/** The caller gets the new promise, so a rejection that it ignores is still unhandled. */
function endWith(result: PromiseLike<unknown>, query: PgQuery): PromiseLike<unknown> {
  return result.then(
    (value) => {
      query.end(value);
      return value;
    },
    (error: unknown) => {
      query.end(undefined, { error });
      throw error;
    },
  );
}

/** A client may have been given another kind of promise. */
function isPromise(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === 'function';
}

/** Replaces the callback that pg will use: the third argument, the second, or the config's. */
function watchCallback(args: unknown[], query: PgQuery): void {
  const config = args[0] as QueryConfig | string | null | undefined;
  const index = args[2] ? 2 : typeof args[1] === 'function' ? 1 : 0;
  const callback = index > 0 ? args[index] : typeof config === 'object' && config?.callback;
  if (typeof callback !== 'function') return;
  function watched(this: unknown, ...results: unknown[]): unknown {
    if (results[0]) query.end(undefined, { error: results[0] });
    else query.end(results[1]);
    return query.run(callback as Method, this, results);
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
