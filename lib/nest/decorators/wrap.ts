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

/** Wraps a method to open the scopes that its decorators ask for. With no writer, it just runs. */
export function wrapMethod(holder: object, key: string | symbol, method: Method): Method {
  const original = originals.get(method) ?? method;
  // A plan is made at the first call, when every decorator has run. Each subclass has its own.
  const plans = new WeakMap<object, CallPlan>();
  const wrapper = copyMethodMetadata(method, function (this: unknown, ...args: unknown[]): unknown {
    const outerScope = currentScope();
    const pipeline = outerScope ? pipelineOf(outerScope) : ownerOf(this)?.writer.pipeline;
    if (pipeline === undefined) return original.apply(this, args);
    const prototype = (typeof this === 'object' && this && Reflect.getPrototypeOf(this)) || holder;
    let plan = plans.get(prototype);
    if (!plan) plans.set(prototype, (plan = planCall(prototype, holder, key, original)));
    const { metadata, open, describe } = plan;
    // No closure is put around the method, since a stack trace has only ten frames.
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

/**
 * Wraps each method of a decorated class. An inherited method is wrapped on this prototype, so the
 * base class does not change.
 */
export function wrapClass(prototype: object): void {
  if (metadataOfClass(prototype) === NO_METADATA) return;
  for (const [key, method] of methodsOf(prototype)) {
    const holder = declaringPrototype(prototype, key);
    if (!holder || holder === EventEmitter.prototype || !takesClassDecorators(key)) continue;
    const metadata = ownMetadata(holder, key);
    // Our wrapper is already there, perhaps inside another library's, and reads the class's
    // metadata.
    if (metadata && (holder === prototype || !originals.has(method))) continue;
    addMethodMetadata(prototype, key, metadata ?? NO_METADATA);
    const value = wrapMethod(prototype, key, method as Method);
    Object.defineProperty(prototype, key, { value, writable: true, configurable: true });
  }
}
