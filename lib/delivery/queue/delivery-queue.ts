import { clearInterval, setInterval } from 'node:timers';
import { isMainThread } from 'node:worker_threads';
import { plainEntry } from '../../core/entry/captured-entry.js';
import type { LogEntry } from '../../core/entry/entry.js';
import { entriesText } from '../../core/failures/loss.js';
import { isLoopDry, isProcessEnding, onProcessEnd } from '../../core/process/process-end.js';
import { DeliveryError } from '../../core/sinks/delivery-error.js';
import type { Sink, SinkContext, SinkCounts } from '../../core/sinks/sink.js';
import type { BatchListener } from '../batch-listener.js';
import { type DeliveryOptions, deliverySettings, type DeliverySettings } from '../options.js';
import { SpoolBacklog } from '../spool/spool-backlog.js';
import { shelfPath } from '../spool/spool-folders.js';
import type { Backlog } from './backlog.js';
import { BatchSender, type Dispatcher } from './batch-sender.js';
import { Ledger } from './delivery-counts.js';
import { LastDrain } from './last-drain.js';
import { LossMarks } from './loss-marks.js';
import { MemoryBacklog } from './memory-backlog.js';
import { QueueHandover } from './queue-handover.js';
import { Waiters } from './waiters.js';

/** How often a spool looks for the backlog of a process that has died since. */
const TEND_INTERVAL_MS = 5000;

const IN_A_WORKER =
  'it runs in a worker thread without a spool, so what is queued is lost without a report if the ' +
  'worker is terminated or the main thread exits; set delivery.spool, or close the writer first';

const succession = new QueueHandover<DeliveryQueue>();

/** The delivery queue: the sink that stands before every `BatchListener`. */
export class DeliveryQueue implements Sink, Dispatcher {
  readonly remote = true;
  /** Pending until the queue that this one replaces has handed over its backlog. */
  inheritance: Promise<void> | undefined;
  private readonly marks: LossMarks;
  private readonly ledger: Ledger;
  private readonly backlog: Backlog;
  private readonly spool: SpoolBacklog | undefined;
  private readonly courier: BatchSender;
  private readonly waiters = new Waiters();
  private markWaiters = 0;
  private riskUntold = false;
  private readonly lastDrain = new LastDrain(() => this.drain());
  private readonly unwatchEnd = onProcessEnd(() => this.processEnds());
  private readonly leaveSuccession: () => DeliveryQueue | undefined;
  private readonly tending: NodeJS.Timeout | undefined;
  private heir: DeliveryQueue | undefined;
  /** The queue that `inheritance` waits for. */
  private predecessor: DeliveryQueue | undefined;
  private closing: Promise<number> | undefined;

  constructor(
    readonly listener: BatchListener,
    private readonly settings: DeliverySettings,
    private readonly context: SinkContext,
    /** Called at the end, in place of `listener.close`. */
    private readonly release: () => unknown,
  ) {
    this.marks = new LossMarks(context, settings.spacingMs);
    this.ledger = new Ledger(context, this.marks);
    if (settings.spool) {
      const shelf = shelfPath(settings.spool, context.name, listener.destination);
      this.spool = new SpoolBacklog(shelf, settings, this.ledger, context);
      this.tending = context.isolate(() =>
        setInterval(() => this.tend(), TEND_INTERVAL_MS).unref(),
      );
    } else if (!isMainThread) {
      // The `errors` source of the settings that this is built for is not in force yet.
      this.riskUntold = true;
      queueMicrotask(() => this.tellRisk());
    }
    this.leaveSuccession = succession.join(this, context);
    this.backlog = this.spool ?? new MemoryBacklog(settings, this.ledger);
    const send = (entries: readonly LogEntry[], signal: AbortSignal): unknown =>
      listener.send(listener.takesCapturedEntries ? entries : entries.map(plainEntry), signal);
    this.courier = new BatchSender(this.backlog, this.marks, send, settings, context, this);
    this.takeUpBacklog();
  }

  get hurried(): boolean {
    return this.waiters.any;
  }

  get wantsMark(): boolean {
    return this.markWaiters > 0;
  }

