const WINDOW_MS = 20;
const CHECKS_IN_WINDOW = 4;

/**
 * Rations the look at the disk that precedes a write. A quiet app looks each time; a busy one,
 * which writes at every turn of its loop, never goes unchecked for longer than the window.
 */
export class CheckBudget {
  private windowEnd = 0;
  private left = 0;

  /** Whether a check may be made now. */
  take(): boolean {
    const now = performance.now();
    if (now >= this.windowEnd) {
      this.windowEnd = now + WINDOW_MS;
      this.left = CHECKS_IN_WINDOW;
    }
    return this.left-- > 0;
  }
}
