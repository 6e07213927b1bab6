/**
 * What the queue should do about a failed `send`.
 *
 * - `retry`: keep the entries and send them again later.
 * - `too-large`: send them in smaller batches.
 * - `rejected`: an entry may be invalid. The queue drops one only if the destination accepts others
 *   and still refuses it alone. If it refuses everything, all are kept.
 */
export type DeliveryErrorKind = 'retry' | 'too-large' | 'rejected';

/** The second argument of `new DeliveryError()`. */
export interface DeliveryErrorOptions {
  /** Default: `retry`. */
  readonly kind?: DeliveryErrorKind;
  /** The minimum time to wait before the next attempt. Default: the queue's own backoff. */
  readonly retryAfterMs?: number;
  /** The original error. */
  readonly cause?: unknown;
}

// A registered symbol, so that an error from another copy of the package is recognised too.
const BRAND = Symbol.for('nestjs-logwright.DeliveryError');

/**
 * A `BatchListener` throws this to tell the delivery queue what to do with a failed batch.
 *
 * `writer.ingest` rejects with one too. There, `retry` means that the same call may succeed later,
 * and `rejected` means that some entries were dropped as invalid and the rest were delivered.
 * @example throw new DeliveryError('rate limited', { kind: 'retry', retryAfterMs: 30_000 });
 */
export class DeliveryError extends Error {
  override readonly name = 'DeliveryError';
  readonly kind: DeliveryErrorKind;
  readonly retryAfterMs: number | undefined;

  constructor(message: string, options: DeliveryErrorOptions = {}) {
    super(message, options.cause === undefined ? undefined : { cause: options.cause });
    this.kind = options.kind ?? 'retry';
    this.retryAfterMs = options.retryAfterMs;
    Object.defineProperty(this, BRAND, { value: true });
  }
}

/** Whether a thrown value is a `DeliveryError`, of this copy of the package or of another. */
export function isDeliveryError(value: unknown): value is DeliveryError {
  return typeof value === 'object' && value !== null && BRAND in value;
}
