import { setImmediate } from 'node:timers';
import { isMainThread } from 'node:worker_threads';
import { nextEntryId } from '../../core/entry/entry-id.js';
import type { Formatter, LogEntry } from '../../core/entry/entry.js';
import { jsonLine, jsonLineWithId } from '../../core/entry/json-line.js';
import type { Level } from '../../core/entry/levels.js';
import { UnmarkedLoss } from '../../core/failures/unmarked-loss.js';
import { isLoopDry, isProcessEnding, onProcessEnd } from '../../core/process/process-end.js';
import { ImmediateWrites } from '../../core/sinks/immediate-writes.js';
import { EntriesRefused, PartlyIngested } from '../../core/sinks/ingest-errors.js';
import type { Line, Sink, SinkContext, SinkCounts } from '../../core/sinks/sink.js';
import { testEntry } from '../../core/sinks/test-entry.js';
import { BatchBuilder } from './batch-builder.js';
import { type Batch, batchOfOne } from './batch.js';
import { IngestTally, markTally, type Refusal, type Tally } from './tally.js';

/** Bytes in one write. Larger batches are no faster, and keep more garbage alive. */
const BATCH_SIZE = 32 * 1024;
/** Larger, so that under `fsync` a sender's whole batch usually waits for the disk once. */
const INGEST_BATCH_SIZE = 256 * 1024;
const FORMAT_THREW = 'the format threw';

/** What every text destination is built with. */
export interface TextSettings {
  readonly format: Formatter;
  /** Write each entry at once. Default: only in a worker thread, which is stopped without notice. */
  readonly sync?: boolean;
}

/**
 * Gathers lines, and hands them to `put` at the end of the event loop's turn or when enough have
 * come. Whenever there may be no later chance, it hands them over at once. If entries were lost,
 * their mark is put ahead of the next batch.
 */
export abstract class TextSink implements Sink {
  takesLines: boolean;
  readonly unmarkedLoss: UnmarkedLoss;
  protected readonly format: Formatter;
  protected closed = false;
  private sync: boolean;
  private readonly immediateWrites = new ImmediateWrites();
  private gathering = new BatchBuilder();
  private spare: BatchBuilder | undefined;
  private scheduled = false;
  /** Set while the gathered lines are those of an `ingest`. The channel keeps others away then. */
  private ingesting: IngestTally | undefined;
  /** The last ingested entry that the format took. */
  private lastFormatted: LogEntry | undefined;
  private taken = 0;
  private written = 0;
  private dropped = 0;
  private failing = false;
  private stopWatching: (() => void) | undefined;

  protected readonly tally: Tally = {
    kind: 'logged',
    wrote: (count) => void (this.written += count),
    lost: (loss, cause) => {
      this.dropped += loss.count;
      this.unmarkedLoss.add(loss, cause);
    },
  };

  constructor(
    settings: TextSettings,
    protected readonly context: SinkContext,
  ) {
    this.format = settings.format;
    this.takesLines = settings.format === jsonLine || settings.format === jsonLineWithId;
    this.sync = settings.sync ?? !isMainThread;
    this.unmarkedLoss = new UnmarkedLoss(context, () => this.emit(true), { catchSignals: true });
    // With nothing ever held back, signals are left alone: they then stop even a busy process.
    if (!this.sync) this.stopWatching = onProcessEnd(() => this.emit(true));
  }

  write(entry: LogEntry): void {
    this.gather(this.lineOf(entry), entry);
  }

  writeLine(line: Line): void {
    const id = this.format === jsonLine ? undefined : (line.id ??= nextEntryId());
    this.gathering.addLine(line, id);
    this.took(line.level);
  }

  ingest(entries: readonly LogEntry[]): void | Promise<void> {
    this.endIngest(entries, this.startIngest(entries));
  }

  flush(timeoutMs: number): number | Promise<number>;
  flush(): number {
    const { dropped } = this;
    this.emit(true);
    return this.dropped - dropped;
  }

  close(timeoutMs: number): number | Promise<number> {
    this.closed = this.sync = true;
    this.stopWatching?.();
    const pending = this.flush(timeoutMs);
    this.release();
    if (typeof pending !== 'number') return pending.finally(() => this.unmarkedLoss.close());
    this.unmarkedLoss.close();
    return pending;
  }

  counts(): SinkCounts {
    const { taken, written, dropped } = this;
    return { written, dropped, queued: taken - written - dropped };
  }

  /**
   * Writes a batch, and sooner or later tells `tally` of each entry. Never throws. `urgent` means
   * that someone relies on these very entries, so no check is to be skipped.
   */
  protected abstract put(batch: Batch, urgent: boolean, tally: Tally): void;

  /** Removes what a failed `ingest` wrote, and returns how many of its first entries have to stay. */
  protected abstract takeBack(tally: IngestTally): number;

  /** Lets go of every handle. A later `put` must take them again. */
  protected abstract release(): void;

  protected get hasGathered(): boolean {
    return this.gathering.count > 0;
  }

