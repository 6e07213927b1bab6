import { isLoopEmpty } from '../../core/process/process-end.js';

/** Without a limit, a timer or a `beforeExit` handler that logs could delay the exit for ever. */
const MAX_DRAINS_IN_A_ROW = 3;

const armed = new Set<ExitDrain>();
/** The drains that are running in the process. An entry logged meanwhile does not reset the limit. */
let runningDrains = 0;

// All queues share one `beforeExit` listener, since Node warns of a leak at the eleventh.
function runArmed(): void {
  for (const drain of [...armed]) drain.run();
}

/** Sends what a queue still holds when the event loop is empty, and then lets the process end. */
export class ExitDrain {
  private isArmed = false;
  private isRunning = false;
  private drainsLeft = MAX_DRAINS_IN_A_ROW;
  /** The last drain left entries behind, so another one is not worth the wait. */
  private gaveUp = false;

  /** `drain` keeps the process alive for a bounded time, and returns whether all was delivered. */
  constructor(private readonly drain: () => Promise<boolean>) {}

  /** Call this when the queue has grown. */
  arm(): void {
    if (isLoopEmpty()) this.run();
    else if (runningDrains === 0) this.drainsLeft = MAX_DRAINS_IN_A_ROW;
    if (this.isArmed || this.gaveUp || this.drainsLeft === 0) return;
    this.isArmed = true;
    if (armed.size === 0) process.on('beforeExit', runArmed);
    armed.add(this);
  }

  disarm(): void {
    this.isArmed = false;
    if (armed.delete(this) && armed.size === 0) process.off('beforeExit', runArmed);
  }

  /** Call this when the destination answers, since a drain is then worth the wait again. */
  allowAgain(): void {
    this.gaveUp = false;
  }

  run(): void {
    if (this.isRunning) return;
    if (this.gaveUp || this.drainsLeft === 0) return this.disarm();
    this.drainsLeft--;
    this.isRunning = true;
    runningDrains++;
    void this.drain().then((complete) => {
      runningDrains--;
      this.isRunning = false;
      this.gaveUp = !complete;
      if (this.gaveUp) this.disarm();
    });
  }
}
