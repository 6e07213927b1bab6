import type { ContextProviderOption } from '../../config/options/logging-options.js';
import type { LevelName } from '../../core/entry/levels.js';
import type { TraceHeaders } from '../../tracing/trace-context.js';
import { holderOf, methodsOf, prototypesOf } from './methods.js';

/** How `@Trace` records a call. */
export interface TraceOptions {
  /** The level of the `stop` entry. Default: `info`. */
  level?: LevelName;
  /**
   * Records the arguments as the property `args`, each under its parameter's name, so that they
   * are redacted like any others. A function is given them, and returns what to record.
   */
  args?: boolean | ((...args: never[]) => unknown);
  /**
   * Records the result as the property `result`. Bare text has no key to judge it by, so `true`
   * masks it. A function is given the result, and returns what to record.
   */
  result?: boolean | ((result: never) => unknown);
  /** Finds the caller's `traceparent`, or its trace headers, in the arguments, and continues them. */
  traceparent?: (...args: never[]) => string | TraceHeaders | undefined;
}

/** What the decorators say of one class or one method. */
export interface Marks {
  readonly trace?: TraceOptions & { readonly operation?: string };
  readonly categories: readonly string[];
  readonly providers: readonly ContextProviderOption[];
}

export const NO_MARKS: Marks = { categories: [], providers: [] };

/** Both as one. `inner` is the nearer to the method: its categories lead, and its settings win. */
export function mergeMarks(outer: Marks, inner: Marks): Marks {
  return {
    trace: (outer.trace ?? inner.trace) && { ...outer.trace, ...inner.trace },
    categories: [...new Set([...inner.categories, ...outer.categories])],
    providers: [...new Set([...outer.providers, ...inner.providers])],
  };
}

const classMarks = new WeakMap<object, Marks>();
const methodMarks = new WeakMap<object, Map<PropertyKey, Marks>>();

/** Methods that Nest calls on its own, which the decorators of a class leave alone. */
const LIFECYCLE_HOOKS: readonly PropertyKey[] = [
  'onModuleInit',
  'onApplicationBootstrap',
  'onModuleDestroy',
  'beforeApplicationShutdown',
  'onApplicationShutdown',
  'afterInit',
];

/** Whether the decorators of a class reach its method of this name. */
export function takesClassMarks(key: PropertyKey): boolean {
  return !LIFECYCLE_HOOKS.includes(key);
}

/** Adds to the marks of the class that has this prototype. */
export function markClass(prototype: object, marks: Marks): void {
  classMarks.set(prototype, mergeMarks(marks, classMarks.get(prototype) ?? NO_MARKS));
}

/** Adds to the marks of a method. */
export function markMethod(prototype: object, key: PropertyKey, marks: Marks): void {
  const methods = methodMarks.get(prototype) ?? new Map<PropertyKey, Marks>();
  methodMarks.set(prototype, methods.set(key, mergeMarks(marks, methods.get(key) ?? NO_MARKS)));
}

/** The marks that a method was given on this very prototype. Every wrapped method has some. */
export function ownMarks(prototype: object, key: PropertyKey): Marks | undefined {
  return methodMarks.get(prototype)?.get(key);
}

/** The marks of a class and of its base classes. `NO_MARKS` itself if there are none. */
export function marksOfClass(prototype: object): Marks {
  return [...prototypesOf(prototype)].reduceRight<Marks>((outer, each) => {
    const own = classMarks.get(each);
    return own ? mergeMarks(outer, own) : outer;
  }, NO_MARKS);
}

/** All that applies to a method, as `holder` declares it, on an instance of `prototype`. */
export function marksOf(
  prototype: object,
  key: PropertyKey,
  holder = holderOf(prototype, key),
): Marks {
  const own = (holder && ownMarks(holder, key)) ?? NO_MARKS;
  return takesClassMarks(key) ? mergeMarks(marksOfClass(prototype), own) : own;
}

const byHandler = new WeakMap<object, WeakMap<object, Marks>>();

/** The marks of the method that Nest calls as `handler`, on an instance of `type`. */
export function handlerMarks(type: { prototype: object }, handler: { name: string }): Marks {
  let ofClass = byHandler.get(type);
  if (!ofClass) byHandler.set(type, (ofClass = new WeakMap()));
  let marks = ofClass.get(handler);
  if (marks) return marks;
  // Instrumentation may give Nest a wrapper of the method, which has its name.
  const key = [...methodsOf(type.prototype)].find(([, method]) => method === handler)?.[0];
  ofClass.set(handler, (marks = marksOf(type.prototype, key ?? handler.name)));
  return marks;
}

/** Whether any decorator of ours is on the class, a base class or one of their methods. */
export function hasMarks(prototype: object): boolean {
  return [...prototypesOf(prototype)].some((each) => methodMarks.has(each));
}
