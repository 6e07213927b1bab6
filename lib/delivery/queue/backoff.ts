import type { DeliverySettings } from '../options.js';

/** The longest delay that a destination can ask for with one answer. */
const MAX_RETRY_AFTER_MS = 3_600_000;
/** The longest wait between attempts while a caller waits for the queue to empty. */
const MAX_DELAY_FOR_CALLER_MS = 1000;

/** When the next attempt may start after failures. Times are those of `performance.now()`. */
export class Backoff {
  private failures = 0;
  private retryAt = -Infinity;
  /** The end of a delay that the destination asked for. Nothing shortens it. */
  private requestedAt = -Infinity;

  constructor(private readonly settings: DeliverySettings) {}

  get dueAt(): number {
    return Math.max(this.retryAt, this.requestedAt);
  }

  /**
   * Records a failure. The delay doubles up to its cap, and is shortened at random by up to half,
   * so that many senders do not retry at the same moment.
   */
  fail(retryAfterMs: number | undefined, callerWaits: boolean): void {
    const { retryMinMs, retryMaxMs } = this.settings;
    const cap = callerWaits
      ? Math.min(retryMaxMs, Math.max(retryMinMs, MAX_DELAY_FOR_CALLER_MS))
      : retryMaxMs;
    const full = Math.min(retryMinMs * 2 ** Math.min(this.failures++, 40), cap);
    this.retryAt = performance.now() + full * (1 - Math.random() / 2);
    this.obey(retryAfterMs);
  }

  /** Records a delay that the destination asked for. */
  obey(retryAfterMs: number | undefined): void {
    if (retryAfterMs !== undefined && retryAfterMs > 0) {
      this.requestedAt = performance.now() + Math.min(retryAfterMs, MAX_RETRY_AFTER_MS);
    }
  }

  /** Allows one attempt now, unless the destination asked for a pause. */
  skip(): void {
    this.retryAt = -Infinity;
  }

  reset(): void {
    this.failures = 0;
  }
}
