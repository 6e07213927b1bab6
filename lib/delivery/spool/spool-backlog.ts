import { dirname } from 'node:path';
import { setImmediate } from 'node:timers';
import type { LogEntry } from '../../core/entry/entry.js';
import { readLine } from '../../core/entry/read-entry.js';
import type { Loss } from '../../core/failures/loss.js';
import type { Report, SinkContext } from '../../core/sinks/sink.js';
import type { SegmentLog } from '../../store/segment-log.js';
import { DEFAULT_SPOOL_SIZE, type DeliverySettings } from '../options.js';
import type { Backlog, BatchLimit, Refusals } from '../queue/backlog.js';
import type { DeliveryCounts } from '../queue/delivery-counts.js';
import type { GapMarkers } from '../queue/gap-markers.js';
import { timeRangeOfLines } from './line-buffer.js';
import { saveLoss, takeLosses } from './loss-files.js';
import { abandonedDestinationDirs, newLogFolder } from './spool-folders.js';
import { SpoolWriter } from './spool-writer.js';
import { Spool } from './spool.js';

const DAMAGED = 'they could not be read back from the spool';

/** A batch of the records of a log, from position `first` up to `next`. */
interface DiskBatch {
  readonly entries: readonly LogEntry[];
  readonly log: SegmentLog;
  readonly first: number;
  readonly next: number;
}

/** A batch of lines that never reached the disk. */
interface MemoryBatch {
  readonly entries: readonly LogEntry[];
  readonly log?: undefined;
  readonly lines: readonly string[];
}

const isEntry = (read: LogEntry | string): read is LogEntry => typeof read !== 'string';

/**
 * A backlog whose entries wait on disk until they are acknowledged. `SpoolWriter` writes them,
 * `Spool` holds the logs, and this class reads batches back.
 */
export class SpoolBacklog implements Backlog {
  readonly durable = true;
  size = 0;
  private readonly spool: Spool;
  private readonly writer: SpoolWriter;
  private inFlight: DiskBatch | MemoryBatch | undefined;
  private closed = false;
  private releasing: NodeJS.Immediate | undefined;

  constructor(
    readonly destinationDir: string,
    settings: DeliverySettings,
    private readonly counts: DeliveryCounts,
    private readonly markers: GapMarkers,
    private readonly context: SinkContext,
  ) {
    // Reports from this constructor wait, because the `errors` source of the new settings is not in
    // force yet.
    let report: Report = (...args) => queueMicrotask(() => context.report(...args));
    const size = settings.spool?.size ?? DEFAULT_SPOOL_SIZE;
    const options = { fsync: settings.spool?.fsync ?? false };
    this.spool = new Spool(destinationDir, size, options, counts, (...args) => report(...args));
    this.writer = new SpoolWriter(this.spool, settings, counts, context);
    this.spool.adopt();
    this.adoptLosses(report);
    reportAbandoned(destinationDir, report);
    report = context.report;
  }

  /** The folder that the settings name. */
  get rootDir(): string {
    return dirname(this.destinationDir);
  }

  get length(): number {
    return this.spool.length + this.inMemory;
  }

  get queued(): number {
    return this.length + this.spool.releasedLength;
  }

  add(entry: LogEntry): void {
    this.size += this.writer.add(entry);
    if (this.closed) this.saveAfterClose();
  }

  ingest(entries: readonly LogEntry[]): undefined {
    try {
      this.size += this.writer.ingest(entries);
    } finally {
      if (this.closed) this.saveAfterClose();
    }
  }

  take(limit: BatchLimit): readonly LogEntry[] {
    this.writer.save();
    try {
      for (let log = this.spool.oldest(); log && !this.inFlight; log = this.spool.oldest()) {
        this.inFlight = this.read(log, limit);
      }
    } catch (error) {
      this.context.report('could not read the spool', error);
      return [];
    }
    this.inFlight ??= this.takeUnsaved(limit);
    if (this.inFlight?.entries.length === this.length) this.size = 0;
    return this.inFlight?.entries ?? [];
  }

  peek(index: number): LogEntry | undefined {
    const { spool, writer } = this;
    const { length } = spool;
    const line = index < length ? spool.lineAt(index) : writer.unsaved.at(index - length);
    const read = readLine(line ?? '');
    return isEntry(read) ? read : undefined;
  }

  acknowledge(refusals?: Refusals): void {
    const { inFlight, counts, spool } = this;
    this.inFlight = undefined;
    this.writer.paused = false;
    if (spool.stalled) this.adoptLosses(this.context.report);
    spool.stalled = false;
    if (inFlight === undefined || (inFlight.log && !spool.holds(inFlight.log))) return;
    const alreadyDropped = inFlight.log ? this.acknowledgeInLog(inFlight) : 0;
    for (const [index, entry] of inFlight.entries.entries()) {
      if (index < alreadyDropped) continue;
      const refusal = refusals?.get(index);
      if (refusal === undefined) counts.written++;
      else counts.refuse(entry, refusal);
    }
  }

  putBack(): void {
    if (this.inFlight && !this.inFlight.log) this.writer.unsaved.unshift(this.inFlight.lines);
    this.inFlight = undefined;
    this.writer.paused = false;
  }

  attemptFailed(): void {
    this.spool.stalled = true;
  }

  endPosition(): number {
    this.writer.save();
    return this.writer.addedCount;
  }

  holdsBefore(position: number): boolean {
    return this.countBefore(position) > 0;
  }

  countBefore(position: number): number {
    const later = Math.max(this.writer.addedCount - position, 0);
    return this.length - Math.min(later, this.spool.ownLength + this.inMemory);
  }

