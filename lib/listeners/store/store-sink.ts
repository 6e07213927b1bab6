import type { LogEntry } from '../../core/entry/entry.js';
import { jsonLineWithId } from '../../core/entry/json-line.js';
import { readLine } from '../../core/entry/read-entry.js';
import { addLoss, type Loss } from '../../core/failures/loss.js';
import { isProcessEnding, onProcessEnd } from '../../core/process/process-end.js';
import type { SinkContext } from '../../core/sinks/sink.js';
import { type Batch, lossOf, partOf } from '../../delivery/text/batch.js';
import { CheckBudget } from '../../delivery/text/check-budget.js';
import { IngestTally, type Refusal, type Tally } from '../../delivery/text/tally.js';
import { TextSink } from '../../delivery/text/text-sink.js';
import { withCode } from '../../store/file-bytes.js';
import { LogStore } from '../../store/log-store.js';
import type { SegmentLog } from '../../store/segment-log.js';
import { FolderWait } from './folder-wait.js';
import { type LogSettings, SharedLog } from './shared-log.js';

/** The bytes that may wait for the folder, unless the store itself is smaller. */
const MOST_WAITING = 16 * 1024 * 1024;
const TAKEN = 'another process had the store';
const TOO_LARGE = {
  message: 'an entry is larger than the whole store',
  reason: 'an entry was larger than the whole store',
};

export interface StoreSettings {
  /** An absolute path. */
  readonly path: string;
  readonly maxSize: number;
  readonly sync?: boolean;
  readonly fsync?: boolean;
}

/** The positions that an `ingest` has written to, with nothing of another's between. */
interface Ingested {
  readonly log: SegmentLog;
  readonly tally: Tally;
  readonly start: number;
  readonly end: number;
  /** The store held entries when it began. */
  readonly hadOlder: boolean;
}

/** Keeps the newest entries in a capped segment log. They wait while another process has it. */
export class StoreSink extends TextSink {
  readonly listener: LogStore;
  private readonly path: string;
  private readonly budget = new CheckBudget();
  private readonly stopUnlocking: () => void;
  private settings: LogSettings;
  /** The size is applied by the first write, so that settings that are refused drop nothing. */
  private sized = false;
  private shared: SharedLog | undefined;
  private readonly wait: FolderWait;
  private mayWait = true;
  private ingested: Ingested | undefined;

  constructor({ path, maxSize, sync, fsync = false }: StoreSettings, context: SinkContext) {
    const shared = SharedLog.open(path, { maxSize, fsync });
    super({ format: jsonLineWithId, sync }, context);
    this.shared = shared;
    this.path = path;
    this.settings = { maxSize, fsync };
    this.wait = new FolderWait(path, context, () => this.resume());
    this.listener = LogStore.owned(path, () => this.emit(true));
    // An owner on another host would otherwise have to wait until this one's silence proves it dead.
    this.stopUnlocking = onProcessEnd(() => this.stopWaiting());
  }

  /** Changes the cap. A smaller one drops the oldest entries now. */
  resize(maxSize: number): void {
    this.emit(true);
    this.settings = { ...this.settings, maxSize };
    this.sized = false;
    try {
      this.log(true);
    } catch (error) {
      this.context.report(`the store at ${this.path} could not be resized`, error);
    }
  }

  override flush(timeoutMs: number): number | Promise<number> {
    const lost = super.flush(timeoutMs) as number;
    const { count } = this.wait;
    if (count === 0) return lost;
    const { dropped } = this.counts();
    const left = (): number => Math.min(this.wait.count + this.counts().dropped - dropped, count);
    return this.wait.ended(timeoutMs).then(() => lost + left());
  }

  override close(timeoutMs: number): number | Promise<number> {
    const finish = (pending: number): number => {
      this.mayWait = false;
      this.stopUnlocking();
      this.stopWaiting();
      this.unmarkedLoss.close();
      return pending;
    };
    const pending = super.close(timeoutMs);
    return typeof pending === 'number' ? finish(pending) : pending.then(finish);
  }

  protected put(batch: Batch, urgent: boolean, tally: Tally): void {
    let log: SegmentLog | undefined;
    try {
      log = this.log(urgent);
    } catch (error) {
      return this.drop(batch, tally, error);
    }
    if (log === undefined) {
      this.keep(batch, tally);
    } else {
      this.writeWaiting(log);
      if (tally instanceof IngestTally) this.appendIngested(log, batch, tally);
      else this.append(log, batch, tally);
    }
    if (isProcessEnding()) this.release();
  }

