import { renameSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Report } from '../../core/sinks/sink.js';
import { borrowBytes, errorCode } from '../../store/file-bytes.js';
import { makeFolder, syncFolder } from '../../store/folder-sync.js';
import { type Appended, SegmentLog, type SegmentLogOptions } from '../../store/segment-log.js';
import type { DeliveryCounts } from '../queue/delivery-counts.js';
import { timeOfLine, timeRangeOfLines } from './line-buffer.js';
import { creationTime, logFolders, newLogFolder } from './spool-folders.js';

/** Why entries are dropped at the spool's cap. */
export const SPOOL_FULL = 'the spool was full';
const FILES_LOST = 'their spool files were removed, or taken over by another process';

/** An inherited log is cut by at least this share of the cap, since each cut may copy a segment. */
const CUT_FRACTION = 1 / 16;
const MAX_OPEN_ATTEMPTS = 3;

/** `done` counts the lines that were written or dropped. It is less than all only after an error. */
interface WriteResult {
  readonly done: number;
  readonly error?: unknown;
}

const unsentCount = (log: SegmentLog | undefined): number => (log ? log.end - log.start : 0);

/** Returns undefined if the record cannot be read. Reading it for a batch will report why. */
function readRecord(log: SegmentLog, position: number): string | undefined {
  try {
    return position < log.end ? log.read(position, { records: 1 }).records[0] : undefined;
  } catch {
    return undefined;
  }
}

/**
 * The segment logs that one listener holds in its destination's folder. Logs that it inherited from
 * dead processes or from a predecessor are sent first, and then its own.
 */
export class Spool {
  /** Delivery is failing, so the inherited logs will not shrink by being sent. */
  stalled = false;
  private inherited: SegmentLog[] = [];
  private own: SegmentLog | undefined;
  private ownFolder: string | undefined;
  /** The cap on all logs together. Inheriting a log raises it, so that inheriting drops nothing. */
  private totalCap: number;
  /** The number of records in each log that it has released, by folder. */
  private readonly released = new Map<string, number>();
  /** A time at or before each log's oldest record. A gap marker needs it when the record is lost. */
  private readonly startTimes = new WeakMap<SegmentLog, number>();

  constructor(
    readonly destinationDir: string,
    readonly maxSize: number,
    readonly options: Required<SegmentLogOptions>,
    private readonly counts: DeliveryCounts,
    private readonly report: Report,
  ) {
    this.totalCap = maxSize;
  }

  get ownLength(): number {
    return unsentCount(this.own);
  }

  get length(): number {
    let length = this.ownLength;
    for (const log of this.inherited) length += unsentCount(log);
    return length;
  }

  /** The number of records that it has left on disk for the next process. */
  get releasedLength(): number {
    return [...this.released.values()].reduce((sum, count) => sum + count, 0);
  }

  /** The bytes that can be appended without dropping anything. */
  get room(): number {
    const ownSize = this.ownLength === 0 ? 0 : (this.own?.size ?? 0);
    const inheritedSize = this.stalled ? this.inheritedSize : 0;
    return Math.min(this.maxSize, this.totalCap - inheritedSize) - ownSize;
  }

  /** Returns the log to send from, and discards those before it that are empty or lost. */
  oldest(): SegmentLog | undefined {
    for (let [log] = this.inherited; log; [log] = this.inherited) {
      if (unsentCount(log) > 0 && log.isOwned()) return log;
      this.discard(log, FILES_LOST);
      this.totalCap = Math.max(this.maxSize, Math.min(this.totalCap, this.inheritedSize));
    }
    if (this.own?.isOwned() === false) this.discard(this.own, FILES_LOST);
    return this.ownLength > 0 ? this.own : undefined;
  }

  holds(log: SegmentLog): boolean {
    return log === this.own || this.inherited.includes(log);
  }

