import { setImmediate as nextTurn } from 'node:timers/promises';
import type { LogEntry } from '../../core/entry/entry.js';
import { DeliveryError } from '../../core/sinks/delivery-error.js';
import type { SinkContext } from '../../core/sinks/sink.js';
import { testEntry } from '../../core/sinks/test-entry.js';
import type { DeliverySettings } from '../options.js';
import { PartlyRefused } from '../partly-refused.js';
import { Attempt, type Send, Unanswered } from './attempt.js';
import type { Backlog, Refusals } from './backlog.js';
import { Backoff } from './backoff.js';
import { BatchWindow } from './batch-window.js';
import { Blame } from './blame.js';
import type { LossMarks } from './loss-marks.js';
import { type Probe, Probes } from './probes.js';
import { LONGEST_TIMER_MS } from './waiters.js';

/** After so many refusals in a row one entry goes alone, since halving on may be of no use. */
const REFUSALS_BEFORE_ONE = 2;
/** After so many timeouts in a row the batch may be too large for the link. */
const TIMEOUTS_BEFORE_SPLIT = 3;
/** After so many other failures in a row the search for a bad entry starts afresh. */
const FAILURES_BEFORE_REOPEN = 5;
const ALL_REFUSED =
  'could not deliver, and will try again, as the destination has refused all that was tried';

/** What a courier needs from the queue that it works for. */
export interface Dispatcher {
  /** Whether a caller is waiting, so that batches are not left to fill. */
  readonly hurried: boolean;
  /** Whether a caller is waiting for the losses to be marked. */
  readonly wantsMark: boolean;
  /** Nothing may be sent until this resolves. */
  readonly inheritance: Promise<void> | undefined;
  /** Called after each attempt. `failed` means that the destination took nothing and may later. */
  attempted(failed: boolean): void;
}

const isRefusal = ({ kind }: DeliveryError): boolean => kind === 'rejected' || kind === 'too-large';

/** Carries a backlog to its destination in order, one batch at a time. Its timers do not keep the process alive. */
export class BatchSender {
  /** Why the last attempt failed, until one succeeds. */
  lastFailure: DeliveryError | undefined;
  stopped = false;
  /** A new entry would end the pause, since it can show who is at fault. */
  awaitsProbe = false;
  readonly probes: Probes;
  private readonly blame = new Blame();
  private readonly backoff: Backoff;
  private readonly window: BatchWindow;
  private attempt: Attempt | undefined;
  /** Resolves once the answer to the last attempt has been dealt with. */
  private delivering: Promise<void> | undefined;
  private running = false;
  private retired = false;
  /** It is asleep only so that a batch may fill. */
  private gathering = false;
  private endSleep: (() => void) | undefined;
  private gatheringSince = 0;
  private lastSentAt = -Infinity;
  /** The destination took the last batch. */
  private working = false;
  private markTimer: NodeJS.Timeout | undefined;
  /** Refusals since the destination last took an entry. */
  private refusals = 0;
  private lastRefusal: DeliveryError | undefined;
  private timeouts = 0;
  private failures = 0;

  constructor(
    private readonly backlog: Backlog,
    private readonly marks: LossMarks,
    private readonly send: Send,
    private readonly settings: DeliverySettings,
    private readonly context: SinkContext,
    private readonly dispatcher: Dispatcher,
  ) {
    this.backoff = new Backoff(settings);
    this.window = new BatchWindow(settings.batchEntries);
    this.probes = new Probes(backlog, this.blame, () => testEntry(context));
  }

  /** How long failures keep the next attempt away. */
  get pauseMs(): number {
    return Math.max(this.backoff.dueAt - performance.now(), 0);
  }

  /** Learns that the backlog has grown. Nothing is sent before the caller has returned. */
  notify(): void {
    if (this.awaitsProbe && !this.probes.exhausted) {
      this.awaitsProbe = false;
      this.backoff.skip();
      this.endSleep?.();
    }
    if (this.running) {
      if (this.gathering && this.batchIsFull()) this.endSleep?.();
    } else if (!this.retired) {
      this.running = true;
      this.gatheringSince = performance.now();
      void this.context.isolate(() => this.run());
    }
  }

  /** Learns that a caller has begun to wait. `retryNow` also cuts a backoff short. */
  hurry(retryNow: boolean): void {
    if (retryNow) this.backoff.skip();
    this.notify();
    this.endSleep?.();
  }

  /** Sends what is held without waiting for a batch to fill. */
  skipGathering(): void {
    this.gatheringSince = -Infinity;
    this.endSleep?.();
  }

  /** Starts no other attempt, and stops once the present one has ended or run out of time. */
  async retire(timeoutMs: number): Promise<void> {
    this.retired = true;
    const timer = setTimeout(() => this.stop(), timeoutMs);
    await this.delivering;
    clearTimeout(timer);
    this.stop();
  }

  /** Gives up the attempt that is under way, which counts as a failure. */
  abort(reason: string): void {
    this.context.isolate(() => this.attempt?.abort(new DeliveryError(reason)));
  }

