import { inspect } from 'node:util';
import type { ContextProviderOption } from '../../config/options/logging-options.js';
import { NAMED_PROVIDERS } from '../../context/providers.js';
import { LEVELS, parseLevel } from '../../core/entry/levels.js';
import { hasMethod } from '../../schema/plain-data.js';
import {
  addClassMetadata,
  addMethodMetadata,
  type DecoratorMetadata,
  NO_METADATA,
  ownMetadata,
  type TraceOptions,
} from './decorator-metadata.js';
import type { Method } from './methods.js';
import { wrapClass, wrapMethod } from './wrap.js';

/**
 * Runs a method, or each method of a class, in a timed scope. `operation` is the scope's name and
 * its category. Default: `Class.method`.
 *
 * @example
 * `@Trace('charge card', { args: true }) async charge(orderId: string) {}`
 */
export function Trace(operation?: string, options?: TraceOptions): ClassDecorator & MethodDecorator;
/**
 * Runs a method, or each method of a class, in a timed scope named `Class.method`.
 *
 * @example
 * `@Trace({ level: 'debug', result: (order: Order) => order.id }) create(cart: Cart) {}`
 */
export function Trace(options: TraceOptions): ClassDecorator & MethodDecorator;
export function Trace(
  first?: string | TraceOptions,
  second?: TraceOptions,
): ClassDecorator & MethodDecorator {
  if (typeof first === 'function') throwInvalid('@Trace', first, 'an operation; write @Trace()');
  const trace =
    typeof first === 'string' ? { ...second, operation: first } : { ...first, ...second };
  if (trace.level !== undefined && !parseLevel(trace.level)) {
    throwInvalid('@Trace level', trace.level, `a level; use one of ${LEVELS.join(', ')}`);
  }
  return decorator('@Trace', { ...NO_METADATA, trace });
}

/**
 * Adds categories to every entry that is logged while a method runs. On a class, it applies to each
 * method.
 *
 * @example
 * `@LogCategory('Payments') export class RefundsController {}`
 */
export function LogCategory(...names: string[]): ClassDecorator & MethodDecorator {
  for (const name of names) {
    if (typeof name !== 'string' || name === '') throwInvalid('@LogCategory', name, 'a name');
  }
  return decorator('@LogCategory', { ...NO_METADATA, categories: names });
}

/**
 * Adds the properties from context providers to every entry that is logged while a method runs. On
 * a class, it applies to each method.
 *
 * @example
 * `@LogContext(TenantProvider, () => ({ region: 'eu' })) export class OrdersController {}`
 */
export function LogContext(
  ...providers: ContextProviderOption[]
): ClassDecorator & MethodDecorator {
  for (const provider of providers) {
    const isNamed = typeof provider === 'string' && Object.hasOwn(NAMED_PROVIDERS, provider);
    if (isNamed || typeof provider === 'function' || hasMethod(provider, 'provide')) continue;
    const advice = 'a context provider; give a class or an object with provide(), or a function';
    throwInvalid('@LogContext', provider, advice);
  }
  return decorator('@LogContext', { ...NO_METADATA, providers });
}

function throwInvalid(where: string, value: unknown, wanted: string): never {
  throw new TypeError(`${where}: ${inspect(value, { depth: 0 })} is not ${wanted}`);
}

function decorator(name: string, metadata: DecoratorMetadata): ClassDecorator & MethodDecorator {
  return (target: object, key?: string | symbol, descriptor?: PropertyDescriptor): void => {
    if (key === undefined) {
      const { prototype } = target as { prototype: object };
      addClassMetadata(prototype, metadata);
      wrapClass(prototype);
      return;
    }
    if (typeof descriptor?.value !== 'function') throwInvalid(name, key, 'a class or a method');
    // One wrapper serves all of a method's decorators.
    const isWrapped = ownMetadata(target, key) !== undefined;
    addMethodMetadata(target, key, metadata);
    if (!isWrapped) descriptor.value = wrapMethod(target, key, descriptor.value as Method);
  };
}