  /** The line with `index` others before it. */
  lineAt(index: number): string | undefined {
    for (const log of this.own ? [...this.inherited, this.own] : this.inherited) {
      if (index < unsentCount(log)) return readRecord(log, log.start + index);
      index -= unsentCount(log);
    }
    return undefined;
  }

  /** Records the time of the last entry that was sent from a log. */
  noteSentUpTo(log: SegmentLog, time: number): void {
    this.startTimes.set(log, time);
  }

  /**
   * Counts records that were just removed from the start of a log. Their time range ends at the
   * oldest record that is left.
   */
  countDropped(log: SegmentLog, count: number, reason: string, cause?: unknown): void {
    if (count <= 0) return;
    const next = this.holds(log) ? timeOfLine(readRecord(log, log.start)) : undefined;
    const end = next ?? Date.now();
    const start = this.startTimes.get(log) ?? end;
    if (next !== undefined) this.startTimes.set(log, next);
    this.counts.drop(
      count,
      reason,
      { from: Math.min(start, end), to: Math.max(start, end) },
      cause,
    );
  }

  /** Appends `count` lines, and drops the oldest records if it must. */
  append(text: string, count: number): WriteResult {
    try {
      const log = this.openOwn(text);
      if (this.stalled && this.inherited.length > 0) this.cutInherited(Buffer.byteLength(text));
      if (unsentCount(log) === 0) this.startTimes.set(log, timeOfLine(text) ?? Date.now());
      const appended = log.appendLines(borrowBytes(text), count);
      return this.countAppended(log, appended, () => text.split('\n'));
    } catch (error) {
      return { done: 0, error };
    }
  }

  /** Removes up to `count` lines that were just appended, and returns how many it removed. */
  removeLast(count: number): number {
    return this.own?.removeLast(count) ?? 0;
  }

  /** Writes lines to a new log in `folder`, which is sent before this process's own log. */
  prepend(lines: readonly string[], folder: string): WriteResult {
    try {
      const log = SegmentLog.open(folder, this.maxSize, this.options);
      const appended = log.append(lines);
      this.tryOrReport('could not remove a spent log from the spool', () => this.inherit(log));
      this.startTimes.set(log, timeOfLine(lines[0]) ?? Date.now());
      return this.countAppended(log, appended, () => lines);
    } catch (error) {
      return { done: 0, error };
    }
  }

  /** Takes over the logs of this destination whose owners are gone. Never throws. */
  adopt(): void {
    this.tryOrReport('could not look for a backlog in the spool', () => {
      const held = new Set([this.own, ...this.inherited].map((log) => log?.folder));
      for (const folder of logFolders(this.destinationDir).filter((each) => !held.has(each))) {
        this.tryOrReport(`could not read the backlog in ${folder}`, () =>
          this.inherit(this.open(folder)),
        );
      }
    });
  }

  /** Moves all logs to the spool of the listener that replaces this one. */
  handOver(successor: Spool): void {
    for (const log of this.takeAll()) {
      const message = `could not hand over the backlog in ${log.folder}`;
      this.tryOrReport(message, () => this.handOverLog(log, successor));
    }
  }

  /** Releases every log for the next process. A later append opens its own log again. */
  release(): void {
    for (const log of this.takeAll()) {
      this.tryOrReport('could not close the spool', () => this.releaseLog(log));
    }
  }

  private get inheritedSize(): number {
    return this.inherited.reduce((sum, log) => sum + log.size, 0);
  }

  private countAppended(
    log: SegmentLog,
    appended: Appended,
    lines: () => readonly string[],
  ): WriteResult {
    const { written, oversized, evicted, error } = appended;
    this.countDropped(log, evicted, SPOOL_FULL);
    if (oversized.length > 0) {
      const range = timeRangeOfLines(lines().filter((_, index) => oversized.includes(index)));
      this.counts.drop(oversized.length, 'they were larger than the whole spool', range);
    }
    return { done: written + oversized.length, error };
  }

  private open(folder: string): SegmentLog | undefined {
    const log = SegmentLog.adopt(folder, this.maxSize, this.options);
    if (log) this.released.delete(folder);
    return log;
  }

