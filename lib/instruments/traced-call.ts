import { type Level, RANK } from '../core/entry/levels.js';
import type { Scope } from '../core/scope/scope.js';
import type { Outbound } from '../core/scope/span-bridge.js';
import { Operation } from '../tracing/operation.js';
import type { CallSettings } from './call-options.js';
import { CallTotals, type Total } from './call-totals.js';
import type { Recorder } from './shared-hook.js';

const CATEGORIES: Readonly<Record<Outbound, readonly string[]>> = {
  sql: ['Sql'],
  redis: ['Redis'],
  http: ['HttpClient'],
};

/** A query or a call that is starting. */
export interface CallStart {
  readonly kind: Outbound;
  /** The message of its entries. */
  readonly name: string;
  /** A query's statement, without its values. Repeats of it are counted. */
  readonly statement?: string;
  /** Whether it waits on purpose, as `BLPOP` does, and so is never slow. */
  readonly isBlocking?: boolean;
  /** Whether OpenTelemetry's own instrumentation makes a span for it. */
  readonly hasOtherSpan?: boolean;
  /** The id of that span, if it is known. */
  readonly spanId?: string;
}

/** How a query or a call ended. */
export interface CallEnd {
  /** Those of the `stop` entry. `slow` is added to this object. */
  readonly properties: Record<string, unknown>;
  /** Default: the call's name. */
  readonly message?: string;
  /** Default: the time until now. */
  readonly durationMs?: number;
  /** Present if it failed. There may be no error, as for a response with the status 500. */
  readonly failure?: { readonly error: unknown };
}

/** One query or outgoing call: a scope with nothing inside it. */
export class TracedCall {
  readonly operation: Operation;
  private readonly total: Total | undefined;
  private readonly statementTotal: Total | undefined;
  private hasEnded = false;

  /** Writes the `start` entry. `scope` is that of the code that asked for the call. */
  constructor(
    private readonly recorder: Recorder<CallSettings>,
    scope: Scope | undefined,
    private readonly start: CallStart,
  ) {
    const { kind, name, statement, spanId } = start;
    const activity = scope?.activity;
    const options = {
      categories: CATEGORIES[kind],
      outbound: kind,
      // The polling of a client or a queue must not fill the other system with traces.
      isUnbridged: start.hasOtherSpan === true || activity === undefined,
      spanId,
      level: recorder.settings.level,
      // Without a scope, an operation would take the current one, which may be another request's.
      entryPoint: scope === undefined,
    };
    this.operation = new Operation(recorder.pipeline, name, options, scope);
    if (activity !== undefined && !activity.ended) {
      const totals = CallTotals.of(activity);
      this.total = kind === 'http' ? totals.calls : totals.queries;
      this.total.count++;
      this.statementTotal = statement === undefined ? undefined : totals.ofStatement(statement);
      if (this.statementTotal) this.statementTotal.count++;
    }
    this.operation.start();
  }

  /** Writes the `stop` entry. Only the first call has any effect. */
  end({ properties, message, failure, durationMs: given }: CallEnd): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    const durationMs = given ?? this.operation.elapsedMs;
    if (this.total) this.total.durationMs += durationMs;
    if (this.statementTotal) this.statementTotal.durationMs += durationMs;
    const { slow = Infinity } = this.recorder.settings;
    const isSlow = durationMs >= slow && this.start.isBlocking !== true;
    if (isSlow) properties.slow = true;
    this.operation.stop({
      level: isSlow || failure ? 'warn' : this.usualLevel(),
      message,
      properties,
      durationMs,
      // The caller may handle the error. If it does not, the closing entry has the rest of it.
      error: failure?.error ?? undefined,
      isErrorBrief: true,
      failure,
    });
  }

  /** Outside any activity, most calls are a pool's checks and a queue's polling. */
  private usualLevel(): Level {
    const { level = 'info' } = this.recorder.settings;
    return this.operation.ownsActivity && RANK[level] > RANK.debug ? 'debug' : level;
  }
}
