import { isLoopDry } from '../../core/process/process-end.js';

/** A timer that logs while the queue drains, or a `beforeExit` handler, would prolong it for ever. */
const MOST_IN_A_ROW = 3;

const armed = new Set<LastDrain>();
/** Drains under way in the process. What is logged meanwhile is no sign that the app lives on. */
let running = 0;

// All queues share one listener on the process, which would warn of a leak at the eleventh.
function runArmed(): void {
  for (const drain of [...armed]) drain.run();
}

/** Gives a queue its last chance when the event loop runs dry, and then lets the process end. */
export class LastDrain {
  private isArmed = false;
  private left = MOST_IN_A_ROW;
  private active = false;
  private hopeless = false;

  /** `drain` keeps the process alive for a bounded time, and tells whether all got out. */
  constructor(private readonly drain: () => Promise<boolean>) {}

  /** Learns that the queue has grown. */
  arm(): void {
    if (isLoopDry()) this.run();
    else if (running === 0) this.left = MOST_IN_A_ROW;
    if (this.isArmed || this.hopeless || this.left === 0) return;
    this.isArmed = true;
    if (armed.size === 0) process.on('beforeExit', runArmed);
    armed.add(this);
  }

  disarm(): void {
    this.isArmed = false;
    if (armed.delete(this) && armed.size === 0) process.off('beforeExit', runArmed);
  }

  /** Learns that the destination answers, so that a drain is worth the wait again. */
  revive(): void {
    this.hopeless = false;
  }

  run(): void {
    if (this.active) return;
    if (this.hopeless || this.left === 0) return this.disarm();
    this.left--;
    this.active = true;
    running++;
    void this.drain().then((complete) => {
      running--;
      this.active = false;
      this.hopeless = !complete;
      if (this.hopeless) this.disarm();
    });
  }
}
