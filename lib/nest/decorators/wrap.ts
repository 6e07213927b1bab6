import { EventEmitter } from 'node:events';
import { currentScope, innerScope } from '../../core/scope/scope.js';
import { pipelineOf } from '../../core/writer/pipeline.js';
import { runTraced } from '../../tracing/run-traced.js';
import { ownerOf } from '../app/live-apps.js';
import { type CallPlan, planCall, providersOf } from './call-plan.js';
import {
  markMethod,
  marksOfClass,
  NO_MARKS,
  ownMarks,
  takesClassMarks,
} from './decorator-metadata.js';
import { holderOf, imitate, type Method, methodsOf } from './methods.js';
import { runScoped } from './run-scoped.js';

const originals = new WeakMap<object, Method>();

/** A method that opens the scopes which its marks ask for, or just runs if it finds no writer. */
export function wrapMethod(holder: object, key: string | symbol, method: Method): Method {
  const original = originals.get(method) ?? method;
  // Planned at the first call, when every decorator has run, and for each subclass apart.
  const plans = new WeakMap<object, CallPlan>();
  const wrapper = imitate(method, function (this: unknown, ...args: unknown[]): unknown {
    const around = currentScope();
    const pipeline = around ? pipelineOf(around) : ownerOf(this)?.writer.pipeline;
    if (pipeline === undefined) return original.apply(this, args);
    const prototype = (typeof this === 'object' && this && Reflect.getPrototypeOf(this)) || holder;
    let plan = plans.get(prototype);
    if (!plan) plans.set(prototype, (plan = planCall(prototype, holder, key, original)));
    const { marks, open, describe } = plan;
    // Called from here, with no closure round the method: a stack trace has only ten frames.
    if (open) return runTraced(() => open(pipeline, around, args), original, describe, this, args);
    const additions = { categories: marks.categories, providers: providersOf(marks, pipeline) };
    return runScoped(innerScope(pipeline, around, additions), original, this, args);
  });
  originals.set(wrapper, original);
  return wrapper;
}

/** Wraps each method of a marked class. Inherited ones are wrapped here, never in the base class. */
export function wrapClass(prototype: object): void {
  if (marksOfClass(prototype) === NO_MARKS) return;
  for (const [key, method] of methodsOf(prototype)) {
    const holder = holderOf(prototype, key);
    if (!holder || holder === EventEmitter.prototype || !takesClassMarks(key)) continue;
    const marks = ownMarks(holder, key);
    // Our wrapper is there already, perhaps under another library's; it sees the class's marks too.
    if (marks && (holder === prototype || !originals.has(method))) continue;
    markMethod(prototype, key, marks ?? NO_MARKS);
    const value = wrapMethod(prototype, key, method as Method);
    Object.defineProperty(prototype, key, { value, writable: true, configurable: true });
  }
}
