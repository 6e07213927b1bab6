import { rmSync, statSync, truncateSync } from 'node:fs';
import type { LogFile } from './log-file.js';

/** Entries that one write added to one file. */
interface Append {
  /** The path of the log, or of its archive if the file has been rolled since. */
  path: string;
  readonly ino: number;
  readonly start: number;
  readonly end: number;
  readonly count: number;
}

/** The writes of one `ingest`, so that they can be undone if a later one fails. */
export class AppendHistory {
  private readonly appends: Append[] = [];

  constructor(private readonly file: LogFile) {}

  add(start: number, size: number, count: number): void {
    const { path, opened } = this.file;
    this.appends.push({ path, ino: opened.ino, start, end: start + size, count });
  }

  /** Records that the current file has been rolled. */
  archivedAs(archive: string): void {
    for (const append of this.appends) if (append.path === this.file.path) append.path = archive;
  }

  /**
   * Undoes the writes, last first, and stops at one that cannot be undone. Returns the number of
   * entries removed.
   */
  undo(): number {
    // Another process could append between the size check and the truncation, and lose its lines.
    if (this.file.shared) return 0;
    let removed = 0;
    try {
      for (const append of this.appends.toReversed()) {
        if (!this.truncate(append)) break;
        removed += append.count;
        if (append.start === 0 && append.path !== this.file.path) this.remove(append.path);
      }
    } catch {
      // The file is append-only or has been removed. The remaining writes stay.
    }
    // The next write opens the file again, and so reads its new size.
    this.file.release();
    return removed;
  }

  private truncate({ path, ino, start, end }: Append): boolean {
    const data = path + this.file.layout.dataSuffix;
    const now = statSync(data);
    if (!now.isFile() || now.ino !== ino || now.size !== end) return false;
    truncateSync(data, start);
    return true;
  }

  /** Otherwise each retry would leave an empty archive, and `keep` would remove the real ones. */
  private remove(archive: string): void {
    rmSync(archive + this.file.layout.dataSuffix, { force: true });
    rmSync(archive, { force: true });
  }
}
