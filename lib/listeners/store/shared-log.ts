import { realpathSync } from 'node:fs';
import { FolderInUseError } from '../../store/folder-lock.js';
import { makeFolder } from '../../store/folder-sync.js';
import { listSegments } from '../../store/segment-files.js';
import { SegmentLog } from '../../store/segment-log.js';

const shared = new Map<string, SharedLog>();

/** The settings that a sink applies to the log. */
export interface LogSettings {
  readonly maxSize: number;
  readonly fsync: boolean;
}

/**
 * One segment log for all the sinks of this process that name its folder. A reconfiguration opens
 * the new sink before it closes the old one, and must not be locked out by it.
 */
export class SharedLog {
  /** True if another process owned the folder at the last check. */
  isTaken = false;
  /** The error that names the other owner, if there was one when the log was opened. */
  ownerError: FolderInUseError | undefined;
  private log: SegmentLog | undefined;
  private users = 0;

  private constructor(private readonly folder: string) {}

  /** Creates the folder, but does not lock it. Call `release` when done. */
  static use(path: string, { fsync }: LogSettings): SharedLog {
    makeFolder(path, fsync);
    const folder = realpathSync(path);
    const found = shared.get(folder) ?? new SharedLog(folder);
    shared.set(folder, found);
    found.users++;
    return found;
  }

  /**
   * Like `use`, but also locks the folder, or throws. It does not throw if the owner is on another
   * host: that process may be dead, which shows only when its lock expires.
   */
  static open(path: string, settings: LogSettings): SharedLog {
    const found = SharedLog.use(path, settings);
    try {
      // This throws for a newer storage format, whoever owns the folder.
      listSegments(found.folder);
      found.log ??= SegmentLog.open(found.folder, settings.maxSize, settings);
      found.isTaken = false;
    } catch (error) {
      if (!(error instanceof FolderInUseError && error.isOnOtherHost)) {
        found.release();
        throw error;
      }
      found.isTaken = true;
      found.ownerError = error;
    }
    return found;
  }

  /**
   * Returns the log, unless another process owns the folder. With `check`, it looks at the disk,
   * and locks a folder that has become free or was removed.
   */
  current(settings: LogSettings, check: boolean): SegmentLog | undefined {
    if (check ? !this.log?.isOwned() : this.log === undefined && !this.isTaken) {
      const lost = this.log;
      this.log = undefined;
      this.isTaken = false;
      lost?.close();
      this.log = SegmentLog.adopt(this.folder, settings.maxSize, settings);
      this.isTaken = this.log === undefined;
      if (this.log) this.ownerError = undefined;
    }
    this.log?.setFsync(settings.fsync);
    return this.log;
  }

  release(): void {
    if (--this.users > 0) return;
    shared.delete(this.folder);
    this.log?.close();
  }
}
