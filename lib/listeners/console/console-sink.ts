import { setTimeout as sleep } from 'node:timers/promises';
import type { LogEntry } from '../../core/entry/entry.js';
import { addLoss, type Loss } from '../../core/failures/loss.js';
import { isProcessEnding } from '../../core/process/process-end.js';
import type { SinkContext } from '../../core/sinks/sink.js';
import { type Batch, lossOf, partOf, runWithin } from '../../delivery/text/batch.js';
import type { IngestTally, Tally } from '../../delivery/text/tally.js';
import { type TextSettings, TextSink } from '../../delivery/text/text-sink.js';
import { withCode } from '../../store/file-bytes.js';
import { Backlog, type Piece, type Sender } from './backlog.js';
import type { StreamName } from './standard-stream.js';

/** A pipe takes a write of up to this size whole or not at all, whoever else writes to it. */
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
  /** Logged entries handed to the backlog, and those of them that it has dealt with, in order. */
  private sent = 0;
  private settled = 0;
  /** Those of the settled that the stream refused. */
  private refused = 0;
  /** The pieces in the backlog, by what they hold. */
  private readonly waiting: Record<Tally['kind'], number> = { logged: 0, ingested: 0, mark: 0 };
  private stall: Error | undefined;

  private readonly sender: Sender = {
    isOpen: () => !this.closed,
    onWritten: (piece) => {
      this.settle(piece);
      if (this.waiting.logged + this.waiting.ingested > 0) return;
      this.recovered();
      this.markGap();
    },
    onLost: (piece, cause) => {
      const { name } = this.backlog.stream;
      this.failed(`entries are dropped until ${name} can be written`, cause);
      const reason = withCode(`${name} could not be written`, cause);
      piece.tally.lost(lossOf(piece.batch, reason, this.settle(piece)), cause);
    },
    onUnread: (pieces) => this.dropUnread(pieces),
  };

  constructor(settings: ConsoleSettings, context: SinkContext) {
    const backlog = Backlog.of(settings.stream);
    // A person wants lines in order with `console.log`, and on the screen at a breakpoint.
    const sync = settings.sync ?? (backlog.stream.isTerminal || undefined);
    super({ ...settings, sync }, context);
    this.backlog = backlog;
    this.maxBuffer = settings.maxBuffer;
  }

  override async ingest(entries: readonly LogEntry[]): Promise<void> {
    const tally = this.startIngest(entries);
    const isDone = (): boolean =>
      tally.failure !== undefined || tally.written === tally.offered.length;
    if (!isDone()) await this.drainUntil(isDone, INGEST_TIMEOUT_MS);
    if (!isDone()) tally.fail(new Error(`${this.backlog.stream.name} is waiting for its reader`));
    this.endIngest(entries, tally);
  }

  override async flush(timeoutMs: number): Promise<number> {
    const { dropped } = this.counts();
    this.emit(true);
    const lost = this.counts().dropped - dropped;
    const { sent, settled, refused } = this;
    await this.drainUntil(() => this.settled >= sent && this.waiting.mark === 0, timeoutMs);
    const waiting = Math.max(sent - this.settled, 0);
    return lost + Math.min(waiting + this.refused - refused, sent - settled);
  }

  protected put(batch: Batch, _: boolean, tally: Tally): void {
    const { ends } = batch;
    const { backlog, sender } = this;
    const pieceSize = backlog.stream.isPipe ? ATOMIC_SIZE : Infinity;
    backlog.drain();
    // The last entries tell why the process ends, and memory no longer matters.
    const room = isProcessEnding() ? Infinity : this.maxBuffer;
    for (let first = 0; first < ends.length;) {
      if (backlog.size >= room && backlog.size > 0) {
        this.dropForStall(batch, first, tally);
        break;
      }
      const count = Math.max(runWithin(batch, first, pieceSize).count, 1);
      if (tally.kind === 'logged') this.sent += count;
      this.waiting[tally.kind]++;
      backlog.send({ batch: partOf(batch, first, count), offset: 0, tally, sender });
      first += count;
    }
    // At the end of the process this waits, and may give up. The last entries must be in by then.
    if (tally.kind !== 'mark' || !isProcessEnding() || !this.hasGathered) backlog.tend();
  }

  /** A piece that is half out has to be finished, so its entries stay. */
  protected takeBack(tally: IngestTally): number {
    const { withdrawn, begun } = this.backlog.withdraw(tally);
    this.waiting.ingested -= withdrawn;
    this.backlog.tend();
    return tally.written + begun;
  }

  protected release(): void {
    this.backlog.tend();
  }

  private async drainUntil(isDone: () => boolean, timeoutMs: number): Promise<void> {
    const deadline = performance.now() + timeoutMs;
    while (!isDone() && performance.now() < deadline) {
      await sleep(POLL_MS);
      this.backlog.drain();
      this.backlog.tend();
    }
  }

  /** Counts a piece that has left the backlog, and returns how many of its entries are out whole. */
  private settle({ batch, offset, tally }: Piece): number {
    const whole = runWithin(batch, 0, offset).count;
    this.waiting[tally.kind]--;
    if (tally.kind === 'logged') {
      this.settled += batch.ends.length;
      this.refused += batch.ends.length - whole;
    }
    tally.wrote(whole);
    return whole;
  }

  /** Summed for each tally, since at the end of the process every loss is reported at once. */
  private dropUnread(pieces: readonly Piece[]): void {
    const reader = `the reader of ${this.backlog.stream.name}`;
    const losses = new Map<Tally, Loss>();
    let count = 0;
    for (const piece of pieces) {
      const loss = lossOf(piece.batch, `${reader} stalled`, this.settle(piece));
      losses.set(piece.tally, addLoss(losses.get(piece.tally), loss));
      if (piece.tally.kind !== 'mark') count += loss.count;
    }
    const cause = new Error(`the process ended with ${count} entries unread`);
    // Not through `failed`, which an earlier notice of the same stall would have silenced.
    if (count > 0) this.context.report(`${reader} was given up on`, cause);
    for (const [tally, loss] of losses) tally.lost(loss, cause);
  }

  private dropForStall(batch: Batch, first: number, tally: Tally): void {
    const reader = `the reader of ${this.backlog.stream.name}`;
    this.stall ??= new Error(`more than maxBuffer (${this.maxBuffer} bytes) is waiting for it`);
    this.failed(`entries are dropped until ${reader} catches up`, this.stall);
    tally.lost(lossOf(batch, `${reader} stalled`, first), this.stall);
  }
}
