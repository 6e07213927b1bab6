import type { Scope } from '../../core/scope/scope.js';
import type { Pipeline } from '../../core/writer/pipeline.js';
import type { OperationOptions } from '../../tracing/operation-options.js';
import { Operation } from '../../tracing/operation.js';
import { parseTraceContext, type TraceHeaders } from '../../tracing/trace-context.js';
import { isProcessor, isScheduled } from '../internals/metadata-keys.js';
import type { TraceOptions } from './decorator-metadata.js';
import type { Method } from './methods.js';

type BackgroundOptions = Pick<
  OperationOptions,
  'entryPoint' | 'inbound' | 'newActivity' | 'remote'
> & {
  properties?: object;
};
type OpenCall = (
  args: unknown[],
  outerScope: Scope | undefined,
  pipeline: Pipeline,
) => BackgroundOptions;

/** The fields that are read from a BullMQ job. */
interface Job {
  readonly id?: unknown;
  readonly name?: unknown;
  readonly queueName?: unknown;
  readonly attemptsMade?: unknown;
  readonly data?: TraceHeaders | null;
}

/**
 * Returns extra options for a traced method that is an entry point: a BullMQ processor, a method
 * with a `traceparent` option, or a scheduled method. Returns `undefined` for any other method.
 */
export function backgroundOptions(
  prototype: object,
  key: string | symbol,
  findCaller: TraceOptions['traceparent'],
): OpenCall | undefined {
  if (key === 'process' && isProcessor(prototype.constructor)) {
    return (args, _outerScope, pipeline) => {
      const { id, name, queueName, attemptsMade, data } = (args[0] ?? {}) as Job;
      const attempt = typeof attemptsMade === 'number' ? attemptsMade + 1 : undefined;
      const caller = findCaller ? callerIn(args, findCaller, pipeline) : data;
      return {
        entryPoint: true,
        inbound: { kind: 'message', properties: { transport: 'bullmq', pattern: queueName } },
        remote: parseTraceContext(caller?.traceparent, caller?.tracestate),
        properties: { queue: queueName, job: name, jobId: id, attempt },
      };
    };
  }
  if (findCaller) {
    return (args, _outerScope, pipeline) => {
      const { traceparent, tracestate } = callerIn(args, findCaller, pipeline) ?? {};
      const remote = parseTraceContext(traceparent, tracestate);
      return { remote, newActivity: Boolean(traceparent) };
    };
  }
  if (!isScheduled(Reflect.get(prototype, key))) return undefined;
  // A timer keeps the scope that started it, so a call from an activity that has ended starts a new
  // one. A call from a running activity is part of that activity.
  return (_args, outerScope) => ({ entryPoint: outerScope?.activity?.ended ?? false });
}

function callerIn(
  args: unknown[],
  find: NonNullable<TraceOptions['traceparent']>,
  pipeline: Pipeline,
): TraceHeaders | undefined {
  try {
    const found = (find as Method)(...args) as string | TraceHeaders | undefined;
    return typeof found === 'string' ? { traceparent: found } : found;
  } catch (error) {
    pipeline.report("@Trace's traceparent function threw, so no caller was continued", error);
    return undefined;
  }
}

const MAX_FAILURES = 100;
const listenerFailures = new Map<unknown, unknown>();

/**
 * The operation of an `@OnEvent` listener. Nest reports a listener's error by its stack alone, so
 * this remembers the error by its stack. The logger bridge can then tell that it is already logged.
 */
export class ListenerOperation extends Operation {
  override fail(error: unknown): void {
    super.fail(error);
    if (listenerFailures.size >= MAX_FAILURES) listenerFailures.clear();
    const { stack } = (error ?? {}) as { stack?: unknown };
    if (typeof stack === 'string') listenerFailures.set(stack, error);
  }
}

/** Returns and forgets the error with this stack, if a traced listener has just thrown it. */
export function takeListenerFailure(stack: unknown): unknown {
  const error = listenerFailures.get(stack);
  listenerFailures.delete(stack);
  return error;
}
