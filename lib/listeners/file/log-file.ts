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
import { CheckBudget } from '../../delivery/text/check-budget.js';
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
 * The file at a path, whichever file that is by now. It is opened for appending, so other
 * processes may write to it, and logrotate may rename or truncate it.
 */
export class LogFile {
  /** The file that is appended to. */
  readonly dataPath: string;
  /** Its bytes, as last seen plus what was written since. */
  size = 0;
  /** What it was like when it was opened. A new object means that it was opened anew. */
  opened!: Stats;
  /** Others write to it too, so its size is known only by looking. */
  shared = false;
  private fd: number | undefined;
  private readonly budget = new CheckBudget();
  /** Its name may be new, or it may have been rolled, since its folder was last synced. */
  private folderIsUnsynced = true;
  /** Its last line has no end. */
  private torn = false;

  /** Makes the folders and opens the file, or throws. */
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

  /** Makes sure that the open file is the one at the path. `exactSize` asks for `size` to be true. */
  refresh(urgent: boolean, exactSize = false): void {
    if (this.fd === undefined) return this.open();
    if (!(urgent || (exactSize && this.shared) || this.budget.take())) return;
    try {
      this.follow();
    } catch (error) {
      // With no right to the folder (dropped privileges, or logrotate between its two steps), the
      // open file is still a place where entries are kept.
      if (errorCode(error) === 'EACCES' && this.fd && fstatSync(this.fd).nlink > 0) return;
      this.release();
      throw error;
    }
  }

  /** Appends in one system call, so the lines of several processes never mix. Follows `refresh`. */
  append(bytes: Buffer): ShortWrite | undefined {
    const fd = this.fd as number;
    if (this.torn) {
      this.size += writeSync(fd, '\n');
      this.torn = false;
    }
    const short = writeFully(fd, bytes);
    this.size += short ? short.written : bytes.length;
    return short;
  }

  /** Under `fsync`, waits until the last `bytes` are on the disk, or removes them and throws. */
  syncOrTakeBack(bytes: number): void {
    if (!this.fsync) return;
    try {
      fdatasyncSync(this.fd as number);
      if (this.folderIsUnsynced) this.syncFolder();
    } catch (error) {
      this.takeBack(bytes);
      throw error;
    }
  }

  /** Takes back the last bytes, such as half an entry, unless something else has followed them. */
  takeBack(bytes: number): void {
    if (bytes === 0) return;
    this.torn = true;
    const fd = this.fd as number;
    try {
      if (fstatSync(fd).size !== this.size) return this.mendLastLine(fd);
      ftruncateSync(fd, this.size - bytes);
      this.size -= bytes;
      this.torn = false;
    } catch {
      // A pipe, or a file that may only grow: the next write ends the line instead.
    }
  }

  release(): void {
    const { fd } = this;
    this.fd = undefined;
    try {
      if (fd !== undefined) closeSync(fd);
    } catch {
      // The descriptor is gone all the same, and a network file system has no second chance to give.
    }
  }

  private follow(): void {
    const now = statSync(this.dataPath, { throwIfNoEntry: false });
    if (now?.ino !== this.opened.ino || now.dev !== this.opened.dev) return this.open();
    this.shared ||= now.size > this.size;
    this.size = now.size;
    this.layout.writeDocument?.(this.path, this.fsync);
  }

  private open(): void {
    makeFolder(dirname(this.path), this.fsync);
    this.layout.writeDocument?.(this.path, this.fsync);
    const fd = this.openInPlaceOfOld();
    this.fd = fd;
    this.folderIsUnsynced = true;
    this.opened = fstatSync(fd);
    this.size = this.opened.size;
    this.torn = false;
    if (this.size > 0 && this.opened.isFile()) this.mendLastLine(fd);
  }

  private syncFolder(): void {
    let path = this.dataPath;
    try {
      // Behind a symbolic link, the file was made in the folder of the link's target.
      path = realpathSync.native(path);
    } catch {
      // Another process has just rolled it.
    }
    syncFolder(dirname(path));
    this.folderIsUnsynced = false;
  }

  private openInPlaceOfOld(): number {
    try {
      const fd = openSync(this.dataPath, 'a', this.mode);
      this.release();
      return fd;
    } catch (error) {
      if (errorCode(error) !== 'EMFILE' || this.fd === undefined) throw error;
      // A process that has run out of descriptors has much to log, and the old one will do.
      this.release();
      return this.openInPlaceOfOld();
    }
  }

  /** Keeps the next entry from being glued to what a crash left behind. */
  private mendLastLine(fd: number): void {
    let reader: number | undefined;
    try {
      reader = openSync(this.dataPath, 'r');
      const { size, ino } = fstatSync(reader);
      this.torn = false;
      if (ino !== this.opened.ino || size === 0) return;
      if (readAt(reader, size - 1, 1)[0] === LINE_FEED) return;
      // Another process may be half way through its write. An empty write waits for that one.
      writeSync(fd, '');
      if (fstatSync(fd).size !== size) return;
      this.torn = true;
      if (this.layout.tornLine === 'end') return;
      this.size = endOfLastLine(reader, size);
      ftruncateSync(fd, this.size);
      this.torn = false;
    } catch {
      // A file that may be written but not read is taken as it is.
    } finally {
      if (reader !== undefined) closeSync(reader);
    }
  }
}
