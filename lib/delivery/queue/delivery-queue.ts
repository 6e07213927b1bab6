import { clearInterval, setInterval } from 'node:timers';
import { isMainThread } from 'node:worker_threads';
import { plainEntry } from '../../core/entry/captured-entry.js';
import type { LogEntry } from '../../core/entry/entry.js';
import { entriesText } from '../../core/failures/loss.js';
import { isLoopEmpty, isProcessEnding, onProcessEnd } from '../../core/process/process-end.js';
import { DeliveryError } from '../../core/sinks/delivery-error.js';
import type { Sink, SinkContext, SinkCounts } from '../../core/sinks/sink.js';
import { SettingError } from '../../schema/options-error.js';
import { type BatchListener, ONE_AT_A_TIME, TAKES_CAPTURED_ENTRIES } from '../batch-listener.js';
import { type DeliveryOptions, deliverySettings, type DeliverySettings } from '../options.js';
import { SpoolBacklog } from '../spool/spool-backlog.js';
import { destinationDirOf } from '../spool/spool-folders.js';
import type { Backlog } from './backlog.js';
import { BatchSender, type SenderOwner } from './batch-sender.js';
import { DeliveryCounts } from './delivery-counts.js';
import { ExitDrain } from './exit-drain.js';
import { GapMarkers } from './gap-markers.js';
import { MemoryBacklog } from './memory-backlog.js';
import { Waiters } from './waiters.js';

/** How often a spool looks for the backlog of a process that has died since. */
const MAINTENANCE_INTERVAL_MS = 5000;

const WORKER_WARNING =
  'it runs in a worker thread without a spool, so what is queued is lost without a report if the ' +
  'worker is terminated or the main thread exits; set delivery.spool, or close the writer first';

/**
 * The open queues of each writer, by listener name and oldest first. A name has two queues for a
 * moment during a reconfiguration, which builds the new queue before it closes the old one.
 */
const openQueues = new WeakMap<object, Map<string, DeliveryQueue[]>>();

/** Adds a queue to `openQueues`. The returned function removes it, and returns the next newer one. */
function register(queue: DeliveryQueue, context: SinkContext): () => DeliveryQueue | undefined {
  const byName = openQueues.get(context.writer) ?? new Map<string, DeliveryQueue[]>();
  const name = context.name.toLowerCase();
  const queues = byName.get(name) ?? [];
  openQueues.set(context.writer, byName.set(name, queues));
  queues.push(queue);
  return () => {
    const index = queues.indexOf(queue);
    queues.splice(index, 1);
    if (queues.length === 0) byName.delete(name);
    return queues[index];
  };
}

/**
 * The sink in front of every `BatchListener`. Entries wait in a `Backlog`, in memory or in a spool,
 * and a `BatchSender` sends them. This class connects the two, and handles what ends a queue's
 * work: `flush`, `close`, the end of the process, and the handover to a successor after a
 * reconfiguration.
 */
class DeliveryQueue implements Sink, SenderOwner {
  readonly remote = true;
  /** Pending until the queue that this one replaces has handed over its backlog. */
  pendingHandover: Promise<void> | undefined;
  private readonly markers: GapMarkers;
  private readonly totals: DeliveryCounts;
  private readonly backlog: Backlog;
  private readonly spool: SpoolBacklog | undefined;
  private readonly sender: BatchSender;
  private readonly waiters = new Waiters();
  private markerWaiters = 0;
  private workerWarningDue = false;
  private readonly exitDrain = new ExitDrain(() => this.drainAtExit());
  private readonly stopWatchingExit = onProcessEnd(() => this.onProcessEnding());
  private readonly unregister: () => DeliveryQueue | undefined;
  private readonly maintenanceTimer: NodeJS.Timeout | undefined;
  /** The queue that takes over this one's backlog. */
  private successor: DeliveryQueue | undefined;
  /** The queue that `pendingHandover` waits for. */
  private predecessor: DeliveryQueue | undefined;
  private closing: Promise<number> | undefined;

  constructor(
    readonly listener: BatchListener,
    private readonly settings: DeliverySettings,
    private readonly context: SinkContext,
    /** Called at the end, in place of `listener.close`. */
    private readonly release: () => unknown,
  ) {
    this.markers = new GapMarkers(context, settings.spacingMs);
    this.totals = new DeliveryCounts(context, this.markers);
    if (settings.spool) {
      const destinationDir = destinationDirOf(settings.spool, context.name, listener.destination);
      this.spool = new SpoolBacklog(destinationDir, settings, this.totals, this.markers, context);
      this.maintenanceTimer = context.isolate(() =>
        setInterval(() => this.maintain(), MAINTENANCE_INTERVAL_MS).unref(),
      );
    } else if (!isMainThread) {
      // The report waits, because the `errors` source of the new settings is not in force yet.
      this.workerWarningDue = true;
      queueMicrotask(() => this.reportWorkerWarning());
    }
    this.unregister = register(this, context);
    this.backlog = this.spool ?? new MemoryBacklog(settings, this.totals);
    const send = (entries: readonly LogEntry[], signal: AbortSignal): unknown =>
      listener.send(
        listener[TAKES_CAPTURED_ENTRIES] === true ? entries : entries.map(plainEntry),
        signal,
      );
    this.sender = new BatchSender(this.backlog, this.markers, send, settings, context, this);
    this.sendInherited();
  }