  /** Returns this process's own log, for appending `text`. Opens a new one if necessary. */
  private openOwn(text: string): SegmentLog {
    const { own } = this;
    if (own && !own.isOwned()) this.discard(own, FILES_LOST);
    // Acknowledged records count towards a log's cap until their segment is deleted.
    else if (own && unsentCount(own) === 0 && own.size + Buffer.byteLength(text) > this.maxSize) {
      this.discard(own, SPOOL_FULL);
    }
    // Another process may adopt a new folder in the moment before this one locks it.
    for (let attempt = 1; this.own === undefined; attempt++) {
      const folder = this.ownFolder ?? newLogFolder(this.destinationDir);
      this.ownFolder = undefined;
      try {
        this.own = this.open(folder);
      } catch (error) {
        if (attempt >= MAX_OPEN_ATTEMPTS || errorCode(error) !== 'ENOENT') throw error;
      }
      if (!this.own && attempt >= MAX_OPEN_ATTEMPTS) {
        throw new Error(`${folder} could not be claimed`);
      }
    }
    this.ownFolder = this.own.folder;
    return this.own;
  }

  private inherit(log: SegmentLog | undefined): void {
    if (log === undefined) return;
    if (unsentCount(log) === 0) return log.destroy();
    this.startTimes.set(log, timeOfLine(readRecord(log, log.start)) ?? creationTime(log.folder));
    this.inherited.push(log);
    this.inherited.sort((a, b) => (a.folder < b.folder ? -1 : 1));
    this.totalCap = Math.max(this.totalCap, this.inheritedSize + (this.own?.size ?? 0));
  }

  /** Drops the oldest inherited records until `bytes` more fit under the total cap. */
  private cutInherited(bytes: number): void {
    const excess = (): number => this.inheritedSize + (this.own?.size ?? 0) + bytes - this.totalCap;
    if (bytes <= this.room) return;
    for (let [log] = this.inherited; log && excess() > 0; [log] = this.inherited) {
      const keep = Math.floor(log.size - Math.max(excess(), this.maxSize * CUT_FRACTION));
      if (keep > 0) this.countDropped(log, log.resize(keep), SPOOL_FULL);
      else this.discard(log, SPOOL_FULL);
    }
  }

  private discard(log: SegmentLog, reason: string): void {
    this.inherited = this.inherited.filter((each) => each !== log);
    if (log === this.own) this.own = this.ownFolder = undefined;
    this.countDropped(log, unsentCount(log), reason);
    this.tryOrReport('could not remove a spent log from the spool', () => log.destroy());
  }

  private handOverLog(log: SegmentLog, successor: Spool): void {
    const { destinationDir, options } = successor;
    if (destinationDir === this.destinationDir || unsentCount(log) === 0) {
      return successor.inherit(log);
    }
    // The folder is moved, so that the next process also finds it under the new destination.
    const folder = join(destinationDir, basename(log.folder));
    this.releaseLog(log);
    makeFolder(destinationDir, options.fsync);
    renameSync(log.folder, folder);
    if (options.fsync) syncFolder(destinationDir);
    this.released.delete(log.folder);
    successor.inherit(successor.open(folder));
  }

  private takeAll(): SegmentLog[] {
    const logs = this.own ? [...this.inherited, this.own] : this.inherited;
    this.inherited = [];
    this.own = undefined;
    return logs;
  }

  private releaseLog(log: SegmentLog): void {
    if (unsentCount(log) === 0) return log.destroy();
    this.released.set(log.folder, unsentCount(log));
    log.close();
  }

  /** Runs `work`, and reports an error instead of throwing it. */
  private tryOrReport(message: string, work: () => void): void {
    try {
      work();
    } catch (error) {
      // Another process has adopted and removed the folder in the meantime.
      if (errorCode(error) !== 'ENOENT') this.report(message, error);
    }
  }
}