  write(entry: LogEntry): void {
    this.backlog.add(entry);
    if (this.riskUntold) this.tellRisk();
    if (isProcessEnding()) this.processEnds();
    else this.grown();
  }

  async ingest(entries: readonly LogEntry[]): Promise<void> {
    if (entries.length === 0) return;
    const { backlog, courier } = this;
    const { pauseMs, lastFailure } = courier;
    if (!backlog.durable && !courier.awaitsProbe && pauseMs > this.settings.timeoutMs) {
      const retry = { retryAfterMs: Math.ceil(pauseMs), cause: lastFailure };
      throw new DeliveryError('the destination is down', retry);
    }
    const answered = backlog.ingest(entries);
    this.grown();
    if (answered === undefined) return;
    const endWait = this.waiters.add(Infinity, () => false);
    courier.hurry(courier.awaitsProbe);
    await answered.finally(endWait);
  }

  async flush(timeoutMs: number): Promise<number> {
    const deadline = performance.now() + timeoutMs;
    const left = await this.empty(timeoutMs, false);
    // A reconfiguration during the wait has moved the entries to another queue.
    if (this.heir) return this.heir.flush(deadline - performance.now());
    return this.courier.stopped ? Math.max(left, this.backlog.queued) : left;
  }

  close(timeoutMs: number): Promise<number> {
    return (this.closing ??= this.finish(timeoutMs));
  }

  counts(): SinkCounts {
    const { written, dropped } = this.ledger;
    return { written, dropped, queued: this.backlog.queued };
  }

  attempted(failed: boolean): void {
    if (!failed) this.lastDrain.revive();
    if (this.backlog.length === 0 && !this.marks.ready) this.lastDrain.disarm();
    this.waiters.review(failed);
  }

  /** The entries that earlier queues have yet to hand over. */
  private get awaited(): number {
    const { predecessor } = this;
    return predecessor ? predecessor.backlog.length + predecessor.awaited : 0;
  }

  /** Also at the first entry, since a busy worker may be stopped before any microtask runs. */
  private tellRisk(): void {
    if (!this.riskUntold) return;
    this.riskUntold = false;
    this.context.report(IN_A_WORKER);
  }

  private grown(): void {
    if (this.closing) return;
    this.lastDrain.arm();
    // Only the drain, which is bounded, may revive a loop that has run dry.
    if (!isLoopDry()) this.courier.notify();
  }

  /** Starts on entries that were not logged here, and so have waited long enough. */
  private takeUpBacklog(): void {
    if (this.backlog.length === 0 && !this.marks.ready) return;
    this.grown();
    this.courier.skipGathering();
  }

  private tend(): void {
    const before = this.backlog.length;
    this.spool?.tend();
    if (this.backlog.length > before || (before === 0 && this.marks.ready)) this.takeUpBacklog();
  }

  /**
   * Sends what is held now, and then marks any loss. Returns the number of those entries that are left
   * at the end. An `impatient` caller stops at the first failure.
   */
  private async empty(timeoutMs: number, impatient: boolean): Promise<number> {
    const deadline = performance.now() + timeoutMs;
    const left = await this.sendHeld(timeoutMs, impatient);
    if (left === 0 && this.marks.owed && !this.courier.stopped) {
      await this.markLosses(deadline - performance.now(), impatient);
    }
    return left;
  }

  private markLosses(timeoutMs: number, impatient: boolean): Promise<void> {
    const { marks } = this;
    // One mark may be made already, and the next has the rest. Later losses are not waited for.
    const enough = marks.done + 2;
    const isOver = (failed: boolean): boolean =>
      !marks.ready || marks.done >= enough || (failed && (impatient || this.backlog.length > 0));
    this.markWaiters++;
    marks.resting = false;
    if (this.closing) marks.lastChance();
    return new Promise((resolve) => {
      this.waiters.add(timeoutMs, isOver, () => {
        this.markWaiters--;
        resolve();
      });
      this.courier.hurry(false);
    });
  }

