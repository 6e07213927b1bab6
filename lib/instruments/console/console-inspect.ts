import { inspect } from 'node:util';
import type { ClassFormatter } from '../../core/capture/capture-rules.js';
import { unreadable } from '../../core/capture/errors.js';
import { isOrdinaryInstance } from '../../core/capture/replacements.js';

const MAX_DEPTH = 32;
const MAX_OBJECTS = 100_000;

type Inspectable = { [inspect.custom]?: (...args: unknown[]) => unknown; unref?: unknown };

/**
 * Returns `values`, with each object that has `util.inspect.custom` replaced by what that returns.
 * Classes use the method to keep secrets from `console`, so they must not reach the log either.
 * Only lists and objects that contain such an object are copied.
 */
export function asInspected(
  values: unknown[],
  formatters: readonly ClassFormatter[] = [],
): unknown[] {
  const results = new Map<object, unknown>();

  function visit(value: unknown, depth: number): unknown {
    if (typeof value !== 'object' || value === null) return value;
    if (results.has(value)) return results.get(value);
    if (formatters.some((each) => value instanceof each.class)) return value;
    // An object that is not searched cannot be logged, since it may contain such an object.
    if (depth > MAX_DEPTH || results.size >= MAX_OBJECTS) return '[Object]';
    results.set(value, '[Circular]');
    const options = { depth: 2, stylize: (text: string): string => text };
    const view = hasOwnView(value) ? value[inspect.custom]?.(2, options, inspect) : value;
    const result = view === value ? withMembers(value, depth) : visit(view, depth + 1);
    results.set(value, result);
    return result;
  }

  function withMembers(value: object, depth: number): object {
    if (!Array.isArray(value) && !isOrdinaryInstance(value)) return value;
    let copy: object | undefined;
    for (const key of Object.keys(value)) {
      // A getter is left for the capture to call, once.
      const member: unknown = Object.getOwnPropertyDescriptor(value, key)?.value;
      const result = visit(member, depth + 1);
      if (Object.is(result, member)) continue;
      copy ??= Array.isArray(value) ? [...(value as unknown[])] : { ...value };
      Object.defineProperty(copy, key, { value: result });
    }
    return copy ?? value;
  }

  return values.map((value) => {
    try {
      return visit(value, 0);
    } catch (thrown) {
      return unreadable(thrown);
    }
  });
}

/** Errors, timers and Node's tagged classes have the method too, but the capture knows them better. */
function hasOwnView(value: Inspectable): value is Required<Inspectable> {
  return (
    typeof value[inspect.custom] === 'function' &&
    !(Symbol.toStringTag in value || value instanceof Error || 'unref' in value)
  );
}
