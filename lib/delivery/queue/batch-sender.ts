import { setImmediate as nextTurn } from 'node:timers/promises';
import type { LogEntry } from '../../core/entry/entry.js';
import { DeliveryError } from '../../core/sinks/delivery-error.js';
import type { SinkContext } from '../../core/sinks/sink.js';
import { testEntry } from '../../core/sinks/test-entry.js';
import { MAX_TIMER_MS } from '../../schema/quantities.js';
import type { DeliverySettings } from '../options.js';
import { PartlyRefusedError } from '../partly-refused.js';
import { Attempt, NoAnswerError, type Send } from './attempt.js';
import type { Backlog, Refusals } from './backlog.js';
import { Backoff } from './backoff.js';
import type { GapMarkers } from './gap-markers.js';
import { type NextStep, SendPlanner } from './send-planner.js';

const WILL_RETRY = 'could not deliver, and will try again';
const ALL_REFUSED = `${WILL_RETRY}, as the destination has refused all that was tried`;

/** What a sender needs from the queue that owns it. */
export interface SenderOwner {
  /** Whether a caller is waiting. The sender then does not wait for batches to fill. */
  readonly callerWaits: boolean;
  /** Whether a caller is waiting for the gap marker to be sent. */
  readonly callerWaitsForMarker: boolean;
  /** Nothing may be sent until this resolves. */
  readonly pendingHandover: Promise<void> | undefined;
  /** Called after each attempt. `failed` means that the sender now pauses before it retries. */
  afterAttempt(failed: boolean): void;
}

const isRefusal = ({ kind }: DeliveryError): boolean => kind === 'rejected' || kind === 'too-large';

/**
 * Sends a backlog to its destination in order, one attempt at a time. An attempt carries a batch, a
 * probe or a gap marker. This class decides when to send, and `SendPlanner` decides which entries.
 * Its timers do not keep the process alive.
 */
export class BatchSender {
  /** Why the last attempt failed. A success clears it. */
  lastFailure: DeliveryError | undefined;
  /** The sender has ended for good, and ignores an answer that still arrives. */
  stopped = false;
  /** A new entry would end the current pause, since it can serve as a probe. */
  awaitsProbe = false;
  private readonly planner: SendPlanner;
  private readonly backoff: Backoff;

  // The loop in `run`.
  private running = false;
  /** No new attempt may start. */
  private stopping = false;
  private endSleep: (() => void) | undefined;
  /** The batch was not full when the current sleep began, so a full batch ends the sleep. */
  private wakesWhenFull = false;
  /** When the next batch began to fill. `batch.interval` counts from here. */
  private fillingSince = 0;
  private markerTimer: NodeJS.Timeout | undefined;

  // The current or last attempt.
  private attempt: Attempt | undefined;
  /** Resolves once the answer has been handled. */
  private sending: Promise<void> | undefined;
  /** The start of the last attempt that was accepted or refused. `batch.spacing` counts from here. */
  private lastSentAt = -Infinity;
  private lastWasAcceptedBatch = false;
  private lastRefusal: DeliveryError | undefined;

  constructor(
    private readonly backlog: Backlog,
    private readonly markers: GapMarkers,
    private readonly send: Send,
    private readonly settings: DeliverySettings,
    private readonly context: SinkContext,
    private readonly owner: SenderOwner,
  ) {
    this.backoff = new Backoff(settings);
    this.planner = new SendPlanner(backlog, settings, () => testEntry(context));
  }

  /** The time until failures allow the next attempt. */
  get pauseMs(): number {
    return Math.max(this.backoff.dueAt - performance.now(), 0);
  }

  /** The ids of entries that were delivered as probes and are still in the backlog. */
  get sentAhead(): ReadonlySet<string> {
    return this.planner.sentAhead;
  }

  /** Call this with a handed-over backlog, so that its accepted probes are not sent again. */
  inheritSentAhead(ids: ReadonlySet<string>): void {
    for (const id of ids) this.planner.sentAhead.add(id);
  }

  /** Call this when the backlog has grown. Nothing is sent before the caller has returned. */
  notify(): void {
    if (this.awaitsProbe && !this.planner.triedAll) {
      this.awaitsProbe = false;
      this.backoff.skip();
      this.endSleep?.();
    }
    if (this.running) {
      if (this.wakesWhenFull && this.batchIsFull()) this.endSleep?.();
    } else if (!this.stopping) {
      this.running = true;
      this.fillingSince = performance.now();
      void this.context.isolate(() => this.run());
    }
  }

  /** Call this when a caller begins to wait. `retryNow` also skips the current retry delay. */
  sendNow(retryNow: boolean): void {
    if (retryNow) this.backoff.skip();
    this.notify();
    this.endSleep?.();
  }

