import { realpathSync } from 'node:fs';
import { FolderInUseError } from '../../store/folder-lock.js';
import { makeFolder } from '../../store/folder-sync.js';
import { listSegments } from '../../store/segment-files.js';
import { SegmentLog } from '../../store/segment-log.js';

const shared = new Map<string, SharedLog>();

/** What one sink wants of the log. */
export interface LogSettings {
  readonly maxSize: number;
  readonly fsync: boolean;
}

/**
 * One segment log for all the sinks of this process that name its folder. A reconfiguration opens
 * the new sink before it closes the old one, and must not be locked out by it.
 */
export class SharedLog {
  /** True if another process had the folder at the last look. */
  isTaken = false;
  /** Names the owner that was found at the start. */
  refusal: FolderInUseError | undefined;
  private log: SegmentLog | undefined;
  private users = 0;

  private constructor(private readonly folder: string) {}

  /** Makes the folder, but does not claim it. */
  static use(path: string, { fsync }: LogSettings): SharedLog {
    makeFolder(path, fsync);
    const folder = realpathSync(path);
    const found = shared.get(folder) ?? new SharedLog(folder);
    shared.set(folder, found);
    found.users++;
    return found;
  }

  /**
   * Claims the folder too, or throws. An owner on another host is no reason to throw: it may have
   * been killed, which only time can tell.
   */
  static open(path: string, settings: LogSettings): SharedLog {
    const found = SharedLog.use(path, settings);
    try {
      // This refuses a later format, whoever owns the folder.
      listSegments(found.folder);
      found.log ??= SegmentLog.open(found.folder, settings.maxSize, settings);
      found.isTaken = false;
    } catch (error) {
      if (!(error instanceof FolderInUseError && error.isOnOtherHost)) {
        found.release();
        throw error;
      }
      found.isTaken = true;
      found.refusal = error;
    }
    return found;
  }

  /**
   * The log, unless another process has the folder. With `check`, it looks at the disk, and claims
   * a folder that has become free or was removed.
   */
  current(settings: LogSettings, check: boolean): SegmentLog | undefined {
    if (check ? !this.log?.isOwned() : this.log === undefined && !this.isTaken) {
      const lost = this.log;
      this.log = undefined;
      this.isTaken = false;
      lost?.close();
      this.log = SegmentLog.adopt(this.folder, settings.maxSize, settings);
      this.isTaken = this.log === undefined;
      if (this.log) this.refusal = undefined;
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
