import {
  closeSync,
  fdatasyncSync,
  ftruncateSync,
  openSync,
  readFileSync,
  rmdirSync,
  rmSync,
  statSync,
  truncateSync,
} from 'node:fs';
import { borrowBytes, countLines, LINE_FEED, writeFully } from './file-bytes.js';
import { FolderInUseError, FolderLock } from './folder-lock.js';
import { makeFolder, syncFolder } from './folder-sync.js';
import {
  copyTail,
  listSegments,
  readAcknowledged,
  removeLogFiles,
  type Segment,
  segmentPath,
  writeAcknowledged,
} from './segment-files.js';
import { type ReadLimits, type Records, SegmentReader } from './segment-reader.js';

/** Room is made a segment at a time, so a full log stays within a sixteenth of its size. */
const SEGMENTS_PER_LOG = 16;
const MAX_SEGMENT_SIZE = 4 * 1024 * 1024;

/** How a log is written. */
export interface SegmentLogOptions {
  /**
   * A record counts as written only once it is on the disk itself, where it survives a power cut.
   * Acknowledgements are not synced: losing one only repeats records. Default: false.
   */
  readonly fsync?: boolean;
}

/** The result of one append. Records that are neither written nor oversized were lost to `error`. */
export interface Appended {
  /** How many were written. They have the positions just before `end`. */
  written: number;
  /** The indexes of those that are larger than the whole log. They take no position. */
  readonly oversized: number[];
  /** Unacknowledged records that were dropped to make room, oldest first. */
  evicted: number;
  error?: unknown;
}

/**
 * A log of one-line text records in a folder. It has a maximum size, and one process owns it. A
 * record's position is the number of records that were ever appended before it. Every method is
 * synchronous, so the log can be used while the process ends. A crash loses at most an incomplete
 * last record.
 */
export class SegmentLog {
  /** The position of the oldest record that is neither dropped nor acknowledged. */
  start = 0;
  /** The position that the next record will get. */
  end = 0;
  /** The bytes of all segments. */
  size = 0;
  private segments: Segment[] = [];
  private readonly reader: SegmentReader;
  /** The last segment, while it is open for appending. */
  private fd: number | undefined;
  /** Nothing more may be appended to the last segment, as when it may end in an incomplete record. */
  private sealed = false;

  private constructor(
    readonly folder: string,
    private maxSize: number,
    private readonly lock: FolderLock,
    private fsync: boolean,
  ) {
    this.reader = new SegmentReader(folder);
  }

  /** Opens or makes the log, dropping nothing. Throws a `FolderInUseError` if it has an owner. */
  static open(folder: string, maxSize: number, options: SegmentLogOptions = {}): SegmentLog {
    const { fsync = false } = options;
    makeFolder(folder, fsync);
    const log = new SegmentLog(folder, maxSize, FolderLock.take(folder), fsync);
    try {
      log.recover();
      return log;
    } catch (error) {
      log.close();
      throw error;
    }
  }

  /** Opens the log unless a live process, this one included, owns it. */
  static adopt(
    folder: string,
    maxSize: number,
    options: SegmentLogOptions = {},
  ): SegmentLog | undefined {
    try {
      makeFolder(folder, options.fsync ?? false);
      return FolderLock.isTaken(folder) ? undefined : SegmentLog.open(folder, maxSize, options);
    } catch (error) {
      if (error instanceof FolderInUseError) return undefined;
      throw error;
    }
  }

  /** False once it is closed, removed, or taken over by another process. Looks at the disk. */
  isOwned(): boolean {
    return this.lock.isHeld();
  }

  /** Appends records, none of which may hold a line break. Never throws. */
  append(records: readonly string[]): Appended {
    const text = records.length === 0 ? '' : `${records.join('\n')}\n`;
    return this.appendLines(borrowBytes(text), records.length);
  }