  /** Sends the backlog without waiting for a batch to fill. */
  skipInterval(): void {
    this.fillingSince = -Infinity;
    this.endSleep?.();
  }

  /** Allows a few more probes without a pause, for a caller that will stop at the first pause. */
  allowFinalProbes(): void {
    this.planner.allowFinalProbes();
  }

  /** Aborts the current attempt, which counts as a failure. */
  abort(reason: string): void {
    this.context.isolate(() => this.attempt?.abort(new DeliveryError(reason)));
  }

  /** Starts no new attempt, and stops when the current one has ended or `timeoutMs` has passed. */
  async stopAfterAttempt(timeoutMs: number): Promise<void> {
    this.stopping = true;
    const timer = setTimeout(() => this.stop(), timeoutMs);
    await this.sending;
    clearTimeout(timer);
    this.stop();
  }

  /** Stops for good. The batch in flight stays in the backlog. */
  stop(): void {
    this.stopped = this.stopping = true;
    clearTimeout(this.markerTimer);
    this.abort('the listener was closed');
    this.endSleep?.();
    this.backlog.putBack();
  }

  private async run(): Promise<void> {
    clearTimeout(this.markerTimer);
    // The event loop gets a turn between attempts, so that a fast `send` cannot starve the app.
    for (await nextTurn(); !this.stopping && this.hasWork(); await nextTurn()) {
      const waitMs = this.nextAttemptAt() - performance.now();
      if (this.owner.pendingHandover) await this.owner.pendingHandover;
      else if (waitMs > 0) await this.sleep(waitMs);
      else await (this.sending = this.sendNext());
    }
    this.running = false;
    if (!this.stopping && this.markers.ready) this.scheduleMarker();
  }

  private scheduleMarker(): void {
    const untilDue = Math.ceil(this.markers.notBefore - performance.now());
    const waitMs = Math.max(Math.min(untilDue, MAX_TIMER_MS), 0);
    this.markerTimer = setTimeout(() => this.notify(), waitMs).unref();
  }

  private hasWork(): boolean {
    return this.backlog.length > 0 || this.markerIsDue();
  }

  private markerIsDue(): boolean {
    const { markers, planner } = this;
    if (!markers.ready || planner.probeIsDue) return false;
    if (!this.owner.callerWaitsForMarker && performance.now() < markers.notBefore) return false;
    if (this.lastWasAcceptedBatch || this.backlog.length === 0) return true;
    // A queue that is full of suspects drops each new entry, so the marker serves as the probe.
    return planner.isSearching && planner.triedAll && markers.hasNewLoss;
  }

  private nextAttemptAt(): number {
    const { intervalMs, spacingMs } = this.settings;
    if (this.owner.callerWaits) return this.backoff.dueAt;
    const waitsToFill = !this.planner.isSearching && !this.batchIsFull();
    const filledAt = waitsToFill ? this.fillingSince + intervalMs : 0;
    return Math.max(this.backoff.dueAt, filledAt, this.lastSentAt + spacingMs);
  }

  /** A small queue is sent when half full, to leave room for what is logged during the attempt. */
  private batchIsFull(): boolean {
    const { length, size } = this.backlog;
    const { batchSize, maxEntries, maxSize } = this.settings;
    return (
      length >= Math.min(this.planner.batchEntries, maxEntries / 2) ||
      size >= Math.min(batchSize, maxSize / 2)
    );
  }

  private sleep(waitMs: number): Promise<void> {
    return new Promise((resolve) => {
      const end = (): void => {
        clearTimeout(timer);
        this.wakesWhenFull = false;
        this.endSleep = undefined;
        resolve();
      };
      const timer = setTimeout(end, Math.ceil(waitMs)).unref();
      this.wakesWhenFull = !this.batchIsFull();
      this.endSleep = end;
    });
  }

  private async sendNext(): Promise<void> {
    this.awaitsProbe = false;
    let step: NextStep;
    if (this.markerIsDue()) step = await this.sendMarker();
    else if (this.planner.probeIsDue) step = await this.sendProbe();
    else step = await this.sendBatch();
    if (this.backlog.length === 0) this.planner.backlogEmptied();
    if (!this.stopped) this.owner.afterAttempt(step === 'pause');
  }