  /** Writes the entries that would otherwise be written at the end of the turn. */
  save(): void {
    this.writer.save();
  }

  /** Takes over what dead processes have left, and retries a failed disk. Call it regularly. */
  maintain(): void {
    this.writer.save();
    this.spool.adopt();
    // During an outage the sum of the losses waits on disk, where it survives a SIGKILL.
    if (this.spool.stalled) this.saveLoss();
    else this.adoptLosses(this.context.report);
  }

  /** Saves the losses that have no gap marker yet as one file, for the next process. */
  saveLoss(): void {
    const { markers } = this;
    if (!markers.pending) return;
    this.adoptLosses(this.context.report);
    const loss = markers.takeLoss() as Loss;
    try {
      saveLoss(this.destinationDir, loss, this.spool.options.fsync);
    } catch (error) {
      markers.add(loss);
      this.context.report('could not note in the spool that entries were dropped', error);
    }
  }

  /** Moves its logs to the backlog of the listener that replaces this one. */
  handOver(successor: SpoolBacklog): void {
    this.putBack();
    this.writer.saveNow();
    this.spool.handOver(successor.spool);
    this.adoptLosses(this.context.report);
  }

  takeFromMemory(): LogEntry[] {
    return this.parse(this.writer.unsaved.shiftAll()).entries;
  }

  reserveFront(): (entries: readonly LogEntry[]) => void {
    const folder = newLogFolder(this.destinationDir);
    return (entries) => this.writer.inherit(entries, folder);
  }

  /** Leaves all entries on disk for the next process. Returns how many could not be written. */
  release(): number {
    this.putBack();
    this.writer.saveNow();
    this.spool.release();
    return this.writer.unsaved.count;
  }

  close(): void {
    this.closed = true;
    this.release();
    this.writer.dropUnsaved();
  }

  private get inMemory(): number {
    const { inFlight } = this;
    return this.writer.unsaved.count + (inFlight && !inFlight.log ? inFlight.lines.length : 0);
  }

  private adoptLosses(report: Report): void {
    try {
      for (const loss of takeLosses(this.destinationDir)) this.markers.add(loss);
    } catch (error) {
      // If the folder cannot be listed, `Spool.adopt` reports that.
      if ((error as NodeJS.ErrnoException).syscall === 'scandir') return;
      report('could not read what an earlier process had dropped', error);
    }
  }

  /**
   * Reads the valid records at the start of a log. If the log starts with damaged ones, it drops
   * those and returns undefined.
   */
  private read(log: SegmentLog, limit: BatchLimit): DiskBatch | undefined {
    const { records, first, next } = log.read(log.start, {
      records: limit.entries,
      bytes: limit.size,
    });
    const read = records.map(readLine);
    const entries = read.filter(isEntry);
    if (entries.length === 0) {
      this.advance(log, next);
      this.spool.countDropped(log, next - first, DAMAGED, read[0] && new Error(read[0] as string));
      return undefined;
    }
    if (entries.length === next - first) return { log, first, next, entries };
    // The damage is somewhere in these records, so fewer are read until it is at the start.
    if (read.length > 1) return this.read(log, { ...limit, entries: Math.ceil(read.length / 2) });
    // This is one record, next to a gap where a file was removed or truncated.
    return { log, first, next, entries };
  }

  private takeUnsaved(limit: BatchLimit): MemoryBatch | undefined {
    const { unsaved } = this.writer;
    let lines = unsaved.shift(limit);
    if (lines.length === 0) lines = unsaved.shift({ entries: 1, size: Infinity });
    const batch = this.parse(lines);
    if (batch.entries.length === 0) return undefined;
    this.writer.paused = true;
    return batch;
  }

  /** Parses lines, and drops those that are not valid entries. */
  private parse(lines: readonly string[]): { entries: LogEntry[]; lines: string[] } {
    const read = lines.map(readLine);
    const entries = read.filter(isEntry);
    const damaged = lines.filter((_, index) => typeof read[index] === 'string');
    this.counts.drop(damaged.length, DAMAGED, timeRangeOfLines(damaged));
    return { entries, lines: lines.filter((_, index) => typeof read[index] !== 'string') };
  }

  /**
   * Removes a batch from its log. Returns how many of its first entries a full spool dropped while
   * they were in flight. Those have been counted already.
   */
  private acknowledgeInLog({ entries, log, first, next }: DiskBatch): number {
    const alreadyDropped = log.start - first;
    const missing = next - first - Math.max(entries.length, alreadyDropped);
    this.advance(log, next);
    this.spool.countDropped(log, missing, DAMAGED);
    this.spool.noteSentUpTo(log, (entries.at(-1) as LogEntry).time);
    return alreadyDropped;
  }

  private advance(log: SegmentLog, position: number): void {
    try {
      log.acknowledge(position);
    } catch (error) {
      this.context.report('could not note progress in the spool, so entries may repeat', error);
    }
  }

  /** Nobody will call `close` again, so the log is released at the end of the turn. */
  private saveAfterClose(): void {
    this.writer.saveNow();
    this.writer.dropUnsaved();
    this.releasing ??= setImmediate(() => {
      this.releasing = undefined;
      this.spool.release();
      this.saveLoss();
    }).unref();
  }
}

function reportAbandoned(destinationDir: string, report: Report): void {
  try {
    for (const other of abandonedDestinationDirs(destinationDir)) {
      const advice = `to send it to this one, move its folders into ${destinationDir}`;
      report(`${other} holds a backlog for another destination; ${advice}`);
    }
  } catch {
    // `Spool.adopt` has reported that the folder cannot be listed.
  }
}
