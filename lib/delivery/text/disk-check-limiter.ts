const WINDOW_MS = 20;
const MAX_CHECKS_PER_WINDOW = 4;

/**
 * Limits how often a sink checks, before a write, that its file is still in place. A quiet app
 * checks before every write. A busy app checks at least once in each window of time.
 */
export class DiskCheckLimiter {
  private windowEnd = 0;
  private left = 0;

  /** Returns whether a check is allowed now, and counts it. */
  mayCheck(): boolean {
    const now = performance.now();
    if (now >= this.windowEnd) {
      this.windowEnd = now + WINDOW_MS;
      this.left = MAX_CHECKS_PER_WINDOW;
    }
    return this.left-- > 0;
  }
}