  private async sendBatch(): Promise<NextStep> {
    const { backlog, planner } = this;
    const startedAt = performance.now();
    const entries = planner.takeBatch();
    if (entries.length === 0) return this.nothingWasRead();
    if (planner.skipIfSentAhead(entries[0] as LogEntry)) {
      backlog.acknowledge();
      return 'continue';
    }
    const isWholeBacklog = entries.length === backlog.length;
    const failure = await this.makeAttempt(entries);
    if (this.stopped) return 'pause';
    if (failure === undefined || failure instanceof PartlyRefusedError) {
      if (isWholeBacklog) this.fillingSince = startedAt;
      return this.batchAccepted(entries, failure?.refusals);
    }
    if (isRefusal(failure)) return this.batchRefused(entries, failure);
    planner.batchFailed(entries.length, failure instanceof NoAnswerError);
    backlog.putBack();
    return this.pause(failure, WILL_RETRY);
  }

  /** Either the spool cannot be read now, or all its entries were damaged and have been dropped. */
  private nothingWasRead(): NextStep {
    if (this.backlog.length === 0) return 'continue';
    this.backoff.fail(undefined, false);
    return 'pause';
  }

  private batchAccepted(entries: readonly LogEntry[], refusals: Refusals | undefined): NextStep {
    const accepted = refusals ? entries.filter((_, index) => !refusals.has(index)) : entries;
    this.planner.batchAccepted(accepted);
    this.lastWasAcceptedBatch = true;
    this.markers.resume();
    this.clearFailure();
    this.backlog.acknowledge(refusals);
    return 'continue';
  }

  private batchRefused(entries: readonly LogEntry[], refusal: DeliveryError): NextStep {
    if (!this.planner.isSearching) this.markers.watchForNewLoss();
    const step = this.planner.batchRefused(entries, refusal.kind, this.owner.callerWaits);
    if (step === 'drop') {
      this.backlog.acknowledge(new Map([[0, refusal]]));
      return 'continue';
    }
    this.backlog.putBack();
    return this.afterRefusal(refusal, step);
  }

  private async sendProbe(): Promise<NextStep> {
    const { planner } = this;
    const probe = planner.takeProbe();
    if (probe === undefined) {
      return this.afterRefusal(this.lastRefusal as DeliveryError, planner.stepAfterRefusal());
    }
    const failure = await this.makeAttempt([probe.entry]);
    if (this.stopped) return 'pause';
    if (failure === undefined) {
      planner.probeAccepted(probe);
      this.clearFailure();
      return 'continue';
    }
    if (isRefusal(failure)) return this.afterRefusal(failure, planner.probeRefused(probe));
    return this.pause(failure, WILL_RETRY);
  }

  /** Entries go first after a failed marker, so it delays them no more than a failed batch would. */
  private async sendMarker(): Promise<NextStep> {
    const { markers, lastWasAcceptedBatch } = this;
    const failure = await this.makeAttempt([markers.entry()]);
    if (this.stopped) return 'pause';
    if (failure === undefined) {
      markers.finish();
      this.planner.markerAccepted();
      this.clearFailure();
      return 'continue';
    }
    if (isRefusal(failure)) {
      markers.refused(failure, lastWasAcceptedBatch);
      this.backoff.obey(failure.retryAfterMs);
    } else {
      markers.failed();
      this.backoff.fail(failure.retryAfterMs, this.owner.callerWaits);
    }
    return this.backlog.length === 0 ? 'pause' : 'continue';
  }

  /** Returns the failure, or undefined if the destination accepted all the entries. */
  private async makeAttempt(entries: readonly LogEntry[]): Promise<DeliveryError | undefined> {
    const startedAt = performance.now();
    this.attempt = new Attempt(this.send, entries, this.settings.timeoutMs);
    const failure = await this.attempt.outcome;
    this.attempt = undefined;
    this.lastWasAcceptedBatch = false;
    if (failure === undefined || isRefusal(failure)) this.lastSentAt = startedAt;
    return failure instanceof PartlyRefusedError ? failure.forBatchOf(entries.length) : failure;
  }

  private clearFailure(): void {
    this.lastFailure = undefined;
    this.backoff.reset();
  }

  /** Carries out the step that the planner chose after a refusal. */
  private afterRefusal(refusal: DeliveryError, step: NextStep): NextStep {
    this.lastRefusal = refusal;
    if (step === 'continue') {
      this.backoff.obey(refusal.retryAfterMs);
      return 'continue';
    }
    this.awaitsProbe = this.planner.wantsNewEntry;
    return this.pause(refusal, ALL_REFUSED);
  }

  private pause(failure: DeliveryError, message: string): NextStep {
    this.lastFailure = failure;
    this.backoff.fail(failure.retryAfterMs, this.owner.callerWaits);
    const { pauseMs } = this;
    const retry = { retryAfterMs: Math.ceil(pauseMs), cause: failure };
    this.backlog.attemptFailed(new DeliveryError(failure.message, retry), pauseMs);
    this.context.report(message, failure);
    return 'pause';
  }
}