  /** Appends `count` records, given as bytes with a line break after each. Never throws. */
  appendLines(lines: Buffer, count: number): Appended {
    const result: Appended = { written: 0, oversized: [], evicted: 0 };
    const { start, end } = this;
    try {
      if (this.lock.lost) throw this.notOwnedError();
      for (let rest = lines; rest.length > 0;) {
        const done = this.end - end + result.oversized.length;
        const piece = rest.subarray(0, this.nextPieceLength(rest));
        const last = piece.length === rest.length;
        if (piece.length > this.maxSize) result.oversized.push(done);
        else this.write(piece, last ? count - done : countLines(piece));
        rest = rest.subarray(piece.length);
      }
    } catch (error) {
      result.error = error;
    }
    result.written = this.end - end;
    result.evicted = this.start - start;
    return result;
  }

  /** Reads forward from a position, by default the oldest. */
  read(from: number = this.start, limits: ReadLimits = {}): Records {
    return this.reader.read(this.segments, Math.max(from, this.start), this.end, limits);
  }

  /**
   * Marks the records before `position` as consumed, also for later owners. Deletes segments that
   * hold no others.
   */
  acknowledge(position: number): void {
    if (position <= this.start) return;
    this.start = Math.min(position, this.end);
    if (this.lock.lost) throw this.notOwnedError();
    while (this.segments.length > 1 && this.endOfOldest() <= this.start) this.dropOldest();
    writeAcknowledged(this.folder, this.start);
  }

  /** Changes the maximum size, keeping the newest records that fit. Returns how many it dropped. */
  resize(maxSize: number): number {
    const { start } = this;
    this.maxSize = maxSize;
    this.makeRoom(0);
    return this.start - start;
  }

  /** Removes up to `count` of the newest records, and returns how many it removed. Never throws. */
  removeLast(count: number): number {
    const { end } = this;
    const position = Math.max(end - count, this.start);
    try {
      this.closeSegment();
      while (this.end > position && this.lock.isHeld()) this.cutNewest(position);
    } catch {
      // Records that could not be removed stay in the log.
    }
    // Records that were already dropped to make room for later ones also count as removed.
    return this.end === position ? Math.min(count, end) : end - this.end;
  }

  /** Changes the `fsync` option. */
  setFsync(fsync: boolean): void {
    // Opening the segment again syncs its folder.
    if (fsync && !this.fsync) this.closeSegment();
    this.fsync = fsync;
  }

  /** Closes the file and releases the lock on the folder. */
  close(): void {
    this.closeSegment();
    this.lock.release();
  }

  /** Closes the log and deletes it, with its folder if nothing else is in there. */
  destroy(): void {
    this.closeSegment();
    if (this.lock.isHeld()) removeLogFiles(this.folder);
    this.lock.release();
    try {
      rmdirSync(this.folder);
    } catch {
      // It holds other files, or has a new owner already.
    }
  }

  private get segmentSize(): number {
    return Math.min(Math.ceil(this.maxSize / SEGMENTS_PER_LOG), MAX_SEGMENT_SIZE);
  }

  private recover(): void {
    this.segments = listSegments(this.folder).map((first) => ({
      first,
      size: statSync(segmentPath(this.folder, first)).size,
    }));
    const last = this.segments.at(-1);
    if (last !== undefined) {
      const path = segmentPath(this.folder, last.first);
      const bytes = readFileSync(path);
      last.size = bytes.lastIndexOf(LINE_FEED) + 1;
      if (last.size < bytes.length) truncateSync(path, last.size);
      this.end = last.first + countLines(bytes);
    }
    const acknowledged = readAcknowledged(this.folder);
    // After a power cut, the acknowledged position may be ahead of the records. Positions must not
    // be used twice.
    this.sealed = acknowledged > this.end;
    this.end = Math.max(this.end, acknowledged);
    this.start = Math.max(this.segments[0]?.first ?? this.end, acknowledged);
    this.size = this.segments.reduce((sum, { size }) => sum + size, 0);
  }

  private roomInSegment(): number {
    const last = this.segments.at(-1);
    return last === undefined || this.sealed ? 0 : this.segmentSize - last.size;
  }

