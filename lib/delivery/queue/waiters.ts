import { MAX_TIMER_MS } from '../../schema/quantities.js';

/** Called after each attempt, with whether that failed. Returns true to end the wait. */
type EndCondition = (failed: boolean) => boolean;

/** The callers that wait for a queue. The timer of each one keeps the process alive. */
export class Waiters {
  /** The function that ends each wait, with the condition for calling it. */
  private readonly waiting = new Map<() => void, EndCondition>();

  get any(): boolean {
    return this.waiting.size > 0;
  }

  /** Calls `onEnd` once: when `isOver`, at the deadline, or when the returned function is called. */
  add(timeoutMs: number, isOver: EndCondition, onEnd?: () => void): () => void {
    const end = (): void => {
      clearTimeout(timer);
      if (this.waiting.delete(end)) onEnd?.();
    };
    const timer = setTimeout(end, Math.min(Math.max(timeoutMs, 0), MAX_TIMER_MS));
    this.waiting.set(end, isOver);
    return end;
  }

  /** Ends each wait whose condition is met. */
  check(failed: boolean): void {
    for (const [end, isOver] of this.waiting) if (isOver(failed)) end();
  }

  endAll(): void {
    for (const end of this.waiting.keys()) end();
  }
}
