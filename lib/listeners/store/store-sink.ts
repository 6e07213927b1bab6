import type { LogEntry } from '../../core/entry/entry.js';
import { jsonLineWithId } from '../../core/entry/json-line.js';
import { readLine } from '../../core/entry/read-entry.js';
import { addLoss, type Loss } from '../../core/failures/loss.js';
import { isProcessEnding, onProcessEnd } from '../../core/process/process-end.js';
import type { SinkContext } from '../../core/sinks/sink.js';
import { type Batch, lossOf, sliceBatch } from '../../delivery/text/batch.js';
import { DiskCheckLimiter } from '../../delivery/text/disk-check-limiter.js';
import { TextSink } from '../../delivery/text/text-sink.js';
import {
  IngestTracker,
  type Refusal,
  type WriteTracker,
} from '../../delivery/text/write-tracker.js';
import { withCode } from '../../store/file-bytes.js';
import { LogStore } from '../../store/log-store.js';
import type { SegmentLog } from '../../store/segment-log.js';
import { type LogSettings, SharedLog } from './shared-log.js';
import { WaitingEntries } from './waiting-entries.js';

/** The bytes that may wait for the folder, unless the store itself is smaller. */
const MAX_WAITING_BYTES = 16 * 1024 * 1024;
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

/** The range of the log that one `ingest` has written, with no other entries in between. */
interface IngestedRange {
  readonly log: SegmentLog;
  readonly tracker: WriteTracker;
  readonly start: number;
  readonly end: number;
  /** Whether the store held entries when the `ingest` began. */
  readonly hadOlder: boolean;
}

/** Writes to a segment log of bounded size. Entries wait while another process owns its folder. */
export class StoreSink extends TextSink {
  readonly listener: LogStore;
  private readonly path: string;
  private readonly checkLimiter = new DiskCheckLimiter();
  private readonly stopUnlocking: () => void;
  private settings: LogSettings;
  /** `maxSize` is applied at the first write, so that refused settings drop nothing. */
  private sized = false;
  private shared: SharedLog | undefined;
  private readonly wait: WaitingEntries;
  private mayWait = true;
  private ingested: IngestedRange | undefined;

  constructor({ path, maxSize, sync, fsync = false }: StoreSettings, context: SinkContext) {
    const shared = SharedLog.open(path, { maxSize, fsync });
    super({ format: jsonLineWithId, sync }, context);
    this.shared = shared;
    this.path = path;
    this.settings = { maxSize, fsync };
    this.wait = new WaitingEntries(path, context, () => this.resume());
    this.listener = LogStore.owned(path, () => this.writeBuffered(true));
    // Unlock at exit. Otherwise a process on another host must wait for the lock to expire.
    this.stopUnlocking = onProcessEnd(() => this.stopWaiting());
  }