  protected override refusalOf(entry: LogEntry, line: string): Refusal | undefined {
    const size = Buffer.byteLength(line) + 1;
    if (size <= this.settings.maxSize) return undefined;
    return { ...TOO_LARGE, entry, cause: this.sizeError(size) };
  }

  protected takeBack(tally: IngestTally): number {
    const { ingested } = this;
    if (ingested?.tally !== tally || ingested.log.end !== ingested.end) return tally.written;
    // It has evicted all that came before it, so taking it back would leave the store empty.
    if (ingested.hadOlder && ingested.log.start >= ingested.start) return tally.written;
    return tally.written - ingested.log.takeBack(ingested.end - ingested.start);
  }

  protected release(): void {
    const { shared } = this;
    this.shared = undefined;
    try {
      shared?.release();
    } catch (error) {
      this.context.report(`the store at ${this.path} could not be unlocked`, error);
    }
  }

  /** The log, or nothing while another process has it. */
  private log(urgent: boolean): SegmentLog | undefined {
    this.shared ??= SharedLog.use(this.path, this.settings);
    const log = this.shared.current(this.settings, urgent || this.budget.take());
    if (log === undefined) return undefined;
    if (!this.sized) log.resize(this.settings.maxSize);
    this.sized = true;
    return log;
  }

  private append(log: SegmentLog, batch: Batch, tally: Tally): void {
    const { length } = batch.ends;
    const { written, oversized, error } = log.appendLines(batch.bytes, length);
    if (error === undefined) this.recovered();
    tally.wrote(written);
    for (const index of oversized) this.refuse(partOf(batch, index, 1), tally);
    const done = written + oversized.length;
    if (done < length) this.drop(partOf(batch, done, length - done), tally, error);
  }

  private appendIngested(log: SegmentLog, batch: Batch, tally: IngestTally): void {
    const { end } = log;
    const last = this.ingested;
    const continues = last?.tally === tally && last.log === log && last.end === end;
    const { start, hadOlder } = continues ? last : { start: end, hadOlder: log.start < end };
    const { written } = tally;
    this.append(log, batch, tally);
    this.ingested = { log, tally, start, hadOlder, end: end + tally.written - written };
  }

  private drop(batch: Batch, tally: Tally, error: unknown): void {
    this.failed(`entries are dropped until the store at ${this.path} can be written again`, error);
    tally.lost(lossOf(batch, withCode('the store could not be written', error)), error);
  }

  private refuse(one: Batch, tally: Tally): void {
    const cause = this.sizeError(one.bytes.length);
    const entry = readLine(one.bytes.toString());
    this.context.report(TOO_LARGE.message, cause, typeof entry === 'string' ? undefined : entry);
    tally.lost(lossOf(one, TOO_LARGE.reason), cause);
  }

  private sizeError(size: number): Error {
    return new Error(`it has ${size} bytes; maxSize is ${this.settings.maxSize}`);
  }

  /** Only logged entries wait: a sender keeps what it could not hand over, and so does the gap. */
  private keep(batch: Batch, tally: Tally): void {
    const cause = this.takenError();
    const waits = tally.kind === 'logged' && this.mayWait && !isProcessEnding();
    const room = Math.min(this.settings.maxSize, MOST_WAITING);
    const kept = waits ? this.wait.add(batch, room, cause) : 0;
    if (kept === batch.ends.length) return;
    if (tally.kind === 'logged') {
      this.failed(`entries are dropped until the store at ${this.path} is free`, cause);
    }
    tally.lost(lossOf(batch, TAKEN, kept), cause);
  }

  private takenError(): Error {
    return this.shared?.refusal ?? new Error(`${this.path} is in use by another process`);
  }

  /** Writes what waits, if the folder has become free. */
  private resume(): void {
    if (this.wait.count === 0) return;
    try {
      const log = this.log(true);
      if (log === undefined) return;
      this.writeWaiting(log);
    } catch (error) {
      return this.failed(`the store at ${this.path} cannot be opened`, error);
    }
    this.markGap();
  }

  private writeWaiting(log: SegmentLog): void {
    this.wait.drain((batch) => this.append(log, batch, this.tally));
  }

  /** Gives what waits a last chance, and lets go of the folder. */
  private stopWaiting(): void {
    this.resume();
    let loss: Loss | undefined;
    this.wait.drain((batch) => (loss = addLoss(loss, lossOf(batch, TAKEN))));
    if (loss) this.tally.lost(loss, this.takenError());
    this.release();
  }
}