  /** Why an ingested entry can never be written as `line`, if that is so. */
  protected refusalOf?(entry: LogEntry, line: string): Refusal | undefined;

  protected gather(line: string, { level, time }: LogEntry): void {
    this.gathering.addText(line, time);
    if (this.ingesting === undefined) this.took(level);
    else if (this.gathering.size >= INGEST_BATCH_SIZE) this.emit(true);
  }

  /** Hands over the mark of a gap, and what has been gathered. */
  protected emit(urgent: boolean): void {
    this.markGap();
    const full = this.gathering;
    if (full.count === 0) return;
    // Swapped first: a report from `put` may lead to another entry.
    this.gathering = this.spare ?? new BatchBuilder();
    this.spare = undefined;
    if (this.ingesting?.failure === undefined) {
      this.put(full.build(), urgent || isProcessEnding(), this.ingesting ?? this.tally);
    }
    full.clear();
    this.spare = full;
    if (this.closed) this.release();
  }

  protected markGap(): void {
    const mark = this.ingesting ? undefined : this.unmarkedLoss.take();
    if (mark === undefined) return;
    this.put(batchOfOne(this.markLine(mark.entry), mark.entry.time), true, markTally(mark));
    if (this.closed) this.release();
  }

  /** Hands over the entries, up to the first failure. */
  protected startIngest(entries: readonly LogEntry[]): IngestTally {
    this.emit(true);
    const tally = (this.ingesting = new IngestTally());
    this.taken += entries.length;
    try {
      for (const entry of entries) if (tally.failure === undefined) this.offer(entry, tally);
      const [first] = tally.refusals;
      // A format that throws on everything is itself at fault, so the sender keeps the entries.
      if (first && tally.offered.length === 0 && !this.formatWorks()) tally.fail(first.cause);
    } catch (error) {
      tally.fail(error);
    }
    this.emit(true);
    this.ingesting = undefined;
    return tally;
  }

  /** Counts the entries, and throws if any failed. Only refused ones leave a gap: a sender keeps others. */
  protected endIngest({ length }: readonly LogEntry[], tally: IngestTally): void {
    const { failure, offered, refusals } = tally;
    const kept = failure ? this.takeBack(tally) : offered.length;
    this.written += kept;
    this.dropped += length - kept;
    if (failure) {
      const error = new Error(
        `listener "${this.context.name}" could not write every entry`,
        failure,
      );
      throw kept > 0 ? new PartlyIngested(offered.slice(0, kept), error) : error;
    }
    for (const { entry, message, reason, cause } of refusals) {
      this.context.report(message, cause, entry);
      this.unmarkedLoss.add({ count: 1, from: entry.time, to: entry.time, reason }, cause);
    }
    if (refusals[0]) throw new EntriesRefused(refusals.length, refusals[0].cause);
  }

  /** Reports the first failure of an outage, and no other until `recovered`. */
  protected failed(message: string, cause: unknown): void {
    if (this.failing) return;
    this.failing = true;
    this.context.report(message, cause);
  }

  protected recovered(): void {
    this.failing = false;
  }

  /** Formats a logged entry. If that throws, the channel counts the entry as dropped. */
  private lineOf(entry: LogEntry): string {
    try {
      return this.format(entry);
    } catch (cause) {
      // What came before the gap goes before its mark.
      if (!this.unmarkedLoss.isOpen) this.emit(false);
      this.unmarkedLoss.add(
        { count: 1, from: entry.time, to: entry.time, reason: FORMAT_THREW },
        cause,
      );
      throw cause;
    }
  }

  /** Gathers an ingested entry, or notes why it is refused. */
  private offer(entry: LogEntry, tally: IngestTally): void {
    let line: string;
    try {
      line = this.format(entry);
    } catch (cause) {
      const message = 'failed to write an entry';
      return void tally.refusals.push({ entry, message, reason: FORMAT_THREW, cause });
    }
    const refusal = this.refusalOf?.(entry, line);
    if (refusal) return void tally.refusals.push(refusal);
    tally.offered.push((this.lastFormatted = entry));
    this.gather(line, entry);
  }

  /** Tries the format on an entry that is not written. It may need properties that a test entry lacks. */
  private formatWorks(): boolean {
    try {
      this.format(this.lastFormatted ?? testEntry(this.context));
      return true;
    } catch {
      return false;
    }
  }

  private markLine(entry: LogEntry): string {
    try {
      return `${this.format(entry)}`;
    } catch {
      // A user's format may need properties that only their own entries have.
      return jsonLine(entry);
    }
  }

  private took(level: Level): void {
    this.taken++;
    if (this.immediateWrites.isUrgent(level)) this.emit(true);
    else if (this.gathering.size >= BATCH_SIZE) this.emit(false);
    else if (this.gathering.count === 1) this.schedule();
  }

  private schedule(): void {
    if (this.sync || isProcessEnding() || isLoopDry()) return this.emit(false);
    if (this.scheduled) return;
    this.scheduled = true;
    setImmediate(this.endTurn);
  }

  private readonly endTurn = (): void => {
    this.scheduled = false;
    this.emit(false);
  };
}