  get callerWaits(): boolean {
    return this.waiters.any;
  }

  get callerWaitsForMarker(): boolean {
    return this.markerWaiters > 0;
  }

  write(entry: LogEntry): void {
    this.backlog.add(entry);
    if (this.workerWarningDue) this.reportWorkerWarning();
    if (isProcessEnding()) this.onProcessEnding();
    else this.onGrowth();
  }

  async ingest(entries: readonly LogEntry[]): Promise<void> {
    if (entries.length === 0) return;
    const { backlog, sender } = this;
    const { pauseMs, lastFailure } = sender;
    if (!backlog.durable && !sender.awaitsProbe && pauseMs > this.settings.timeoutMs) {
      const retry = { retryAfterMs: Math.ceil(pauseMs), cause: lastFailure };
      throw new DeliveryError('the destination is down', retry);
    }
    const answered = backlog.ingest(entries);
    this.onGrowth();
    if (answered === undefined) return;
    // This waiter keeps the process alive and the sender busy until the entries are answered.
    const endWait = this.waiters.add(Infinity, () => false);
    sender.sendNow(sender.awaitsProbe);
    await answered.finally(endWait);
  }

  async flush(timeoutMs: number): Promise<number> {
    const deadline = performance.now() + timeoutMs;
    const left = await this.sendAll(timeoutMs, false);
    // A reconfiguration during the wait has moved the entries to another queue.
    if (this.successor) return this.successor.flush(deadline - performance.now());
    return this.sender.stopped ? Math.max(left, this.backlog.queued) : left;
  }

  close(timeoutMs: number): Promise<number> {
    return (this.closing ??= this.finish(timeoutMs));
  }

  counts(): SinkCounts {
    const { written, dropped } = this.totals;
    return { written, dropped, queued: this.backlog.queued };
  }

  afterAttempt(failed: boolean): void {
    if (!failed) this.exitDrain.allowAgain();
    if (this.backlog.length === 0 && !this.markers.ready) this.exitDrain.disarm();
    this.waiters.check(failed);
  }

  /** The number of entries that earlier queues have not handed over yet. */
  private get awaitedEntries(): number {
    const { predecessor } = this;
    return predecessor ? predecessor.backlog.length + predecessor.awaitedEntries : 0;
  }

  /** Also called at the first entry, since a busy worker may be stopped before any microtask runs. */
  private reportWorkerWarning(): void {
    if (!this.workerWarningDue) return;
    this.workerWarningDue = false;
    this.context.report(WORKER_WARNING);
  }

  private onGrowth(): void {
    if (this.closing) return;
    this.exitDrain.arm();
    // Once the event loop is empty, only the exit drain may send, since it has a time limit.
    if (!isLoopEmpty()) this.sender.notify();
  }

  /** Starts to send entries from another queue or process. They have already waited long enough. */
  private sendInherited(): void {
    if (this.backlog.length === 0 && !this.markers.ready) return;
    this.onGrowth();
    this.sender.skipInterval();
  }

  private maintain(): void {
    const before = this.backlog.length;
    this.spool?.maintain();
    if (this.backlog.length > before || (before === 0 && this.markers.ready)) this.sendInherited();
  }

  /**
   * Sends the entries that are queued now, and then any gap marker. Returns how many of those
   * entries are left at the end.
   */
  private async sendAll(timeoutMs: number, stopOnFailure: boolean): Promise<number> {
    const deadline = performance.now() + timeoutMs;
    const left = await this.sendEntries(timeoutMs, stopOnFailure);
    if (left === 0 && this.markers.pending && !this.sender.stopped) {
      await this.sendMarkers(deadline - performance.now(), stopOnFailure);
    }
    return left;
  }

  private sendMarkers(timeoutMs: number, stopOnFailure: boolean): Promise<void> {
    const { markers } = this;
    // One marker may exist already, and the next one covers the rest. Later losses are not awaited.
    const enough = markers.finished + 2;
    const isOver = (failed: boolean): boolean =>
      !markers.ready ||
      markers.finished >= enough ||
      (failed && (stopOnFailure || this.backlog.length > 0));
    this.markerWaiters++;
    markers.resume();
    // Nothing will send the marker after a close, so it gets its full number of attempts again.
    if (this.closing) markers.resetFailures();
    return new Promise((resolve) => {
      this.waiters.add(timeoutMs, isOver, () => {
        this.markerWaiters--;
        resolve();
      });
      this.sender.sendNow(false);
    });
  }

