import { EventEmitter } from 'node:events';
import { currentScope, innerScope } from '../../core/scope/scope.js';
import { pipelineOf } from '../../core/writer/pipeline.js';
import { runTraced } from '../../tracing/run-traced.js';
import { ownerOf } from '../app/live-apps.js';
import { type CallPlan, planCall, providersOf } from './call-plan.js';
import {
  addMethodMetadata,
  metadataOfClass,
  NO_METADATA,
  ownMetadata,
  takesClassDecorators,
} from './decorator-metadata.js';
import { copyMethodMetadata, declaringPrototype, type Method, methodsOf } from './methods.js';
import { runScoped } from './run-scoped.js';

const originals = new WeakMap<object, Method>();

/** A method that opens the scopes which its marks ask for, or just runs if it finds no writer. */
export function wrapMethod(holder: object, key: string | symbol, method: Method): Method {
  const original = originals.get(method) ?? method;
  // Planned at the first call, when every decorator has run, and for each subclass apart.
  const plans = new WeakMap<object, CallPlan>();
  const wrapper = copyMethodMetadata(method, function (this: unknown, ...args: unknown[]): unknown {
    const outerScope = currentScope();
    const pipeline = outerScope ? pipelineOf(outerScope) : ownerOf(this)?.writer.pipeline;
    if (pipeline === undefined) return original.apply(this, args);
    const prototype = (typeof this === 'object' && this && Reflect.getPrototypeOf(this)) || holder;
    let plan = plans.get(prototype);
    if (!plan) plans.set(prototype, (plan = planCall(prototype, holder, key, original)));
    const { metadata, open, describe } = plan;
    // Called from here, with no closure round the method: a stack trace has only ten frames.
    if (open)
      return runTraced(() => open(pipeline, outerScope, args), original, describe, this, args);
    const additions = {
      categories: metadata.categories,
      providers: providersOf(metadata, pipeline),
    };
    return runScoped(innerScope(pipeline, outerScope, additions), original, this, args);
  });
  originals.set(wrapper, original);
  return wrapper;
}

/** Wraps each method of a marked class. Inherited ones are wrapped here, never in the base class. */
export function wrapClass(prototype: object): void {
  if (metadataOfClass(prototype) === NO_METADATA) return;
  for (const [key, method] of methodsOf(prototype)) {
    const holder = declaringPrototype(prototype, key);
    if (!holder || holder === EventEmitter.prototype || !takesClassDecorators(key)) continue;
    const metadata = ownMetadata(holder, key);
    // Our wrapper is there already, perhaps under another library's; it sees the class's marks too.
    if (metadata && (holder === prototype || !originals.has(method))) continue;
    addMethodMetadata(prototype, key, metadata ?? NO_METADATA);
    const value = wrapMethod(prototype, key, method as Method);
    Object.defineProperty(prototype, key, { value, writable: true, configurable: true });
  }
}