  private sendHeld(timeoutMs: number, impatient: boolean): Promise<number> {
    const { backlog } = this;
    const mark = backlog.mark();
    const isEmpty = (): boolean => !this.inheritance && !backlog.holdsBefore(mark);
    const left = (): number => backlog.countBefore(mark) + this.awaited;
    if (isEmpty() || this.courier.stopped) return Promise.resolve(left());
    return new Promise((resolve) => {
      const ended = (): void => resolve(left());
      this.waiters.add(timeoutMs, (failed) => (failed && impatient) || isEmpty(), ended);
      if (impatient) this.courier.probes.lastChance();
      this.courier.hurry(true);
    });
  }

  /** What is safe in a spool is not worth holding up the end for, once an attempt has failed. */
  private async drain(): Promise<boolean> {
    const left = await this.empty(this.context.writer.flushTimeoutMs, this.backlog.durable);
    if (left > 0) this.courier.abort('the process is ending');
    return left === 0;
  }

  private processEnds(): void {
    this.ledger.tellLost(this.spool ? this.spool.park() : this.backlog.queued);
    this.spool?.saveLoss();
  }

  private async finish(timeoutMs: number): Promise<number> {
    const { backlog, spool } = this;
    clearInterval(this.tending);
    this.lastDrain.disarm();
    const next = this.leaveSuccession();
    // A spool is safe where it is, and moves only within its folder.
    const heir = (this.heir = !spool || next?.spool?.folder === spool.folder ? next : undefined);
    await (heir ? this.bequeath(heir, timeoutMs) : this.emptyForGood(timeoutMs));
    this.stopSending();
    await this.inheritance;
    const left = backlog.queued;
    if (spool && next && left > 0) {
      const reason = 'as its new settings do not name that spool';
      this.context.reportCount(`left ${entriesText(left)} in ${spool.shelf}, ${reason}`);
    }
    this.waiters.endAll();
    backlog.close(this.courier.probes.sentAhead);
    if (next && !next.closing) next.inheritLoss(this);
    else spool?.saveLoss();
    this.ledger.close();
    this.unwatchEnd();
    await this.context.isolate(this.release);
    return left;
  }

  private inheritLoss(predecessor: DeliveryQueue): void {
    if (!predecessor.marks.owed) return;
    this.marks.add(predecessor.marks.surrender());
    this.grown();
  }

  /** Entries that are logged during the wait get their turn too, while there is time. */
  private async emptyForGood(timeoutMs: number): Promise<void> {
    const { backlog } = this;
    const deadline = performance.now() + timeoutMs;
    let left = await this.empty(timeoutMs, backlog.durable);
    while (left === 0 && backlog.length > 0 && performance.now() < deadline) {
      left = await this.empty(deadline - performance.now(), backlog.durable);
    }
  }

  /** Also for the queues before it, which then hand over without waiting for an answer. */
  private stopSending(): void {
    this.courier.stop();
    this.predecessor?.stopSending();
  }

  /** The heir sends nothing until it has this queue's backlog, which keeps the order. */
  private bequeath(heir: DeliveryQueue, timeoutMs: number): Promise<void> {
    const { backlog, spool, courier } = this;
    // Logs are sent in the order that they were made, so this one's must exist before the heir's.
    spool?.save();
    const inherit = heir.backlog.reserve();
    const handOver = async (): Promise<void> => {
      // The batch that is out gets its answer first, so that it is not sent twice.
      await Promise.all([courier.retire(timeoutMs), this.inheritance]);
      heir.inheritance = heir.predecessor = undefined;
      if (spool && heir.spool) spool.handOver(heir.spool);
      inherit(backlog.surrender());
      for (const id of courier.probes.sentAhead) heir.courier.probes.sentAhead.add(id);
      heir.marks.add(this.marks.surrender());
      heir.takeUpBacklog();
      heir.waiters.review(false);
      if (heir.hurried) heir.courier.hurry(true);
    };
    heir.predecessor = this;
    return (heir.inheritance = handOver());
  }
}

/**
 * Puts a listener behind a queue. The queue calls `release` in place of `listener.close`, because a
 * newer queue may be using the same listener.
 */
export function behindQueue(
  listener: BatchListener,
  delivery: DeliveryOptions | undefined,
  context: SinkContext,
  release: () => unknown,
): Sink {
  return new DeliveryQueue(listener, deliverySettings(listener, delivery), context, release);
}