  private sendEntries(timeoutMs: number, stopOnFailure: boolean): Promise<number> {
    const { backlog } = this;
    const end = backlog.endPosition();
    const isEmpty = (): boolean => !this.pendingHandover && !backlog.holdsBefore(end);
    const left = (): number => backlog.countBefore(end) + this.awaitedEntries;
    if (isEmpty() || this.sender.stopped) return Promise.resolve(left());
    return new Promise((resolve) => {
      const onEnd = (): void => resolve(left());
      this.waiters.add(timeoutMs, (failed) => (failed && stopOnFailure) || isEmpty(), onEnd);
      if (stopOnFailure) this.sender.allowFinalProbes();
      this.sender.sendNow(true);
    });
  }

  /** Entries in a spool are safe, so they do not delay the exit once an attempt has failed. */
  private async drainAtExit(): Promise<boolean> {
    const left = await this.sendAll(this.context.writer.flushTimeoutMs, this.backlog.durable);
    if (left > 0) this.sender.abort('the process is ending');
    return left === 0;
  }

  private onProcessEnding(): void {
    this.totals.reportUndelivered(this.spool ? this.spool.release() : this.backlog.queued);
    this.spool?.saveLoss();
  }

  private async finish(timeoutMs: number): Promise<number> {
    const { backlog, spool } = this;
    clearInterval(this.maintenanceTimer);
    this.exitDrain.disarm();
    const next = this.unregister();
    // Entries in a spool are safe there, so they move only to a queue with the same spool folder.
    const successor = !spool || next?.spool?.rootDir === spool.rootDir ? next : undefined;
    this.successor = successor;
    await (successor ? this.handOverTo(successor, timeoutMs) : this.sendAllBeforeClose(timeoutMs));
    this.stopSending();
    await this.pendingHandover;
    const left = backlog.queued;
    if (spool && next && left > 0) {
      const reason = 'as its new settings do not name that spool';
      this.context.reportCount(`left ${entriesText(left)} in ${spool.destinationDir}, ${reason}`);
    }
    this.waiters.endAll();
    backlog.close(this.sender.sentAhead);
    if (next && !next.closing) next.inheritLoss(this);
    else spool?.saveLoss();
    this.totals.close();
    this.stopWatchingExit();
    await this.context.isolate(this.release);
    return left;
  }

  private inheritLoss(predecessor: DeliveryQueue): void {
    if (!predecessor.markers.pending) return;
    this.markers.add(predecessor.markers.takeLoss());
    this.onGrowth();
  }

  /** Also sends the entries that are logged during the wait, while there is time. */
  private async sendAllBeforeClose(timeoutMs: number): Promise<void> {
    const { backlog } = this;
    const deadline = performance.now() + timeoutMs;
    let left = await this.sendAll(timeoutMs, backlog.durable);
    while (left === 0 && backlog.length > 0 && performance.now() < deadline) {
      left = await this.sendAll(deadline - performance.now(), backlog.durable);
    }
  }

  /** Also stops the earlier queues, which then hand over without waiting for an answer. */
  private stopSending(): void {
    this.sender.stop();
    this.predecessor?.stopSending();
  }

  /** The successor sends nothing until it has this queue's backlog, which keeps the order. */
  private handOverTo(successor: DeliveryQueue, timeoutMs: number): Promise<void> {
    const { backlog, spool, sender } = this;
    // Spool logs are sent oldest first, so this queue's log must exist before the successor's.
    spool?.save();
    const fillFront = successor.backlog.reserveFront();
    const handOver = async (): Promise<void> => {
      // The batch in flight gets its answer first, so that it is not sent twice.
      await Promise.all([sender.stopAfterAttempt(timeoutMs), this.pendingHandover]);
      successor.pendingHandover = successor.predecessor = undefined;
      if (spool && successor.spool) spool.handOver(successor.spool);
      fillFront(backlog.takeFromMemory());
      successor.sender.inheritSentAhead(sender.sentAhead);
      successor.markers.add(this.markers.takeLoss());
      successor.sendInherited();
      successor.waiters.check(false);
      if (successor.callerWaits) successor.sender.sendNow(true);
    };
    successor.predecessor = this;
    return (successor.pendingHandover = handOver());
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
  const settings = deliverySettings(listener, delivery);
  if (listener[ONE_AT_A_TIME] === true && settings.batchEntries > 1) {
    const advice = 'this listener sends one entry a request, so leave it out';
    const path = ['delivery', 'batch', 'entries'];
    throw new SettingError(path, `${settings.batchEntries} is too large; ${advice}`);
  }
  return new DeliveryQueue(listener, settings, context, release);
}
