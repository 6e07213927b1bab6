import type { LogEntry } from '../../core/entry/entry.js';
import { DeliveryError, isDeliveryError } from '../../core/sinks/delivery-error.js';

/** Gives a batch to a destination. Nothing is assumed of it: it may throw, hang or not be async. */
export type Send = (entries: readonly LogEntry[], signal: AbortSignal) => unknown;

/** The failure of an attempt that got no answer, which a batch too large for the link can cause. */
export class Unanswered extends DeliveryError {}

/** One call of `send`. It ends at the timeout or on `abort`, whether `send` heeds its signal or not. */
export class Attempt {
  /** The failure, or nothing once the destination has the entries. Never rejects. */
  readonly outcome: Promise<DeliveryError | undefined>;
  private readonly controller = new AbortController();
  private readonly timer: NodeJS.Timeout;
  private resolve!: (failure: DeliveryError | undefined) => void;

  constructor(send: Send, entries: readonly LogEntry[], timeoutMs: number) {
    this.outcome = new Promise((resolve) => (this.resolve = resolve));
    const late = (): void => this.abort(new Unanswered(`no answer within ${timeoutMs} ms`));
    this.timer = setTimeout(late, timeoutMs).unref();
    new Promise((resolve) => resolve(send(entries, this.controller.signal))).then(
      () => this.end(undefined),
      (error: unknown) => this.end(asDeliveryError(error)),
    );
  }

  abort(reason: DeliveryError): void {
    this.end(reason);
    this.controller.abort(reason);
  }

  private end(failure: DeliveryError | undefined): void {
    clearTimeout(this.timer);
    this.resolve(failure);
  }
}

function asDeliveryError(error: unknown): DeliveryError {
  if (isDeliveryError(error)) return error;
  const { message, code } = Object(error) as { message?: unknown; code?: unknown };
  // A refused connection to a name with several addresses has a code, and an empty message.
  const text = [message, code, error].find((each) => typeof each === 'string' && each !== '');
  return new DeliveryError((text as string | undefined) ?? 'send failed', { cause: error });
}
