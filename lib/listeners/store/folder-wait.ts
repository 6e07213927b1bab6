import { clearTimeout, setTimeout } from 'node:timers';
import { setTimeout as sleep } from 'node:timers/promises';
import type { SinkContext } from '../../core/sinks/sink.js';
import { Deque } from '../../delivery/queue/deque.js';
import { type Batch, copyOf, partOf, runWithin } from '../../delivery/text/batch.js';
import { SILENCE_MS } from '../../store/folder-lock.js';

const POLL_MS = 100;
/** A dead owner's claim has expired by then, even if its clock was a little ahead. */
const LONGEST_CLAIM_MS = SILENCE_MS + 2000;

/**
 * The entries that wait while another process has a store's folder. They keep the process alive
 * for as long as a dead owner's claim can last.
 */
export class FolderWait {
  /** The number of entries. */
  count = 0;
  private size = 0;
  private readonly batches = new Deque<Batch>();
  private timer: NodeJS.Timeout | undefined;
  private claimEnd = Infinity;

  /** `tryToResume` is called again and again while entries wait. */
  constructor(
    private readonly path: string,
    private readonly context: SinkContext,
    private readonly tryToResume: () => void,
  ) {}

  /** Keeps a copy of the first entries, until `maxSize` bytes are passed, and returns how many. */
  add(batch: Batch, maxSize: number, cause: Error): number {
    if (this.size >= maxSize) return 0;
    const fitting = runWithin(batch, 0, maxSize - this.size).count;
    // One past the bound, so that no later, smaller entry gets in after the gap has begun.
    const count = Math.min(fitting + 1, batch.ends.length);
    const kept = copyOf(partOf(batch, 0, count));
    this.batches.push(kept);
    this.size += kept.bytes.length;
    this.count += count;
    if (this.timer === undefined) {
      this.claimEnd = performance.now() + LONGEST_CLAIM_MS;
      this.timer = this.context.isolate(() => setTimeout(() => this.poll(), POLL_MS));
      this.context.report(`entries wait until the store at ${this.path} is free`, cause);
    }
    return count;
  }

  /** Ends the wait, and gives each batch to `take`, oldest first. */
  drain(take: (batch: Batch) => void): void {
    if (this.count === 0) return;
    clearTimeout(this.timer);
    this.timer = undefined;
    for (let batch = this.batches.shift(); batch; batch = this.batches.shift()) {
      this.size -= batch.bytes.length;
      this.count -= batch.ends.length;
      take(batch);
    }
  }

  /** Resolves when nothing waits any more, or at the deadline. */
  async ended(timeoutMs: number): Promise<void> {
    const deadline = performance.now() + timeoutMs;
    for (this.tryToResume(); this.count > 0 && performance.now() < deadline; this.tryToResume()) {
      await sleep(Math.min(POLL_MS, timeoutMs));
    }
  }

  private poll(): void {
    this.tryToResume();
    if (this.timer === undefined) return;
    this.timer.refresh();
    if (performance.now() < this.claimEnd) return;
    this.claimEnd = Infinity;
    this.timer.unref();
    const advice = 'give each process a folder of its own';
    this.context.report(`the store at ${this.path} is still not free; ${advice}`);
  }
}
