import { setTimeout as sleep } from 'node:timers/promises';
import type { LogEntry } from '../../core/entry/entry.js';
import { addLoss, type Loss } from '../../core/failures/loss.js';
import { isProcessEnding } from '../../core/process/process-end.js';
import type { SinkContext } from '../../core/sinks/sink.js';
import { type Batch, entriesThatFit, lossOf, sliceBatch } from '../../delivery/text/batch.js';
import { type TextSettings, TextSink } from '../../delivery/text/text-sink.js';
import type { IngestTracker, WriteTracker } from '../../delivery/text/write-tracker.js';
import { withCode } from '../../store/file-bytes.js';
import { Backlog, type PendingWrite, type WriteOwner } from './backlog.js';
import type { StreamName } from './standard-stream.js';

/** A pipe accepts a write of up to this size whole or not at all, even with several writers. */
const ATOMIC_SIZE = 4096;
const INGEST_TIMEOUT_MS = 5000;
const POLL_MS = 2;

export interface ConsoleSettings extends TextSettings {
  readonly stream: StreamName;
  /** The bytes that may wait for a slow reader. */
  readonly maxBuffer: number;
}

/** Writes to standard output or error, and never waits for its reader until the process ends. */
export class ConsoleSink extends TextSink {
  private readonly backlog: Backlog;
  private readonly maxBuffer: number;
  /** The number of logged entries passed to the backlog. */
  private sent = 0;
  /** How many of those have left the backlog. They leave it in order. */
  private settled = 0;
  /** How many of the settled entries the stream refused. */
  private refused = 0;
  /** The number of this sink's writes in the backlog, by kind. */
  private readonly waiting: Record<WriteTracker['kind'], number> = {
    logged: 0,
    ingested: 0,
    marker: 0,
  };
  private stall: Error | undefined;

  private readonly owner: WriteOwner = {
    pipeline: this.context.writer,
    isOpen: () => !this.closed,
    onWritten: (write) => {
      this.settle(write);
      if (this.waiting.logged + this.waiting.ingested > 0) return;
      this.endOutage();
      this.writeGapMarker();
    },
    onLost: (write, cause) => {
      const { name } = this.backlog.stream;
      this.reportOutage(`entries are dropped until ${name} can be written`, cause);
      const reason = withCode(`${name} could not be written`, cause);
      write.tracker.lost(lossOf(write.batch, reason, this.settle(write)), cause);
    },
    onUnread: (writes) => this.dropUnread(writes),
  };

  constructor(settings: ConsoleSettings, context: SinkContext) {
    const backlog = Backlog.of(settings.stream);
    // On a terminal, lines should stay in order with `console.log`, and be visible at a breakpoint.
    const sync = settings.sync ?? (backlog.stream.isTerminal || undefined);
    super({ ...settings, sync }, context);
    this.backlog = backlog;
    this.maxBuffer = settings.maxBuffer;
  }

  override async ingest(entries: readonly LogEntry[]): Promise<void> {
    const tracker = this.startIngest(entries);
    const isDone = (): boolean =>
      tracker.failure !== undefined || tracker.written === tracker.offered.length;
    if (!isDone()) await this.drainUntil(isDone, INGEST_TIMEOUT_MS);
    if (!isDone()) tracker.fail(new Error(`${this.backlog.stream.name} is waiting for its reader`));
    this.endIngest(entries, tracker);
  }

  override async flush(timeoutMs: number): Promise<number> {
    const { dropped } = this.counts();
    this.writeBuffered(true);
    const lost = this.counts().dropped - dropped;
    const { sent, settled, refused } = this;
    await this.drainUntil(() => this.settled >= sent && this.waiting.marker === 0, timeoutMs);
    const waiting = Math.max(sent - this.settled, 0);
    return lost + Math.min(waiting + this.refused - refused, sent - settled);
  }

  protected writeBatch(batch: Batch, _: boolean, tracker: WriteTracker): void {
    const { ends } = batch;
    const { backlog, owner } = this;
    const maxWriteSize = backlog.stream.isPipe ? ATOMIC_SIZE : Infinity;
    backlog.drain();
    // When the process ends, its last entries explain why, and memory no longer matters.
    const room = isProcessEnding() ? Infinity : this.maxBuffer;
    for (let first = 0; first < ends.length;) {
      if (backlog.size >= room && backlog.size > 0) {
        this.dropForStall(batch, first, tracker);
        break;
      }
      const count = Math.max(entriesThatFit(batch, first, maxWriteSize).count, 1);
      if (tracker.kind === 'logged') this.sent += count;
      this.waiting[tracker.kind]++;
      backlog.send({ batch: sliceBatch(batch, first, count), offset: 0, tracker, owner });
      first += count;
    }
    // When the process ends, `retryOrWait` blocks and may give up. So after a gap marker, leave it
    // to the buffered entries that follow.
    if (tracker.kind !== 'marker' || !isProcessEnding() || !this.hasBufferedLines)
      backlog.retryOrWait();
  }

  /** A write that has begun must be finished, so its entries stay. */
  protected undoIngest(tracker: IngestTracker): number {
    const { withdrawn, begun } = this.backlog.withdraw(tracker);
    this.waiting.ingested -= withdrawn;
    this.backlog.retryOrWait();
    return tracker.written + begun;
  }

  protected release(): void {
    this.backlog.retryOrWait();
  }

  private async drainUntil(isDone: () => boolean, timeoutMs: number): Promise<void> {
    const deadline = performance.now() + timeoutMs;
    while (!isDone() && performance.now() < deadline) {
      await sleep(POLL_MS);
      this.backlog.drain();
      this.backlog.retryOrWait();
    }
  }

  /** Counts a write that has left the backlog. Returns how many entries were fully written. */
  private settle({ batch, offset, tracker }: PendingWrite): number {
    const whole = entriesThatFit(batch, 0, offset).count;
    this.waiting[tracker.kind]--;
    if (tracker.kind === 'logged') {
      this.settled += batch.ends.length;
      this.refused += batch.ends.length - whole;
    }
    tracker.wrote(whole);
    return whole;
  }

  /** Sums the losses for each tracker, because at exit each loss is reported at once. */
  private dropUnread(writes: readonly PendingWrite[]): void {
    const reader = `the reader of ${this.backlog.stream.name}`;
    const losses = new Map<WriteTracker, Loss>();
    let count = 0;
    for (const write of writes) {
      const loss = lossOf(write.batch, `${reader} stalled`, this.settle(write));
      losses.set(write.tracker, addLoss(losses.get(write.tracker), loss));
      if (write.tracker.kind !== 'marker') count += loss.count;
    }
    const cause = new Error(`the process ended with ${count} entries unread`);
    // `reportOutage` would stay silent here if it had already reported the same stall.
    if (count > 0) this.context.report(`${reader} was given up on`, cause);
    for (const [tracker, loss] of losses) tracker.lost(loss, cause);
  }

  private dropForStall(batch: Batch, first: number, tracker: WriteTracker): void {
    const reader = `the reader of ${this.backlog.stream.name}`;
    this.stall ??= new Error(`more than maxBuffer (${this.maxBuffer} bytes) is waiting for it`);
    this.reportOutage(`entries are dropped until ${reader} catches up`, this.stall);
    tracker.lost(lossOf(batch, `${reader} stalled`, first), this.stall);
  }
}
