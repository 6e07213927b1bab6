import { clearTimeout, setTimeout } from 'node:timers';
import { onProcessEnd } from '../process/process-end.js';
import { runInScope } from '../scope/scope.js';

export interface DeferredCallOptions {
  /** Whether the call is worth catching signals for. See `onProcessEnd`. Default: `false`. */
  readonly catchSignals?: boolean;
}

/**
 * Calls a function after a delay, or when the process ends if that comes first. It does not keep
 * the process alive.
 */
export class DeferredCall {
  private timer: NodeJS.Timeout | undefined;
  private stopWatching: (() => void) | undefined;

  constructor(
    private readonly callback: () => void,
    private readonly options: DeferredCallOptions = {},
  ) {}

  /** Does nothing if the timer is already set. */
  set(delayMs: number): void {
    const { catchSignals = false } = this.options;
    this.stopWatching ??= onProcessEnd(this.run, { catchSignals });
    // The timer starts outside any scope, or it would keep a request in memory.
    this.timer ??= runInScope(undefined, () => setTimeout(this.run, delayMs).unref());
  }

  clear(): void {
    clearTimeout(this.timer);
    this.stopWatching?.();
    this.timer = this.stopWatching = undefined;
  }

  private readonly run = (): void => {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.callback();
    // The callback may set the timer again. Clearing it before the call would remove the signal
    // listener for a moment, and a signal could be lost.
    if (this.timer === undefined) this.clear();
  };
}
