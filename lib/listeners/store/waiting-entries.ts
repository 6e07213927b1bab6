import { clearTimeout, setTimeout } from 'node:timers';
import { setTimeout as sleep } from 'node:timers/promises';
import type { SinkContext } from '../../core/sinks/sink.js';
import { Deque } from '../../delivery/queue/deque.js';
import { type Batch, copyBatch, entriesThatFit, sliceBatch } from '../../delivery/text/batch.js';
import { CLAIM_EXPIRY_MS } from '../../store/folder-lock.js';

const POLL_MS = 100;
/** The lock of a dead owner has expired after this long, even if its clock was a little ahead. */
const MAX_LOCK_MS = CLAIM_EXPIRY_MS + 2000;

/**
 * Holds entries while another process owns a store's folder. It keeps the process alive for as long
 * as the lock of a dead owner can last.
 */
export class WaitingEntries {
  /** The number of entries. */
  count = 0;
  private size = 0;
  private readonly batches = new Deque<Batch>();
  private timer: NodeJS.Timeout | undefined;
  private lockExpiry = Infinity;

  /** `tryToResume` is called repeatedly while entries wait. */
  constructor(
    private readonly path: string,
    private readonly context: SinkContext,
    private readonly tryToResume: () => void,
  ) {}

  /** Copies the first entries of the batch until `maxSize` bytes are exceeded. Returns how many. */
  add(batch: Batch, maxSize: number, cause: Error): number {
    if (this.size >= maxSize) return 0;
    const fitting = entriesThatFit(batch, 0, maxSize - this.size).count;
    // Go one entry over the limit, so that no later, smaller entry gets in after the first drop.
    const count = Math.min(fitting + 1, batch.ends.length);
    const kept = copyBatch(sliceBatch(batch, 0, count));
    this.batches.push(kept);
    this.size += kept.bytes.length;
    this.count += count;
    if (this.timer === undefined) {
      this.lockExpiry = performance.now() + MAX_LOCK_MS;
      this.timer = this.context.isolate(() => setTimeout(() => this.poll(), POLL_MS));
      this.context.report(`entries wait until the store at ${this.path} is free`, cause);
    }
    return count;
  }

  /** Ends the wait, and passes each batch to `take`, oldest first. */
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
    if (performance.now() < this.lockExpiry) return;
    this.lockExpiry = Infinity;
    this.timer.unref();
    const advice = 'give each process a folder of its own';
    this.context.report(`the store at ${this.path} is still not free; ${advice}`);
  }
}
