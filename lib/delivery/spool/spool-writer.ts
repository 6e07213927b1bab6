import { setImmediate } from 'node:timers';
import { isMainThread } from 'node:worker_threads';
import type { LogEntry } from '../../core/entry/entry.js';
import { jsonLineWithId } from '../../core/entry/json-line.js';
import { isLoopEmpty, isProcessEnding } from '../../core/process/process-end.js';
import { DeliveryError } from '../../core/sinks/delivery-error.js';
import { ImmediateWrites } from '../../core/sinks/immediate-writes.js';
import { PartlyIngested } from '../../core/sinks/ingest-errors.js';
import type { SinkContext } from '../../core/sinks/sink.js';
import type { DeliverySettings } from '../options.js';
import type { BatchLimit } from '../queue/backlog.js';
import type { DeliveryCounts } from '../queue/delivery-counts.js';
import { LineBuffer, timeRangeOfLines } from './line-buffer.js';
import { type Spool, SPOOL_FULL } from './spool.js';

/** Text of this length is written at once. Such a write costs little more than one for a line. */
const WRITE_THRESHOLD = 32 * 1024;
const DISK_RETRY_MS = 1000;
const UNWRITABLE = 'the spool could not be written';
const NO_ROOM = `${UNWRITABLE} and the queue was full`;

/**
 * Writes entries to a spool by the end of the event loop's turn. While the disk fails, they wait in
 * memory within the queue's limits, and can be sent from there.
 */
export class SpoolWriter {
  readonly unsaved = new LineBuffer();
  /** How many lines were ever added, less those that were dropped before they reached the disk. */
  addedCount = 0;
  /** Lines from memory are being sent, and later ones must not get ahead of them on the disk. */
  paused = false;
  private failure: { error: unknown; retryAt: number } | undefined;
  private scheduled = false;
  private readonly immediateWrites = new ImmediateWrites();

  constructor(
    private readonly spool: Spool,
    private readonly settings: DeliverySettings,
    private readonly counts: DeliveryCounts,
    private readonly context: SinkContext,
  ) {}

  /** Returns the length of the entry's line, or 0 if the entry was dropped. */
  add(entry: LogEntry): number {
    const { unsaved, failure, settings } = this;
    if (
      failure &&
      (unsaved.count >= settings.maxEntries || unsaved.text.length >= settings.maxSize)
    ) {
      this.save();
      if (this.failure) {
        this.counts.drop(1, NO_ROOM, { from: entry.time, to: entry.time }, failure.error);
        return 0;
      }
    }
    const line = jsonLineWithId(entry);
    unsaved.add(line);
    this.addedCount++;
    // A worker thread can be stopped at any moment, with no chance to write.
    const urgent = !isMainThread || this.immediateWrites.isUrgent(entry.level);
    if (isProcessEnding()) this.saveNow();
    else if (urgent || unsaved.text.length >= WRITE_THRESHOLD || isLoopEmpty()) this.save();
    else if (!this.scheduled) this.saveAfterTurn();
    return line.length;
  }

  /**
   * Writes all of the entries without dropping any other, and returns their size. If that fails, it
   * removes those that it wrote, and throws.
   */
  ingest(entries: readonly LogEntry[]): number {
    const { spool } = this;
    const text = `${entries.map(jsonLineWithId).join('\n')}\n`;
    const size = Buffer.byteLength(text);
    if (size > spool.maxSize) {
      const message = 'the entries are more than the spool can ever hold';
      throw new DeliveryError(message, { kind: 'too-large' });
    }
    this.save();
    let kept = 0;
    if (this.unsaved.count === 0 && !this.waitsForDisk()) {
      if (size > spool.room) throw new DeliveryError(SPOOL_FULL);
      const { done, error } = spool.append(text, entries.length);
      kept = error === undefined ? done : done - spool.removeLast(done);
      this.addedCount += kept;
      this.noteWriteResult(error);
    }
    if (!this.failure) return size;
    const error = new DeliveryError(UNWRITABLE, { cause: this.failure.error });
    throw kept > 0 ? new PartlyIngested(entries.slice(0, kept), error) : error;
  }

  /**
   * Writes a predecessor's entries to a log of their own. Those that cannot be written wait in
   * memory.
   */
  inherit(entries: readonly LogEntry[], folder: string): void {
    if (entries.length === 0) return;
    const lines = entries.map(jsonLineWithId);
    const { done, error } = this.spool.prepend(lines, folder);
    if (done === lines.length) return;
    this.unsaved.unshift(lines.slice(done));
    this.noteWriteResult(error);
    this.keepWithin({ entries: this.settings.maxEntries, size: this.settings.maxSize }, NO_ROOM);
  }

  /** Writes the unsaved lines, unless writing is paused or the disk failed a moment ago. */
  save(): void {
    if (!this.waitsForDisk()) this.saveNow();
  }

  saveNow(): void {
    const { unsaved, spool } = this;
    if (unsaved.count === 0 || this.paused) return;
    if (this.settings.drop === 'newest') this.dropExcess();
    if (unsaved.count === 0) return;
    const { done, error } = spool.append(unsaved.text, unsaved.count);
    if (done === unsaved.count) unsaved.clear();
    else unsaved.shift({ entries: done, size: Infinity });
    this.noteWriteResult(error);
  }

  /** Drops the lines that could not be written. */
  dropUnsaved(): void {
    this.drop(this.unsaved.shiftAll(), UNWRITABLE, this.failure?.error);
  }

  private waitsForDisk(): boolean {
    return this.paused || (this.failure !== undefined && performance.now() < this.failure.retryAt);
  }

  private noteWriteResult(error: unknown): void {
    const first = this.failure === undefined;
    this.failure =
      error === undefined ? undefined : { error, retryAt: performance.now() + DISK_RETRY_MS };
    if (this.failure && first) this.context.report(`${UNWRITABLE}; entries wait in memory`, error);
  }

  private dropExcess(): void {
    const { room } = this.spool;
    if (Buffer.byteLength(this.unsaved.text) <= room) return;
    this.keepWithin({ entries: Infinity, size: room }, SPOOL_FULL);
  }

  private keepWithin(limit: BatchLimit, reason: string): void {
    const { unsaved } = this;
    const kept = unsaved.shift(limit);
    const rest = unsaved.shiftAll();
    unsaved.unshift(kept);
    this.drop(rest, reason);
  }

  private drop(lines: readonly string[], reason: string, cause?: unknown): void {
    this.addedCount -= lines.length;
    this.counts.drop(lines.length, reason, timeRangeOfLines(lines), cause);
  }

  private saveAfterTurn(): void {
    this.scheduled = true;
    setImmediate(() => {
      this.scheduled = false;
      this.save();
    });
  }
}
