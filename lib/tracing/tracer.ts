import { AsyncResource } from 'node:async_hooks';
import { type LevelName, parseLevel } from '../core/entry/levels.js';
import { currentScope } from '../core/scope/scope.js';
import type { LogWriter } from '../core/writer/log-writer.js';
import type { Pipeline } from '../core/writer/pipeline.js';
import { parseActivityId } from './ids.js';
import type { OperationOptions } from './operation-options.js';
import { Operation } from './operation.js';
import { outgoingHeaders } from './outgoing-headers.js';
import { runTraced } from './run-traced.js';
import { parseTraceContext, type TraceHeaders } from './trace-context.js';

/** How `tracer.trace` opens its scope. */
export interface ScopeOptions {
  /** Runs the scope in the activity of this id: a UUID, or the 32 hex digits of a trace id. */
  activityId?: string;
  /** Continues the activity of a job or a message. An invalid value starts a new activity. */
  traceparent?: string;
  /** The W3C `tracestate` that came with `traceparent`. */
  tracestate?: string;
  /** The level of the `stop` entry. Default: `info`. */
  level?: LevelName;
  /** Properties for the scope's `start` and `stop` entries. */
  properties?: object | (() => object);
}

/**
 * Opens scopes, and reads and passes on the current activity. Inject it, or use
 * `new Tracer(writer)`.
 */
export class Tracer {
  readonly #pipeline: Pipeline;

  constructor(writer: LogWriter) {
    this.#pipeline = writer.pipeline;
  }

  /** The current activity's id, or `undefined` outside any scope. */
  get activityId(): string | undefined {
    return this.#pipeline.settings.spans?.active()?.activityId ?? currentScope()?.activity?.id;
  }

  /**
   * Runs `work` in a timed scope whose category is `operation`, and returns its result. If that is
   * a promise or an Observable, the scope ends when it does.
   * @example await tracer.trace('ImportPrices', () => importPrices(file));
   */
  trace<Result>(operation: string, work: () => Result, options?: ScopeOptions): Result {
    const name = String(operation);
    const current = currentScope();
    const resolved = options ? this.#resolve(name, options) : { categories: [name] };
    return runTraced(() => new Operation(this.#pipeline, name, resolved, current), work);
  }

  /**
   * Adds `properties` to every later entry of this activity. Does nothing outside one.
   * @example tracer.set({ tenantId });
   */
  set(properties: object): void {
    const activity = currentScope()?.activity;
    if (activity)
      activity.properties = this.#pipeline.maker.extend(activity.properties, properties);
  }

  /**
   * Returns a function that runs `callback` in the current scope, whoever calls it. Use it for the
   * callbacks of a pool or an emitter.
   * @example emitter.on('done', tracer.bind(() => log.info('done')));
   */
  bind<This, Args extends unknown[], Result>(
    callback: (this: This, ...args: Args) => Result,
  ): (this: This, ...args: Args) => Result {
    // A resource keeps every async context, including OpenTelemetry's active span.
    const resource = new AsyncResource('logwright');
    function bound(this: This, ...args: Args): Result {
      return resource.runInAsyncScope(callback, this, ...args);
    }
    // Express and others tell kinds of callback apart by their length.
    return Object.defineProperty(bound, 'length', { value: callback.length });
  }

  /**
   * Returns `traceparent` and `tracestate` for one outgoing call. It is empty outside an activity.
   * @example await queue.add('send', { to, ...tracer.headers() });
   */
  headers(): TraceHeaders {
    return outgoingHeaders(this.#pipeline);
  }

  #resolve(name: string, options: ScopeOptions): OperationOptions {
    const { traceparent, tracestate, properties } = options;
    const activityId = parseActivityId(options.activityId);
    const badId = options.activityId !== undefined && activityId === undefined;
    if (badId) {
      this.#pipeline.report('an activityId was not a UUID or 32 hex digits, so a new one was used');
    }
    const level = parseLevel(options.level);
    if (options.level !== undefined && level === undefined) {
      this.#pipeline.report(
        `a scope's level "${String(options.level)}" is not one, so info was used`,
      );
    }
    const remote = activityId ? undefined : parseTraceContext(traceparent, tracestate);
    const newActivity = badId || (!activityId && Boolean(traceparent));
    return { categories: [name], activityId, remote, newActivity, level, properties };
  }
}
