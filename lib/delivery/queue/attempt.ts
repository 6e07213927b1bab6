import type { LogEntry } from '../../core/entry/entry.js';
import { DeliveryError, isDeliveryError } from '../../core/sinks/delivery-error.js';

/** Sends a batch to a destination. It may throw, hang or return something that is not a promise. */
export type Send = (entries: readonly LogEntry[], signal: AbortSignal) => unknown;

/** An attempt got no answer. One cause is a batch that is too large for the connection. */
export class NoAnswerError extends DeliveryError {}

/** One call of `send`. It ends at the timeout or on `abort`, even if `send` ignores its signal. */
export class Attempt {
  /** Resolves with the failure, or with undefined if the entries were accepted. Never rejects. */
  readonly outcome: Promise<DeliveryError | undefined>;
  private readonly controller = new AbortController();
  private readonly timer: NodeJS.Timeout;
  private resolve!: (failure: DeliveryError | undefined) => void;

  constructor(send: Send, entries: readonly LogEntry[], timeoutMs: number) {
    this.outcome = new Promise((resolve) => (this.resolve = resolve));
    const onTimeout = (): void => this.abort(new NoAnswerError(`no answer within ${timeoutMs} ms`));
    this.timer = setTimeout(onTimeout, timeoutMs).unref();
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