  /** Changes `maxSize`. A smaller one drops the oldest entries now. */
  resize(maxSize: number): void {
    this.writeBuffered(true);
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

  protected writeBatch(batch: Batch, urgent: boolean, tracker: WriteTracker): void {
    let log: SegmentLog | undefined;
    try {
      log = this.log(urgent);
    } catch (error) {
      return this.drop(batch, tracker, error);
    }
    if (log === undefined) {
      this.waitOrDrop(batch, tracker);
    } else {
      this.writeWaiting(log);
      if (tracker instanceof IngestTracker) this.appendIngested(log, batch, tracker);
      else this.append(log, batch, tracker);
    }
    if (isProcessEnding()) this.release();
  }

  protected override refusalOf(entry: LogEntry, line: string): Refusal | undefined {
    const size = Buffer.byteLength(line) + 1;
    if (size <= this.settings.maxSize) return undefined;
    return { ...TOO_LARGE, entry, cause: this.sizeError(size) };
  }

  protected undoIngest(tracker: IngestTracker): number {
    const { ingested } = this;
    if (ingested?.tracker !== tracker || ingested.log.end !== ingested.end) return tracker.written;
    // This `ingest` has evicted all older entries, so undoing it would leave the store empty.
    if (ingested.hadOlder && ingested.log.start >= ingested.start) return tracker.written;
    return tracker.written - ingested.log.removeLast(ingested.end - ingested.start);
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

  /** Returns the log, or `undefined` while another process owns the folder. */
  private log(urgent: boolean): SegmentLog | undefined {
    this.shared ??= SharedLog.use(this.path, this.settings);
    const log = this.shared.current(this.settings, urgent || this.checkLimiter.mayCheck());
    if (log === undefined) return undefined;
    if (!this.sized) log.resize(this.settings.maxSize);
    this.sized = true;
    return log;
  }

  private append(log: SegmentLog, batch: Batch, tracker: WriteTracker): void {
    const { length } = batch.ends;
    const { written, oversized, error } = log.appendLines(batch.bytes, length);
    if (error === undefined) this.endOutage();
    tracker.wrote(written);
    for (const index of oversized) this.refuse(sliceBatch(batch, index, 1), tracker);
    const done = written + oversized.length;
    if (done < length) this.drop(sliceBatch(batch, done, length - done), tracker, error);
  }

  private appendIngested(log: SegmentLog, batch: Batch, tracker: IngestTracker): void {
    const { end } = log;
    const last = this.ingested;
    const continues = last?.tracker === tracker && last.log === log && last.end === end;
    const { start, hadOlder } = continues ? last : { start: end, hadOlder: log.start < end };
    const { written } = tracker;
    this.append(log, batch, tracker);
    this.ingested = { log, tracker, start, hadOlder, end: end + tracker.written - written };
  }

  private drop(batch: Batch, tracker: WriteTracker, error: unknown): void {
    this.reportOutage(
      `entries are dropped until the store at ${this.path} can be written again`,
      error,
    );
    tracker.lost(lossOf(batch, withCode('the store could not be written', error)), error);
  }

  private refuse(one: Batch, tracker: WriteTracker): void {
    const cause = this.sizeError(one.bytes.length);
    const entry = readLine(one.bytes.toString());
    this.context.report(TOO_LARGE.message, cause, typeof entry === 'string' ? undefined : entry);
    tracker.lost(lossOf(one, TOO_LARGE.reason), cause);
  }

  private sizeError(size: number): Error {
    return new Error(`it has ${size} bytes; maxSize is ${this.settings.maxSize}`);
  }

  /** Only logged entries wait. The caller of `ingest` keeps its own, and a marker is retried. */
  private waitOrDrop(batch: Batch, tracker: WriteTracker): void {
    const cause = this.takenError();
    const waits = tracker.kind === 'logged' && this.mayWait && !isProcessEnding();
    const room = Math.min(this.settings.maxSize, MAX_WAITING_BYTES);
    const kept = waits ? this.wait.add(batch, room, cause) : 0;
    if (kept === batch.ends.length) return;
    if (tracker.kind === 'logged') {
      this.reportOutage(`entries are dropped until the store at ${this.path} is free`, cause);
    }
    tracker.lost(lossOf(batch, TAKEN, kept), cause);
  }

  private takenError(): Error {
    return this.shared?.ownerError ?? new Error(`${this.path} is in use by another process`);
  }

  /** Writes what waits, if the folder has become free. */
  private resume(): void {
    if (this.wait.count === 0) return;
    try {
      const log = this.log(true);
      if (log === undefined) return;
      this.writeWaiting(log);
    } catch (error) {
      return this.reportOutage(`the store at ${this.path} cannot be opened`, error);
    }
    this.writeGapMarker();
  }

  private writeWaiting(log: SegmentLog): void {
    this.wait.drain((batch) => this.append(log, batch, this.tracker));
  }

  /** Tries once more to write the waiting entries, drops the rest, and releases the folder. */
  private stopWaiting(): void {
    this.resume();
    let loss: Loss | undefined;
    this.wait.drain((batch) => (loss = addLoss(loss, lossOf(batch, TAKEN))));
    if (loss) this.tracker.lost(loss, this.takenError());
    this.release();
  }
}
