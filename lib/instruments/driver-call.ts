import type { Pipeline } from '../core/writer/pipeline.js';
import type { CallSettings } from './call-options.js';
import { CallerContext } from './caller-context.js';
import type { Method } from './patch-method.js';
import { withoutSentValues } from './sent-values.js';
import type { FindRecorder } from './shared-hook.js';
import { type CallEnd, type CallStart, TracedCall } from './traced-call.js';

export const NOT_TRACED = 'a query could not be traced';

/** A query that is traced in its caller's context. A fault in tracing it is reported, not thrown. */
export abstract class DriverCall extends CallerContext {
  private pipeline: Pipeline | undefined;
  private traced: TracedCall | undefined;

  get isRecorded(): boolean {
    return this.traced !== undefined;
  }

  /** Call it in this context. It does nothing if no writer records the current scope. */
  start(findRecorder: FindRecorder<CallSettings>): void {
    const { scope } = this;
    const recorder = findRecorder(scope);
    if (recorder === undefined) return;
    this.pipeline = recorder.pipeline;
    try {
      this.traced = new TracedCall(recorder, scope, this.describeStart());
    } catch (error) {
      this.report(error);
    }
  }

  /** Ends it, from any context. Only the first call has any effect. */
  end(result: unknown, failure?: CallEnd['failure']): void {
    const { traced } = this;
    if (traced === undefined) return;
    this.traced = undefined;
    try {
      // eslint-disable-next-line @typescript-eslint/unbound-method
      this.run(traced.end, traced, [this.describeEnd(result, failure)]);
    } catch (error) {
      this.report(error);
    }
  }

  /** Calls the driver's method, and ends with what it throws. */
  send<This>(method: Method<This>, self: This, args: unknown[]): unknown {
    try {
      return method.apply(self, args);
    } catch (error) {
      this.end(undefined, { error });
      throw error;
    }
  }

  protected abstract describeStart(): CallStart;
  protected abstract describeEnd(result: unknown, failure: CallEnd['failure']): CallEnd;

  /** Returns `error` without the `sent` values that it quotes, unless the options show them. */
  protected withoutSent(error: unknown, sent: unknown): unknown {
    const redact = this.pipeline?.settings.redact;
    return redact === false || redact?.sqlValues === false ? error : withoutSentValues(error, sent);
  }

  report(error: unknown): void {
    this.pipeline?.report(NOT_TRACED, error);
  }
}

/**
 * Returns a function that tells whether OpenTelemetry has wrapped a method, before or after us.
 * Call it before patching the method.
 */
export function otherSpanCheck(target: object, name: string): () => boolean {
  const methods = target as Record<string, { __wrapped?: unknown } | undefined>;
  const isWrapped = (): boolean => methods[name]?.__wrapped === true;
  return isWrapped() ? () => true : isWrapped;
}
