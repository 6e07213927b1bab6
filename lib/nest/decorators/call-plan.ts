import { parseLevel } from '../../core/entry/levels.js';
import type { ContextProvider } from '../../core/scope/context-provider.js';
import type { Scope } from '../../core/scope/scope.js';
import type { Pipeline } from '../../core/writer/pipeline.js';
import type { OperationOptions } from '../../tracing/operation-options.js';
import { Operation } from '../../tracing/operation.js';
import type { DescribeResult } from '../../tracing/run-traced.js';
import { providersWithoutApp } from '../app/context-providers.js';
import { appOf } from '../app/live-apps.js';
import { isEventListener } from '../internals/metadata-keys.js';
import { backgroundOptions, ListenerOperation } from './background-work.js';
import { type DecoratorMetadata, metadataOf } from './decorator-metadata.js';
import { declaringPrototype, type Method } from './methods.js';
import { argumentRecorder, resultRecorder } from './recording.js';

/** What the calls of a decorated method have in common. */
export interface CallPlan {
  readonly metadata: DecoratorMetadata;
  /** Opens the operation of one call. Absent without `@Trace`. */
  readonly open?: (pipeline: Pipeline, outerScope: Scope | undefined, args: unknown[]) => Operation;
  readonly describe?: DescribeResult;
}

/** Computes, once, what all calls of a method on instances of `prototype` have in common. */
export function planCall(
  prototype: object,
  holder: object,
  key: string | symbol,
  original: Method,
): CallPlan {
  const metadata = metadataOf(prototype, key, holder);
  const { trace } = metadata;
  if (trace === undefined) return { metadata };

  // A method that is reached through `super` is named after the class that declares it.
  const owner = declaringPrototype(prototype, key) === holder ? prototype : holder;
  const className = typeof owner === 'function' ? owner.name : owner.constructor.name;
  const name = trace.operation ?? `${className}.${typeof key === 'symbol' ? key.description : key}`;
  const fixed = { categories: [name, ...metadata.categories], level: parseLevel(trace.level) };
  const recordArguments = argumentRecorder(trace.args, original, owner.constructor, key);
  const background = backgroundOptions(owner, key, trace.traceparent);
  const OperationClass = isEventListener(Reflect.get(owner, key)) ? ListenerOperation : Operation;
  const variesByCall = recordArguments ?? background ?? metadata.providers.length > 0;

  const open: CallPlan['open'] = (pipeline, outerScope, args) => {
    if (!variesByCall) return new OperationClass(pipeline, name, fixed, outerScope);
    const extra = background?.(args, outerScope, pipeline);
    const options: OperationOptions = {
      ...fixed,
      ...extra,
      providers: providersOf(metadata, pipeline),
      properties: recordArguments
        ? (): object => ({ ...extra?.properties, args: recordArguments(args) })
        : extra?.properties,
    };
    return new OperationClass(pipeline, name, options, outerScope);
  };
  return { metadata, open, describe: resultRecorder(trace.result) };
}

/** Returns the context providers that the decorators name, built by the writer's app. */
export function providersOf(
  { providers }: DecoratorMetadata,
  pipeline: Pipeline,
): readonly ContextProvider[] | undefined {
  if (providers.length === 0) return undefined;
  return (
    appOf(pipeline)?.contextProviders(providers) ?? providersWithoutApp(providers, pipeline.report)
  );
}
