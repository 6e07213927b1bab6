import type { Level } from '../entry/levels.js';

/** How many errors in a burst are written immediately. */
const BURST = 100;
/** The allowance grows back by one error in this time. */
const REFILL_MS = 10;

/**
 * Decides which entries one destination writes before the logging call returns, since the process
 * may never reach the end of the event loop's turn. A write for each of thousands of errors would
 * slow an app that is already in trouble, so errors have a limited allowance.
 */
export class ImmediateWrites {
  /** The time at which the allowance is full again. */
  private fullAt = 0;

  /** Whether an entry of this level must be written now. Call it once for each entry. */
  isUrgent(level: Level): boolean {
    return level === 'error' ? this.takeError() : level === 'fatal' || level === 'audit';
  }

  private takeError(): boolean {
    const now = performance.now();
    if (this.fullAt - now > (BURST - 1) * REFILL_MS) return false;
    this.fullAt = Math.max(this.fullAt, now) + REFILL_MS;
    return true;
  }
}