  /**
   * Returns the length of the records to write next: as many as fit the last segment, or else a new
   * one, and at least one record.
   */
  private nextPieceLength(bytes: Buffer): number {
    const room = this.roomInSegment();
    if (bytes.length <= room) return bytes.length;
    const firstLength = bytes.indexOf(LINE_FEED) + 1 || bytes.length;
    const limit = firstLength <= room ? room : this.segmentSize;
    return Math.max(firstLength, bytes.lastIndexOf(LINE_FEED, limit - 1) + 1);
  }

  private write(piece: Buffer, count: number): void {
    if (piece.length > this.roomInSegment()) this.startSegment();
    this.makeRoom(piece.length);
    const segment = this.segments.at(-1) as Segment;
    const fd = (this.fd ??= this.openSegment(segment));
    let shortWrite = writeFully(fd, piece);
    try {
      if (this.fsync && shortWrite?.written !== 0) fdatasyncSync(fd);
    } catch (error) {
      // Nobody knows which of the bytes reached the disk, so none of them count.
      shortWrite = { written: 0, error };
    }
    const kept = shortWrite
      ? piece.subarray(0, shortWrite.written).lastIndexOf(LINE_FEED) + 1
      : piece.length;
    segment.size += kept;
    this.size += kept;
    this.end += shortWrite ? countLines(piece.subarray(0, kept)) : count;
    if (!shortWrite) return;
    this.sealed = true;
    ftruncateSync(fd, segment.size);
    this.sealed = false;
    throw shortWrite.error;
  }

  private openSegment({ first }: Segment): number {
    const fd = openSync(segmentPath(this.folder, first), 'a');
    try {
      if (this.fsync) syncFolder(this.folder);
      return fd;
    } catch (error) {
      closeSync(fd);
      throw error;
    }
  }

  private startSegment(): void {
    if (!this.lock.isHeld()) throw this.notOwnedError();
    this.closeSegment();
    closeSync(openSync(segmentPath(this.folder, this.end), 'w'));
    if (this.segments.at(-1)?.first !== this.end) this.segments.push({ first: this.end, size: 0 });
    this.sealed = false;
  }

  private makeRoom(bytes: number): void {
    while (this.size + bytes > this.maxSize) {
      const oldest = this.segments[0] as Segment;
      const room = this.maxSize - bytes - (this.size - oldest.size);
      // A segment from the time of a larger cap may hold most of what should be kept.
      if (room > this.segmentSize) this.splitOldest(room);
      // The last segment's name is the only record of `end` on disk, so one segment must remain.
      if (this.segments.length === 1) this.startSegment();
      this.dropOldest();
    }
  }

  private splitOldest(room: number): void {
    const oldest = this.segments[0] as Segment;
    this.closeSegment();
    const { folder, segmentSize, fsync } = this;
    const pieces = copyTail(folder, oldest, this.endOfOldest(), { room, segmentSize, fsync });
    this.segments.splice(1, 0, ...pieces);
    for (const { size } of pieces) this.size += size;
    // The copies must have their names before the original is removed.
    if (fsync) syncFolder(folder);
  }

  private endOfOldest(): number {
    return this.segments[1]?.first ?? this.end;
  }

  private dropOldest(): void {
    const oldest = this.segments[0] as Segment;
    rmSync(segmentPath(this.folder, oldest.first), { force: true });
    this.start = Math.max(this.start, this.endOfOldest());
    this.size -= oldest.size;
    this.segments.shift();
  }

  /** Removes the newest segment's records from `position` on. */
  private cutNewest(position: number): void {
    const segment = this.segments.at(-1) as Segment;
    const path = segmentPath(this.folder, segment.first);
    let size = 0;
    if (segment.first > position) {
      rmSync(path);
      this.segments.pop();
    } else {
      const bytes = readFileSync(path);
      for (let at = segment.first; at < position; at++) size = bytes.indexOf(LINE_FEED, size) + 1;
      truncateSync(path, size);
      this.sealed = false;
    }
    this.size -= segment.size - size;
    segment.size = size;
    this.end = Math.max(segment.first, position);
  }

  private closeSegment(): void {
    const { fd } = this;
    this.fd = undefined;
    if (fd !== undefined) closeSync(fd);
  }

  private notOwnedError(): Error {
    return new Error(`${this.folder} was closed, removed or taken over by another process`);
  }
}
