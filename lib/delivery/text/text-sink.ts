import { setImmediate } from 'node:timers';
import { isMainThread } from 'node:worker_threads';
import { nextEntryId } from '../../core/entry/entry-id.js';
import type { Formatter, LogEntry } from '../../core/entry/entry.js';
import { jsonLine, jsonLineWithId } from '../../core/entry/json-line.js';
import type { Level } from '../../core/entry/levels.js';
import { UnmarkedLoss } from '../../core/failures/unmarked-loss.js';
import { isLoopEmpty, isProcessEnding, onProcessEnd } from '../../core/process/process-end.js';
import { ImmediateWrites } from '../../core/sinks/immediate-writes.js';
import { EntriesRefused, PartlyIngested } from '../../core/sinks/ingest-errors.js';
import type { Line, Sink, SinkContext, SinkCounts } from '../../core/sinks/sink.js';
import { testEntry } from '../../core/sinks/test-entry.js';
import { BatchBuilder } from './batch-builder.js';
import { type Batch, batchOfOne } from './batch.js';
import { IngestTracker, markerTracker, type Refusal, type WriteTracker } from './write-tracker.js';

/** Bytes in one write. Larger batches are no faster, and keep more garbage alive. */
const BATCH_SIZE = 32 * 1024;
/** Larger, so that with `fsync` one `ingest` call usually waits for the disk only once. */
const INGEST_BATCH_SIZE = 256 * 1024;
const FORMAT_THREW = 'the format threw';

/** The settings that every text sink takes. */
export interface TextSettings {
  readonly format: Formatter;
  /** Write each entry at once. Default: only in a worker thread, which is stopped without notice. */
  readonly sync?: boolean;
}

/**
 * The base of the console, file and store sinks. It buffers lines, and passes them to `writeBatch`
 * at the end of the event loop's turn or when the buffer is full. When there may be no later
 * chance, it passes them at once. If entries were lost, a gap marker goes before the next batch.
 */
export abstract class TextSink implements Sink {
  takesLines: boolean;
  readonly unmarkedLoss: UnmarkedLoss;
  protected readonly format: Formatter;
  protected closed = false;
  private sync: boolean;
  private readonly immediateWrites = new ImmediateWrites();
  private buffer = new BatchBuilder();
  private spareBuffer: BatchBuilder | undefined;
  private scheduled = false;
  /** Set while the buffer holds ingested lines. `ListenerSlot` holds other entries back then. */
  private ingesting: IngestTracker | undefined;
  /** The last ingested entry that was formatted without an error. */
  private lastFormatted: LogEntry | undefined;
  private accepted = 0;
  private written = 0;
  private dropped = 0;
  private inOutage = false;
  private stopWatching: (() => void) | undefined;

  protected readonly tracker: WriteTracker = {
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
    this.unmarkedLoss = new UnmarkedLoss(context, () => this.writeBuffered(true), {
      catchSignals: true,
    });
    // A sync sink buffers nothing, so it needs no signal handler. A signal can then stop even a
    // busy process.
    if (!this.sync) this.stopWatching = onProcessEnd(() => this.writeBuffered(true));
  }

  write(entry: LogEntry): void {
    this.bufferLine(this.formatLogged(entry), entry);
  }

  writeLine(line: Line): void {
    const id = this.format === jsonLine ? undefined : (line.id ??= nextEntryId());
    this.buffer.addLine(line, id);
    this.onBuffered(line.level);
  }

  ingest(entries: readonly LogEntry[]): void | Promise<void> {
    this.endIngest(entries, this.startIngest(entries));
  }

  flush(timeoutMs: number): number | Promise<number>;
  flush(): number {
    const { dropped } = this;
    this.writeBuffered(true);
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
    const { accepted, written, dropped } = this;
    return { written, dropped, queued: accepted - written - dropped };
  }

  /**
   * Writes a batch, and reports the result for each entry to `tracker`, now or later. It must not
   * throw. `urgent` means that a caller relies on these entries, so no check may be skipped.
   */
  protected abstract writeBatch(batch: Batch, urgent: boolean, tracker: WriteTracker): void;

  /** Removes what a failed `ingest` wrote. Returns how many of its first entries have to stay. */
  protected abstract undoIngest(tracker: IngestTracker): number;

  /** Releases every handle. A later `writeBatch` must open them again. */
  protected abstract release(): void;

  protected get hasBufferedLines(): boolean {
    return this.buffer.count > 0;
  }

  /** Returns a refusal if an ingested entry can never be written as `line`. */
  protected refusalOf?(entry: LogEntry, line: string): Refusal | undefined;

