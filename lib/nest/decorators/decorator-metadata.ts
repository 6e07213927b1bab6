import type { ContextProviderOption } from '../../config/options/logging-options.js';
import type { LevelName } from '../../core/entry/levels.js';
import type { TraceHeaders } from '../../tracing/trace-context.js';
import { declaringPrototype, methodsOf, prototypesOf } from './methods.js';

/** How `@Trace` records a call. */
export interface TraceOptions {
  /** The level of the `stop` entry. Default: `info`. */
  level?: LevelName;
  /**
   * Records the arguments as the property `args`, each under its parameter's name, so that they are
   * masked like other properties. A function receives the arguments, and returns what to record.
   * Default: `false`.
   */
  args?: boolean | ((...args: never[]) => unknown);
  /**
   * Records the result as the property `result`. With `true`, a string result is masked, since it
   * has no key that could show whether it is a secret. A function receives the result, and returns
   * what to record. Default: `false`.
   */
  result?: boolean | ((result: never) => unknown);
  /**
   * Returns the caller's `traceparent`, or its trace headers, from the method's arguments. The call
   * then continues the caller's activity.
   */
  traceparent?: (...args: never[]) => string | TraceHeaders | undefined;
}

/** What `@Trace`, `@LogCategory` and `@LogContext` have set on one class or one method. */
export interface DecoratorMetadata {
  readonly trace?: TraceOptions & { readonly operation?: string };
  readonly categories: readonly string[];
  readonly providers: readonly ContextProviderOption[];
}

export const NO_METADATA: DecoratorMetadata = { categories: [], providers: [] };

/**
 * Merges two. `inner` is nearer to the method, so its categories come first and its options win.
 */
export function mergeMetadata(
  outer: DecoratorMetadata,
  inner: DecoratorMetadata,
): DecoratorMetadata {
  return {
    trace: (outer.trace ?? inner.trace) && { ...outer.trace, ...inner.trace },
    categories: [...new Set([...inner.categories, ...outer.categories])],
    providers: [...new Set([...outer.providers, ...inner.providers])],
  };
}

const byClass = new WeakMap<object, DecoratorMetadata>();
const byMethod = new WeakMap<object, Map<PropertyKey, DecoratorMetadata>>();

/** Nest's lifecycle hooks, to which the decorators of a class do not apply. */
const LIFECYCLE_HOOKS: readonly PropertyKey[] = [
  'onModuleInit',
  'onApplicationBootstrap',
  'onModuleDestroy',
  'beforeApplicationShutdown',
  'onApplicationShutdown',
  'afterInit',
];

/** Whether the decorators of a class apply to its method of this name. */
export function takesClassDecorators(key: PropertyKey): boolean {
  return !LIFECYCLE_HOOKS.includes(key);
}

/** Adds to the metadata of the class that has this prototype. */
export function addClassMetadata(prototype: object, metadata: DecoratorMetadata): void {
  byClass.set(prototype, mergeMetadata(metadata, byClass.get(prototype) ?? NO_METADATA));
}

/** Adds to the metadata of a method. */
export function addMethodMetadata(
  prototype: object,
  key: PropertyKey,
  metadata: DecoratorMetadata,
): void {
  const methods = byMethod.get(prototype) ?? new Map<PropertyKey, DecoratorMetadata>();
  byMethod.set(
    prototype,
    methods.set(key, mergeMetadata(metadata, methods.get(key) ?? NO_METADATA)),
  );
}

/** Returns a method's metadata on exactly this prototype. Every wrapped method has some. */
export function ownMetadata(prototype: object, key: PropertyKey): DecoratorMetadata | undefined {
  return byMethod.get(prototype)?.get(key);
}

/**
 * Returns the metadata of a class and its base classes, or `NO_METADATA` itself if none has any.
 */
export function metadataOfClass(prototype: object): DecoratorMetadata {
  return [...prototypesOf(prototype)].reduceRight<DecoratorMetadata>((outer, each) => {
    const own = byClass.get(each);
    return own ? mergeMetadata(outer, own) : outer;
  }, NO_METADATA);
}

/**
 * Returns the metadata of a method that `holder` declares, merged with that of `prototype`'s class.
 */
export function metadataOf(
  prototype: object,
  key: PropertyKey,
  holder = declaringPrototype(prototype, key),
): DecoratorMetadata {
  const own = (holder && ownMetadata(holder, key)) ?? NO_METADATA;
  return takesClassDecorators(key) ? mergeMetadata(metadataOfClass(prototype), own) : own;
}

const byHandler = new WeakMap<object, WeakMap<object, DecoratorMetadata>>();

/** Returns the metadata of the method that Nest calls as `handler` on an instance of `type`. */
export function handlerMetadata(
  type: { prototype: object },
  handler: { name: string },
): DecoratorMetadata {
  let ofClass = byHandler.get(type);
  if (!ofClass) byHandler.set(type, (ofClass = new WeakMap()));
  let metadata = ofClass.get(handler);
  if (metadata) return metadata;
  // Instrumentation may pass Nest a wrapper of the method. The wrapper has the method's name.
  const key = [...methodsOf(type.prototype)].find(([, method]) => method === handler)?.[0];
  ofClass.set(handler, (metadata = metadataOf(type.prototype, key ?? handler.name)));
  return metadata;
}

/** Whether any decorator of ours is on the class, a base class or one of their methods. */
export function hasDecorators(prototype: object): boolean {
  return [...prototypesOf(prototype)].some((each) => byMethod.has(each));
}
