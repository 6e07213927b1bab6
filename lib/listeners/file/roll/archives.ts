import {
  closeSync,
  existsSync,
  openSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
} from 'node:fs';
import { join, parse } from 'node:path';
import { errorCode } from '../../../store/file-bytes.js';
import type { Layout } from '../layout.js';
import type { DatePattern } from './date-pattern.js';

export const GZIP_SUFFIX = '.gz';
export const TEMP_SUFFIX = '.gz.tmp';

/** One rolled log. It may consist of several files, such as the log and its gzip. */
export interface Archive {
  /** `name.<date>.<n>.ext`. The path of each of its files starts with this. */
  readonly path: string;
  readonly sortKey: string;
  readonly number: number;
  readonly files: string[];
}

/** Names the archives of one log, and tells them apart from other files in the folder. */
export class Archives {
  readonly folder: string;
  private readonly prefix: string;
  private readonly extension: string;

  constructor(
    private readonly path: string,
    readonly layout: Layout,
    private readonly dates: DatePattern,
    /** Returns the current wall time; see `Period`. */
    private readonly now: () => number,
    readonly fsync: boolean,
  ) {
    const { dir, name, ext } = parse(path);
    this.folder = dir;
    this.prefix = `${name}.`;
    this.extension = ext;
  }

  /** Returns the archives among the folder's file names, oldest first. */
  findIn(names: readonly string[]): Archive[] {
    const archives = new Map<string, Archive>();
    const suffixes = [TEMP_SUFFIX, GZIP_SUFFIX, this.layout.dataSuffix, ''];
    for (const name of names) {
      if (!name.startsWith(this.prefix)) continue;
      const suffix = suffixes.find((each) => name.endsWith(this.extension + each));
      if (suffix === undefined) continue;
      const stem = name.slice(0, name.length - suffix.length);
      const archive = archives.get(stem) ?? this.parseName(stem);
      archive?.files.push(join(this.folder, name));
      if (archive) archives.set(stem, archive);
    }
    return [...archives.values()].sort((a, b) =>
      a.sortKey === b.sortKey ? a.number - b.number : a.sortKey < b.sortKey ? -1 : 1,
    );
  }

  /**
   * Returns all but the newest `keep` archives. Those dated in the future are counted separately.
   * Otherwise, after the clock is set back, they would count as the newest, and each new archive
   * would be removed at once.
   */
  excess(keep: number, archives: readonly Archive[]): Archive[] {
    const today = this.dates.sortKey(this.dates.format(this.now())) ?? '';
    const past = archives.filter(({ sortKey }) => sortKey <= today);
    const ahead = archives.slice(past.length);
    return [past, ahead].flatMap((each) => each.slice(0, Math.max(each.length - keep, 0)));
  }

  /** Renames the log to the next free name for its date, and returns that path. */
  add(wallTime = this.now()): string {
    const { layout } = this;
    const earlier = this.findIn(readdirSync(this.folder));
    const archive = this.reserveName(this.dates.format(wallTime), earlier);
    try {
      layout.writeDocument?.(archive, this.fsync);
      renameSync(this.path + layout.dataSuffix, archive + layout.dataSuffix);
    } catch (error) {
      rmSync(archive, { force: true });
      throw error;
    }
    const last = earlier.at(-1);
    if (last && this.isOnlyReserved(last)) rmSync(last.path, { force: true });
    return archive;
  }

  /** Whether the archive is only a reserved name, left by a process that died before its rename. */
  private isOnlyReserved({ path }: Archive): boolean {
    // Check in this order, because compression creates the gzip before it removes the plain file.
    const size = statSync(path + this.layout.dataSuffix, { throwIfNoEntry: false })?.size;
    return !size && !existsSync(path + GZIP_SUFFIX);
  }

  /** Reserves a name by creating an empty file, because a rename would replace an archive. */
  private reserveName(date: string, earlier: readonly Archive[]): string {
    const sortKey = this.dates.sortKey(date);
    const last = earlier.findLast((each) => each.sortKey === sortKey);
    for (let number = (last?.number ?? 0) + 1; ; number++) {
      const path = join(this.folder, `${this.prefix}${date}.${number}${this.extension}`);
      if (existsSync(path + GZIP_SUFFIX)) continue;
      try {
        closeSync(openSync(path, 'wx'));
        return path;
      } catch (error) {
        if (errorCode(error) !== 'EEXIST') throw error;
      }
    }
  }

  private parseName(stem: string): Archive | undefined {
    const middle = stem.slice(this.prefix.length, stem.length - this.extension.length);
    const [, date = '', number] = /^(.+)\.([1-9]\d{0,14})$/.exec(middle) ?? [];
    const sortKey = this.dates.sortKey(date);
    if (sortKey === undefined) return undefined;
    return { path: join(this.folder, stem), sortKey, number: Number(number), files: [] };
  }
}

/** Returns a `catch` handler that turns one expected error code into `undefined`. */
export function ignoreCode(code: string): (error: unknown) => undefined {
  return (error) => {
    if (errorCode(error) !== code) throw error;
    return undefined;
  };
}