  protected bufferLine(line: string, { level, time }: LogEntry): void {
    this.buffer.addText(line, time);
    if (this.ingesting === undefined) this.onBuffered(level);
    else if (this.buffer.size >= INGEST_BATCH_SIZE) this.writeBuffered(true);
  }

  /** Writes the gap marker, if one is due, and then the buffered lines. */
  protected writeBuffered(urgent: boolean): void {
    this.writeGapMarker();
    const full = this.buffer;
    if (full.count === 0) return;
    // Swap the buffers first, because a failure report from `writeBatch` may log another entry.
    this.buffer = this.spareBuffer ?? new BatchBuilder();
    this.spareBuffer = undefined;
    if (this.ingesting?.failure === undefined) {
      this.writeBatch(full.build(), urgent || isProcessEnding(), this.ingesting ?? this.tracker);
    }
    full.clear();
    this.spareBuffer = full;
    if (this.closed) this.release();
  }

  protected writeGapMarker(): void {
    const marker = this.ingesting ? undefined : this.unmarkedLoss.take();
    if (marker === undefined) return;
    this.writeBatch(
      batchOfOne(this.formatMarker(marker.entry), marker.entry.time),
      true,
      markerTracker(marker),
    );
    if (this.closed) this.release();
  }

  /** Writes the entries, and stops at the first failure. */
  protected startIngest(entries: readonly LogEntry[]): IngestTracker {
    this.writeBuffered(true);
    const tracker = (this.ingesting = new IngestTracker());
    this.accepted += entries.length;
    try {
      for (const entry of entries)
        if (tracker.failure === undefined) this.bufferIngested(entry, tracker);
      const [first] = tracker.refusals;
      // If the format always throws, the entries are not to blame, so the caller keeps them.
      if (first && tracker.offered.length === 0 && !this.formatWorks()) tracker.fail(first.cause);
    } catch (error) {
      tracker.fail(error);
    }
    this.writeBuffered(true);
    this.ingesting = undefined;
    return tracker;
  }

  /**
   * Counts the entries, and throws if any failed. Only refused entries get a gap marker, because
   * the caller still has the others.
   */
  protected endIngest({ length }: readonly LogEntry[], tracker: IngestTracker): void {
    const { failure, offered, refusals } = tracker;
    const kept = failure ? this.undoIngest(tracker) : offered.length;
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

  /** Reports the first failure of an outage, and no other until `endOutage` is called. */
  protected reportOutage(message: string, cause: unknown): void {
    if (this.inOutage) return;
    this.inOutage = true;
    this.context.report(message, cause);
  }

  protected endOutage(): void {
    this.inOutage = false;
  }

  /** Formats a logged entry. If the format throws, `ListenerSlot` counts the entry as dropped. */
  private formatLogged(entry: LogEntry): string {
    try {
      return this.format(entry);
    } catch (cause) {
      // Entries from before the gap must be written before its marker.
      if (!this.unmarkedLoss.isPending) this.writeBuffered(false);
      this.unmarkedLoss.add(
        { count: 1, from: entry.time, to: entry.time, reason: FORMAT_THREW },
        cause,
      );
      throw cause;
    }
  }

  /** Buffers an ingested entry, or records why it is refused. */
  private bufferIngested(entry: LogEntry, tracker: IngestTracker): void {
    let line: string;
    try {
      line = this.format(entry);
    } catch (cause) {
      const message = 'failed to write an entry';
      return void tracker.refusals.push({ entry, message, reason: FORMAT_THREW, cause });
    }
    const refusal = this.refusalOf?.(entry, line);
    if (refusal) return void tracker.refusals.push(refusal);
    tracker.offered.push((this.lastFormatted = entry));
    this.bufferLine(line, entry);
  }

  /**
   * Tests the format without writing. It prefers a real entry, because the format may need
   * properties that a test entry lacks.
   */
  private formatWorks(): boolean {
    try {
      this.format(this.lastFormatted ?? testEntry(this.context));
      return true;
    } catch {
      return false;
    }
  }

  private formatMarker(entry: LogEntry): string {
    try {
      return `${this.format(entry)}`;
    } catch {
      // A user's format may need properties that only their own entries have.
      return jsonLine(entry);
    }
  }

  private onBuffered(level: Level): void {
    this.accepted++;
    if (this.immediateWrites.isUrgent(level)) this.writeBuffered(true);
    else if (this.buffer.size >= BATCH_SIZE) this.writeBuffered(false);
    else if (this.buffer.count === 1) this.schedule();
  }

  private schedule(): void {
    if (this.sync || isProcessEnding() || isLoopEmpty()) return this.writeBuffered(false);
    if (this.scheduled) return;
    this.scheduled = true;
    setImmediate(this.endTurn);
  }

  private readonly endTurn = (): void => {
    this.scheduled = false;
    this.writeBuffered(false);
  };
}
