import type { DeliverySettings } from '../options.js';

/** A destination cannot silence its queue for longer than this with one answer. */
const LONGEST_RETRY_AFTER_MS = 3_600_000;
/** The longest wait between attempts while a caller waits for the queue to empty. */
const LONGEST_HURRIED_MS = 1000;

/** When the next attempt may start after failures. Times are those of `performance.now()`. */
export class Backoff {
  private failures = 0;
  private retryAt = -Infinity;
  /** What the destination asked for, which nothing shortens. */
  private askedAt = -Infinity;

  constructor(private readonly settings: DeliverySettings) {}

  get dueAt(): number {
    return Math.max(this.retryAt, this.askedAt);
  }

  /** The wait doubles up to its cap, less up to a half so that many senders do not keep step. */
  fail(retryAfterMs: number | undefined, hurried: boolean): void {
    const { retryMinMs, retryMaxMs } = this.settings;
    const cap = hurried
      ? Math.min(retryMaxMs, Math.max(retryMinMs, LONGEST_HURRIED_MS))
      : retryMaxMs;
    const full = Math.min(retryMinMs * 2 ** Math.min(this.failures++, 40), cap);
    this.retryAt = performance.now() + full * (1 - Math.random() / 2);
    this.obey(retryAfterMs);
  }

  /** Notes a wait that the destination asked for. */
  obey(retryAfterMs: number | undefined): void {
    if (retryAfterMs !== undefined && retryAfterMs > 0) {
      this.askedAt = performance.now() + Math.min(retryAfterMs, LONGEST_RETRY_AFTER_MS);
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
