import { RecentTable } from './recent-table.js';

const MAX_SENDERS = 10_000;
const MAX_NAME_LENGTH = 256;

/** Lets each sender make `requests` in a burst, and as many again over each `perMs`. */
export class RateLimiter {
  /** For each sender, the time at which its allowance will be full again. */
  private readonly refilledAt = new RecentTable<number>(MAX_SENDERS);

  constructor(
    private readonly requests: number,
    private readonly perMs: number,
  ) {}

  /**
   * Counts one request and returns 0, or returns the milliseconds to wait if it is over the limit.
   */
  take(sender: string, now = performance.now()): number {
    const key = sender.slice(0, MAX_NAME_LENGTH);
    const costMs = this.perMs / this.requests;
    const refilledAt = Math.max(this.refilledAt.get(key) ?? now, now);
    const waitMs = refilledAt - now - costMs * (this.requests - 1);
    // The margin is for rounding, which would otherwise cost a burst its last request.
    const allowed = waitMs < costMs / 1000;
    this.refilledAt.set(key, allowed ? refilledAt + costMs : refilledAt);
    return allowed ? 0 : waitMs;
  }
}
