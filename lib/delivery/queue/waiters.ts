/** The longest delay that `setTimeout` takes. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Asked after each attempt, which `failed` or not: whether the wait is over. */
export type Satisfied = (failed: boolean) => boolean;

/** The callers that wait on a queue. Each one's timer keeps the process alive. */
export class Waiters {
  private readonly waiting = new Map<() => void, Satisfied>();

  get any(): boolean {
    return this.waiting.size > 0;
  }

  /** Calls `ended` once: when satisfied, at the deadline, or when the function that it gives is called. */
  add(timeoutMs: number, satisfied: Satisfied, ended?: () => void): () => void {
    const end = (): void => {
      clearTimeout(timer);
      if (this.waiting.delete(end)) ended?.();
    };
    const timer = setTimeout(end, Math.min(Math.max(timeoutMs, 0), LONGEST_TIMER_MS));
    this.waiting.set(end, satisfied);
    return end;
  }

  review(failed: boolean): void {
    for (const [end, satisfied] of this.waiting) if (satisfied(failed)) end();
  }

  endAll(): void {
    for (const end of this.waiting.keys()) end();
  }
}
