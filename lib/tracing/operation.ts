import { performance } from 'node:perf_hooks';
import type { Packed } from '../core/capture/bytes/output.js';
import { resolveLazy, valuesOf } from '../core/capture/call.js';
import { errorParts } from '../core/capture/errors.js';
import { RANK } from '../core/entry/levels.js';
import { CategoryChain } from '../core/routing/category-chain.js';
import {
  Activity,
  currentScope,
  innerScope,
  runInScope,
  type Scope,
  type SpanIds,
} from '../core/scope/scope.js';
import type { BridgedSpan } from '../core/scope/span-bridge.js';
import type { Pipeline } from '../core/writer/pipeline.js';
import { endBridged, startBridged } from './bridged-span.js';
import { isClientError, markLogged } from './failures.js';
import { newActivityId, newSpanId } from './ids.js';
import type { OperationOptions, OperationResult } from './operation-options.js';
import { KNOWN_FLAGS } from './trace-context.js';

/**
 * One traced piece of work: a scope with its own span, a duration, and `start` and `stop` entries.
 */
export class Operation {
  readonly scope: Scope;
  readonly activity: Activity;
  /** Whether it started the activity. Its `stop` entry is then the activity's closing entry. */
  readonly ownsActivity: boolean;
  private readonly parent: { readonly spanId: string } | undefined;
  readonly bridged: BridgedSpan | undefined;
  private startedAt = performance.now();
  private stopped = false;

  constructor(
    private readonly pipeline: Pipeline,
    readonly name: string,
    private readonly options: OperationOptions,
    current: Scope | undefined = currentScope(),
  ) {
    const outer = options.entryPoint ? undefined : current;
    const { remote, activityId } = options;
    const isOwn =
      remote ?? (options.newActivity || (activityId && activityId !== outer?.activity?.id));
    const continued = isOwn ? undefined : outer;
    const spans = options.isUnbridged ? undefined : pipeline.settings.spans;
    const bridging = spans && startBridged(pipeline, spans, name, options, current, continued);
    const caller = bridging?.caller ?? remote;
    this.bridged = bridging?.span;

    const inherited = continued?.activity;
    const context = this.bridged?.context ?? caller;
    const continues =
      inherited !== undefined && inherited.id === (context?.activityId ?? inherited.id);
    this.ownsActivity = !continues;
    this.activity = continues
      ? inherited
      : new Activity(
          context?.activityId ?? activityId ?? newActivityId(),
          context?.flags ?? KNOWN_FLAGS,
          context?.state,
        );
    this.parent = caller ?? (continues ? outer?.span : undefined);
    const span = new Span(this.activity.id, this.bridged?.context.spanId ?? options.spanId);
    this.scope = innerScope(pipeline, outer, options, this.activity, span);
    // A query or a call outside any activity is not one itself.
    if (!continues && options.outbound === undefined && !this.scope.inListener) {
      pipeline.volume.sampler?.begin(this.activity, options.names ?? ((): string[] => [name]));
    }
  }

  /** The time since it started, to the microsecond. */
  get elapsedMs(): number {
    return Math.round((performance.now() - this.startedAt) * 1000) / 1000;
  }

  /** Runs `work` inside this operation. */
  run<Result>(work: () => Result): Result {
    const { bridged } = this;
    return runInScope(this.scope, bridged ? () => bridged.run(work) : work);
  }

  /** Writes the `start` entry. */
  start(): void {
    const level = this.options.level === 'verbose' ? 'verbose' : 'debug';
    const { floor, settings } = this.pipeline;
    if (RANK[level] >= floor && settings.tracing !== false) this.write('start', { level });
  }

  /** Times the operation from now on. */
  restartClock(): void {
    this.startedAt = performance.now();
  }

  /** Ends it successfully. */
  succeed(properties?: unknown): void {
    this.stop({ level: this.options.level ?? 'info', properties });
  }

  /**
   * Ends it with an error. An inner operation logs only the error's name and message, since a
   * caller may still handle it. The last operation of an activity logs it in full.
   */
  fail(error: unknown): void {
    const failure = { error };
    if (!this.ownsActivity && !this.activity.ended) {
      this.stop({ level: 'warn', error: error ?? errorParts(error), isErrorBrief: true, failure });
      return;
    }
    const level = isClientError(error) ? 'warn' : 'error';
    if (this.stop({ level, error: error ?? String(error), failure })) markLogged(error);
  }

  /** Writes the `stop` entry, once. Returns true if a listener took it. */
  stop(result: OperationResult): boolean {
    if (this.stopped) return false;
    if (this.ownsActivity) this.activity.unfinished?.forEach((call) => call.abandon());
    const { floor, settings } = this.pipeline;
    // An error that occurs after its activity has ended will be in no other entry.
    const isClosing = this.ownsActivity || (result.failure !== undefined && !result.isErrorBrief);
    const isWanted = RANK[result.level] >= floor && (isClosing || settings.tracing !== false);
    const written = isWanted && this.write('stop', result);
    this.end(result);
    return written;
  }

  /** Ends it without an entry. */
  end(result?: OperationResult): void {
    if (this.stopped) return;
    this.stopped = true;
    if (this.ownsActivity) this.pipeline.end(this.activity);
    const { pipeline, bridged, name, options } = this;
    if (bridged) endBridged(pipeline, bridged, name, options, result ?? { level: 'info' });
  }

  private write(kind: 'start' | 'stop', result: OperationResult): boolean {
    const { pipeline, scope } = this;
    const chain = result.categories
      ? scope.categories.prependAll(result.categories)
      : scope.categories;
    const route = pipeline.router.route(CategoryChain.EMPTY, chain);
    return pipeline.write(result.level, route, scope, () => ({
      message: result.message ?? this.name,
      error: result.error,
      isErrorBrief: result.isErrorBrief,
      values: this.valuesOf(kind, result),
      details: {
        parentSpanId: this.parent?.spanId,
        kind,
        durationMs: kind === 'stop' ? (result.durationMs ?? this.elapsedMs) : undefined,
      },
    }));
  }

  private valuesOf(kind: 'start' | 'stop', result: OperationResult): readonly unknown[] {
    const own = valuesOf(resolveLazy(this.options.properties), resolveLazy(result.properties));
    const values = result.entryProperties ? [...own, result.entryProperties()] : own;
    const totals = kind === 'stop' && this.ownsActivity ? this.activity.totals : undefined;
    // The totals come first, so that a property of the app's with the same name wins.
    return totals ? [totals.properties(), ...values] : values;
  }
}

/**
 * A scope's ids. The span id is generated on first use, so a scope that writes nothing needs none.
 */
class Span implements SpanIds {
  packed: Packed | undefined;
  private text: string | undefined;

  constructor(
    readonly activityId: string,
    private id: string | undefined,
  ) {}

  get spanId(): string {
    return (this.id ??= newSpanId());
  }

  get json(): string {
    // `join` makes a flat string, which is faster for every entry of the scope to copy.
    return (this.text ??= [
      ',"activityId":"',
      this.activityId,
      '","spanId":"',
      this.spanId,
      '"',
    ].join(''));
  }
}
