import {
  closeSync,
  fdatasyncSync,
  fstatSync,
  ftruncateSync,
  openSync,
  realpathSync,
  type Stats,
  statSync,
  writeSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { DiskCheckLimiter } from '../../delivery/text/disk-check-limiter.js';
import {
  endOfLastLine,
  errorCode,
  LINE_FEED,
  readAt,
  type ShortWrite,
  writeFully,
} from '../../store/file-bytes.js';
import { makeFolder, syncFolder } from '../../store/folder-sync.js';
import type { Layout } from './layout.js';

/**
 * The file that is at a path now, even if it was replaced since it was opened. It is opened for
 * appending, so other processes may write to it, and logrotate may rename or truncate it.
 */
export class LogFile {
  /** The file that is appended to. */
  readonly dataPath: string;
  /** The size at the last check, plus the bytes written since. */
  size = 0;
  /** The file's stats when it was opened. A new object means that it was opened again. */
  opened!: Stats;
  /** True once another process has written to it. After that, only a check can tell its size. */
  shared = false;
  private fd: number | undefined;
  private readonly checkLimiter = new DiskCheckLimiter();
  /** True if the file may have been created or rolled since its folder was last synced. */
  private folderIsUnsynced = true;
  /** True if the last line has no line break. */
  private hasPartialLine = false;

  /** Creates the folders and opens the file, or throws. */
  constructor(
    readonly path: string,
    readonly layout: Layout,
    private readonly mode?: number,
    /** Whether entries must be on the disk itself before they count as written. */
    readonly fsync = false,
  ) {
    this.dataPath = path + layout.dataSuffix;
    this.open();
  }

  /**
   * Makes sure that the open file is the one at the path. The check is rate-limited, unless it is
   * `urgent`, or `exactSize` is asked of a shared file.
   */
  refresh(urgent: boolean, exactSize = false): void {
    if (this.fd === undefined) return this.open();
    if (!(urgent || (exactSize && this.shared) || this.checkLimiter.mayCheck())) return;
    try {
      this.reopenIfReplaced();
    } catch (error) {
      // The folder may be off limits because privileges were dropped, or because logrotate is
      // between its two steps. The open file still keeps entries, so go on using it.
      if (errorCode(error) === 'EACCES' && this.fd && fstatSync(this.fd).nlink > 0) return;
      this.release();
      throw error;
    }
  }

  /** Appends in one system call, so lines of several processes never mix. Call `refresh` first. */
  append(bytes: Buffer): ShortWrite | undefined {
    const fd = this.fd as number;
    if (this.hasPartialLine) {
      this.size += writeSync(fd, '\n');
      this.hasPartialLine = false;
    }
    const short = writeFully(fd, bytes);
    this.size += short ? short.written : bytes.length;
    return short;
  }

  /**
   * With `fsync`, waits until the last `bytes` are on the disk. If that fails, it removes them and
   * throws.
   */
  syncOrRemoveLast(bytes: number): void {
    if (!this.fsync) return;
    try {
      fdatasyncSync(this.fd as number);
      if (this.folderIsUnsynced) this.syncFolder();
    } catch (error) {
      this.removeLast(bytes);
      throw error;
    }
  }

  /** Removes the last bytes, such as half an entry, unless more was written after them. */
  removeLast(bytes: number): void {
    if (bytes === 0) return;
    this.hasPartialLine = true;
    const fd = this.fd as number;
    try {
      if (fstatSync(fd).size !== this.size) return this.repairLastLine(fd);
      ftruncateSync(fd, this.size - bytes);
      this.size -= bytes;
      this.hasPartialLine = false;
    } catch {
      // A pipe or an append-only file cannot be truncated. The next write ends the line instead.
    }
  }

  release(): void {
    const { fd } = this;
    this.fd = undefined;
    try {
      if (fd !== undefined) closeSync(fd);
    } catch {
      // Closing can fail on a network file system. The descriptor is freed anyway, so do not retry.
    }
  }

  private reopenIfReplaced(): void {
    const now = statSync(this.dataPath, { throwIfNoEntry: false });
    if (now?.ino !== this.opened.ino || now.dev !== this.opened.dev) return this.open();
    this.shared ||= now.size > this.size;
    this.size = now.size;
    this.layout.writeDocument?.(this.path, this.fsync);
  }

  private open(): void {
    makeFolder(dirname(this.path), this.fsync);
    this.layout.writeDocument?.(this.path, this.fsync);
    const fd = this.openAndReleaseOld();
    this.fd = fd;
    this.folderIsUnsynced = true;
    this.opened = fstatSync(fd);
    this.size = this.opened.size;
    this.hasPartialLine = false;
    if (this.size > 0 && this.opened.isFile()) this.repairLastLine(fd);
  }

  private syncFolder(): void {
    let path = this.dataPath;
    try {
      // If the path is a symbolic link, the file is in the folder of the link's target.
      path = realpathSync.native(path);
    } catch {
      // Another process has just rolled it.
    }
    syncFolder(dirname(path));
    this.folderIsUnsynced = false;
  }

  private openAndReleaseOld(): number {
    try {
      const fd = openSync(this.dataPath, 'a', this.mode);
      this.release();
      return fd;
    } catch (error) {
      if (errorCode(error) !== 'EMFILE' || this.fd === undefined) throw error;
      // The process has run out of descriptors, and must still be able to log. Free the old one.
      this.release();
      return this.openAndReleaseOld();
    }
  }

  /** Keeps the next entry from being joined to a partial line that a crash left behind. */
  private repairLastLine(fd: number): void {
    let reader: number | undefined;
    try {
      reader = openSync(this.dataPath, 'r');
      const { size, ino } = fstatSync(reader);
      this.hasPartialLine = false;
      if (ino !== this.opened.ino || size === 0) return;
      if (readAt(reader, size - 1, 1)[0] === LINE_FEED) return;
      // Another process may be half way through its write. An empty write waits for that one.
      writeSync(fd, '');
      if (fstatSync(fd).size !== size) return;
      this.hasPartialLine = true;
      if (this.layout.partialLine === 'end') return;
      this.size = endOfLastLine(reader, size);
      ftruncateSync(fd, this.size);
      this.hasPartialLine = false;
    } catch {
      // A file that can be written but not read is left as it is.
    } finally {
      if (reader !== undefined) closeSync(reader);
    }
  }
}
