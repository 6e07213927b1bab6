import { inspect } from 'node:util';
import type { ContextProviderOption } from '../../config/options/logging-options.js';
import { NAMED_PROVIDERS } from '../../context/providers.js';
import { LEVELS, parseLevel } from '../../core/entry/levels.js';
import { hasMethod } from '../../schema/plain-data.js';
import {
  markClass,
  markMethod,
  type Marks,
  NO_MARKS,
  ownMarks,
  type TraceOptions,
} from './decorator-metadata.js';
import type { Method } from './imitate.js';
import { wrapClass, wrapMethod } from './wrap.js';

/**
 * Runs a method, or each method of a class, in a timed scope. `operation` is its name and its
 * category, and defaults to `Class.method`.
 */
export function Trace(operation?: string, options?: TraceOptions): ClassDecorator & MethodDecorator;
export function Trace(options: TraceOptions): ClassDecorator & MethodDecorator;
export function Trace(
  first?: string | TraceOptions,
  second?: TraceOptions,
): ClassDecorator & MethodDecorator {
  if (typeof first === 'function') refuse('@Trace', first, 'an operation; write @Trace()');
  const trace =
    typeof first === 'string' ? { ...second, operation: first } : { ...first, ...second };
  if (trace.level !== undefined && !parseLevel(trace.level)) {
    refuse('@Trace level', trace.level, `a level; use one of ${LEVELS.join(', ')}`);
  }
  return decorator('@Trace', { ...NO_MARKS, trace });
}

/** Adds categories to all that is logged under a method, or under each method of a class. */
export function LogCategory(...names: string[]): ClassDecorator & MethodDecorator {
  for (const name of names) {
    if (typeof name !== 'string' || name === '') refuse('@LogCategory', name, 'a name');
  }
  return decorator('@LogCategory', { ...NO_MARKS, categories: names });
}

/** Adds providers' properties to all that is logged under a method, or each method of a class. */
export function LogContext(
  ...providers: ContextProviderOption[]
): ClassDecorator & MethodDecorator {
  for (const provider of providers) {
    const isNamed = typeof provider === 'string' && Object.hasOwn(NAMED_PROVIDERS, provider);
    if (isNamed || typeof provider === 'function' || hasMethod(provider, 'provide')) continue;
    const advice = 'a context provider; give a class or an object with provide(), or a function';
    refuse('@LogContext', provider, advice);
  }
  return decorator('@LogContext', { ...NO_MARKS, providers });
}

function refuse(where: string, value: unknown, wanted: string): never {
  throw new TypeError(`${where}: ${inspect(value, { depth: 0 })} is not ${wanted}`);
}

function decorator(name: string, marks: Marks): ClassDecorator & MethodDecorator {
  return (target: object, key?: string | symbol, descriptor?: PropertyDescriptor): void => {
    if (key === undefined) {
      const { prototype } = target as { prototype: object };
      markClass(prototype, marks);
      wrapClass(prototype);
      return;
    }
    if (typeof descriptor?.value !== 'function') refuse(name, key, 'a class or a method');
    // One wrapper serves all of a method's decorators.
    const isWrapped = ownMarks(target, key) !== undefined;
    markMethod(target, key, marks);
    if (!isWrapped) descriptor.value = wrapMethod(target, key, descriptor.value as Method);
  };
}