  /** Ends for good. The batch that is out stays in the backlog. */
  stop(): void {
    this.stopped = this.retired = true;
    clearTimeout(this.markTimer);
    this.abort('the listener was closed');
    this.endSleep?.();
    this.backlog.giveBack();
  }

  private async run(): Promise<void> {
    clearTimeout(this.markTimer);
    // A turn between batches, so that a `send` that answers at once cannot starve the app.
    for (await nextTurn(); !this.retired && this.hasWork(); await nextTurn()) {
      const waitMs = this.dueAt() - performance.now();
      if (this.dispatcher.inheritance) await this.dispatcher.inheritance;
      else if (waitMs > 0) await this.sleep(waitMs);
      else await (this.delivering = this.deliver());
    }
    this.running = false;
    if (this.retired || !this.marks.ready) return;
    const waitMs = Math.min(Math.ceil(this.marks.notBefore - performance.now()), LONGEST_TIMER_MS);
    this.markTimer = setTimeout(() => this.notify(), Math.max(waitMs, 0)).unref();
  }

  private hasWork(): boolean {
    return this.backlog.length > 0 || this.markIsDue();
  }

  private markIsDue(): boolean {
    const { marks, probes } = this;
    if (!marks.ready || probes.due) return false;
    if (!this.dispatcher.wantsMark && performance.now() < marks.notBefore) return false;
    if (this.working || this.backlog.length === 0) return true;
    // A queue that is full of suspects admits no entry to probe with, so the mark serves as one.
    return this.refusals > 0 && probes.exhausted && marks.grew;
  }

  private dueAt(): number {
    const { intervalMs, spacingMs } = this.settings;
    if (this.dispatcher.hurried) return this.backoff.dueAt;
    const gathers = this.refusals === 0 && !this.batchIsFull();
    const gatheredAt = gathers ? this.gatheringSince + intervalMs : 0;
    return Math.max(this.backoff.dueAt, gatheredAt, this.lastSentAt + spacingMs);
  }

  /** A small queue is sent when half full, to leave room for what comes during the attempt. */
  private batchIsFull(): boolean {
    const { length, size } = this.backlog;
    const { batchSize, maxEntries, maxSize } = this.settings;
    return (
      length >= Math.min(this.window.entries, maxEntries / 2) ||
      size >= Math.min(batchSize, maxSize / 2)
    );
  }

  private sleep(waitMs: number): Promise<void> {
    return new Promise((resolve) => {
      const end = (): void => {
        clearTimeout(timer);
        this.gathering = false;
        this.endSleep = undefined;
        resolve();
      };
      const timer = setTimeout(end, Math.ceil(waitMs)).unref();
      this.gathering = !this.batchIsFull();
      this.endSleep = end;
    });
  }

  private async deliver(): Promise<void> {
    this.awaitsProbe = false;
    let failed: boolean;
    if (this.markIsDue()) failed = await this.sendMark();
    else if (this.probes.due) failed = await this.sendProbe(this.probes.next());
    else failed = await this.sendBatch();
    if (this.backlog.length === 0) this.probes.endRun();
    if (!this.stopped) this.dispatcher.attempted(failed);
  }

  /** Makes one attempt. An answer that names every entry as refused is a plain refusal. */
  private async answerTo(entries: readonly LogEntry[]): Promise<DeliveryError | undefined> {
    const startedAt = performance.now();
    this.attempt = new Attempt(this.send, entries, this.settings.timeoutMs);
    const failure = await this.attempt.outcome;
    this.attempt = undefined;
    this.working = false;
    if (failure === undefined || isRefusal(failure)) this.lastSentAt = startedAt;
    return failure instanceof PartlyRefused ? failure.outOf(entries.length) : failure;
  }

  /** Like the other two that send, it returns true if the queue now pauses. */
  private async sendBatch(): Promise<boolean> {
    const { backlog } = this;
    const startedAt = performance.now();
    const entries = this.takeBatch();
    if (entries.length === 0) {
      if (backlog.length > 0) this.backoff.fail(undefined, false);
      return backlog.length > 0;
    }
    if (this.probes.sentAhead.size > 0 && this.probes.sentAhead.delete(entries[0]?.id ?? '')) {
      backlog.acknowledge();
      return false;
    }
    const tookAll = entries.length === backlog.length;
    const failure = await this.answerTo(entries);
    if (this.stopped) return true;
    if (failure === undefined || failure instanceof PartlyRefused) {
      if (tookAll) this.gatheringSince = startedAt;
      this.batchTaken(entries, failure?.refusals);
      return false;
    }
    if (isRefusal(failure)) return this.batchRefused(entries, failure);
    return this.batchFailed(entries, failure);
  }

  private batchFailed(entries: readonly LogEntry[], failure: DeliveryError): boolean {
    const unanswered = failure instanceof Unanswered;
    this.timeouts = unanswered ? this.timeouts + 1 : 0;
    this.failures = unanswered ? 0 : this.failures + 1;
    // A collector asks for a retry while its own queue lacks evidence, which later entries give it.
    if (this.failures === FAILURES_BEFORE_REOPEN) {
      this.refusals = 0;
      this.blame.forgetSuspects();
      this.window.reopen();
    }
    // Spaced batches are digests, which would take many spacings to grow whole again.
    if (this.timeouts >= TIMEOUTS_BEFORE_SPLIT && this.settings.spacingMs === 0) {
      this.window.halve(entries.length, false);
    }
    this.backlog.giveBack();
    return this.pause(failure);
  }

