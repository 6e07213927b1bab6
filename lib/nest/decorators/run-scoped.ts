import { Observable } from 'rxjs';
import { currentScope, runInScope, type Scope } from '../../core/scope/scope.js';
import { isPlainObservable } from '../../tracing/run-traced.js';

/** Runs `work` in a scope that is not timed. An Observable is subscribed to in that scope too. */
export function runScoped<Result>(
  scope: Scope,
  work: (...args: never[]) => Result,
  self?: unknown,
  args: readonly unknown[] = [],
): Result {
  const result = runInScope(scope, Reflect.apply, work, self, args) as Result;
  if (!isPlainObservable(result)) return result;
  return new Observable((subscriber) => {
    // The subscriber's callbacks run in the subscriber's own scope.
    const outside = currentScope();
    return runInScope(scope, () =>
      result.subscribe({
        next: (value) => runInScope(outside, () => subscriber.next(value)),
        error: (error: unknown) => runInScope(outside, () => subscriber.error(error)),
        complete: () => runInScope(outside, () => subscriber.complete()),
      }),
    );
  }) as Result;
}
