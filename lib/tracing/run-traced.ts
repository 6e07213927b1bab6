import { types } from 'node:util';
import { isObservable, Observable } from 'rxjs';
import { currentScope, runInScope } from '../core/scope/scope.js';
import type { Operation } from './operation.js';

const NO_ARGUMENTS: readonly unknown[] = [];

/** Returns the properties that a result adds to the `stop` entry. */
export type DescribeResult = (result: unknown) => unknown;

/**
 * Runs `work` in an operation that ends when its result settles. The caller sees the same outcome
 * as without tracing. `open` is called again for each later subscription to an Observable.
 */
export function runTraced<Result>(
  open: () => Operation,
  work: (...args: never[]) => Result,
  describe?: DescribeResult,
  self?: unknown,
  args: readonly unknown[] = NO_ARGUMENTS,
): Result {
  const operation = open();
  operation.start();
  let result: Result;
  try {
    // Avoid a closure where possible, so that stack traces keep more of the user's frames.
    result = (
      operation.bridged
        ? operation.run((): unknown => Reflect.apply(work, self, args))
        : runInScope(operation.scope, Reflect.apply, work, self, args)
    ) as Result;
  } catch (error) {
    operation.fail(error);
    throw error;
  }

  if (isPlainPromise(result)) {
    // The caller gets the derived promise, so a rejection that it ignores is still unhandled.
    return result.then(
      (value) => {
        operation.succeed(describe?.(value));
        return value;
      },
      (error: unknown) => {
        operation.fail(error);
        throw error;
      },
    ) as Result;
  }
  if (isPlainObservable(result)) return timeSubscriptions(result, operation, open) as Result;
  operation.succeed(describe?.(result));
  return result;
}

/** A subclass, or a promise with its own methods, would lose them if it were replaced. */
function isPlainPromise(value: unknown): value is Promise<unknown> {
  return (
    typeof value === 'object' &&
    (value instanceof Promise || types.isPromise(value)) &&
    value.constructor.name === 'Promise' &&
    Object.keys(value).length === 0
  );
}

/** Whether `value` can be replaced by another Observable without the caller losing any feature. */
export function isPlainObservable(value: unknown): value is Observable<unknown> {
  if (typeof value !== 'object' || !isObservable(value) || 'connect' in value) return false;
  // Piping a Subject returns another Subject, but callers only subscribe to that one.
  return !('next' in value) || Reflect.get(value, 'operator') !== undefined;
}

function timeSubscriptions(
  source: Observable<unknown>,
  first: Operation,
  open: () => Operation,
): Observable<unknown> {
  let unused: Operation | undefined = first;
  return new Observable((subscriber) => {
    const operation = unused ?? open();
    if (unused) operation.restartClock();
    else operation.start();
    unused = undefined;

    // What the subscriber does with a value is its own work, not this operation's.
    const outside = currentScope();
    const subscription = operation.run(() =>
      source.subscribe({
        next: (value) => runInScope(outside, () => subscriber.next(value)),
        error: (error: unknown) => {
          operation.fail(error);
          runInScope(outside, () => subscriber.error(error));
        },
        complete: () => {
          operation.succeed();
          runInScope(outside, () => subscriber.complete());
        },
      }),
    );
    return () => {
      operation.run(() => subscription.unsubscribe());
      operation.succeed({ unsubscribed: true });
    };
  });
}