  /** The oldest entries. A suspect comes alone, and so does an entry that was sent ahead. */
  private takeBatch(): readonly LogEntry[] {
    const { backlog, blame } = this;
    const { sentAhead } = this.probes;
    const size = this.settings.batchSize;
    const most = this.refusals >= REFUSALS_BEFORE_ONE ? 1 : this.window.entries;
    const entries = backlog.take({ entries: most, size });
    if (entries.length <= 1) return entries;
    const ahead = sentAhead.size > 0 ? entries.findIndex(({ id }) => sentAhead.has(id)) : -1;
    const count = blame.isSuspect(entries[0] as LogEntry) ? 0 : ahead;
    if (count < 0) return entries;
    backlog.giveBack();
    return backlog.take({ entries: Math.max(count, 1), size });
  }

  private batchTaken(entries: readonly LogEntry[], refusals: Refusals | undefined): void {
    const wasAlone = this.refusals >= REFUSALS_BEFORE_ONE;
    const cleared = this.taken(refusals ? entries.filter((_, at) => !refusals.has(at)) : entries);
    this.working = true;
    this.marks.resting = false;
    this.probes.batchTaken(cleared);
    if (cleared) this.window.reopen();
    else if (!wasAlone) this.window.widen();
    this.backlog.acknowledge(refusals);
  }

  private batchRefused(entries: readonly LogEntry[], failure: DeliveryError): boolean {
    const { backlog, blame, probes, window } = this;
    const oldest = entries[0] as LogEntry;
    const isRepeat = blame.wasJustRefused(oldest);
    this.failures = 0;
    if (entries.length === 1 && blame.judge(oldest, failure.kind)) {
      this.refusals = 0;
      probes.foundFault();
      // Spaced batches are digests, which would take many spacings to grow whole again.
      if (this.settings.spacingMs > 0) window.reopen();
      else window.foundFault();
      backlog.acknowledge(new Map([[0, failure]]));
      return false;
    }
    if (this.refusals++ === 0) this.marks.grew = false;
    backlog.giveBack();
    if (entries.length === 1) {
      // A caller that waits may have nothing more to give until this entry is settled. One refusal
      // is not worth an extra entry in the destination.
      probes.startRound(oldest, isRepeat && this.dispatcher.hurried);
      return this.goOnOrPause(failure, probes.due);
    }
    blame.refusedTogether(entries, failure.kind);
    window.halve(entries.length, failure.kind === 'too-large');
    return this.goOnOrPause(failure, true);
  }

  private async sendProbe(probe: Probe | undefined): Promise<boolean> {
    const { probes } = this;
    if (probe === undefined) return this.goOnOrPause(this.lastRefusal as DeliveryError, false);
    const failure = await this.answerTo([probe.entry]);
    if (this.stopped) return true;
    if (failure === undefined) {
      // The suspects stay, even if this is one of them: the oldest may be bad all the same.
      this.taken([]);
      probes.taken(probe);
      return false;
    }
    if (!isRefusal(failure)) return this.pause(failure);
    probes.refused(probe);
    return this.goOnOrPause(failure, probes.due);
  }

  /** A failed mark delays entries no more than one failed batch would, since they go first after it. */
  private async sendMark(): Promise<boolean> {
    const { marks, working } = this;
    const failure = await this.answerTo([marks.entry()]);
    if (this.stopped) return true;
    if (failure === undefined) {
      marks.sent();
      this.taken([]);
      return false;
    }
    if (isRefusal(failure)) {
      marks.refused(failure, working);
      this.backoff.obey(failure.retryAfterMs);
    } else {
      marks.failed();
      this.backoff.fail(failure.retryAfterMs, this.dispatcher.hurried);
    }
    return this.backlog.length === 0;
  }

  /** Returns true if a suspect was among the entries. */
  private taken(entries: readonly LogEntry[]): boolean {
    this.lastFailure = undefined;
    this.refusals = this.timeouts = this.failures = 0;
    this.backoff.reset();
    return this.blame.taken(entries);
  }

  private goOnOrPause(refusal: DeliveryError, goesOn: boolean): boolean {
    this.lastRefusal = refusal;
    if (goesOn || this.probes.startControl()) {
      this.backoff.obey(refusal.retryAfterMs);
      return false;
    }
    this.blame.doubt();
    this.awaitsProbe = this.probes.wanted;
    return this.pause(refusal, ALL_REFUSED);
  }

  private pause(failure: DeliveryError, report = 'could not deliver, and will try again'): true {
    this.lastFailure = failure;
    this.backoff.fail(failure.retryAfterMs, this.dispatcher.hurried);
    const { pauseMs } = this;
    const retry = { retryAfterMs: Math.ceil(pauseMs), cause: failure };
    this.backlog.stalled?.(new DeliveryError(failure.message, retry), pauseMs);
    this.context.report(report, failure);
    return true;
  }
}
