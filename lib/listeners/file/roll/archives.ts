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

export const COMPRESSED = '.gz';
export const COMPRESSING = '.gz.tmp';

/** One rolled log, in whichever forms it has on the disk. */
export interface Archive {
  /** `name.<date>.<n>.ext`, which its files' paths start with. */
  readonly path: string;
  readonly sortKey: string;
  readonly number: number;
  readonly files: string[];
}

/** The archives of one log: it names them, and knows them from every other file in the folder. */
export class Archives {
  readonly folder: string;
  private readonly prefix: string;
  private readonly extension: string;

  constructor(
    private readonly path: string,
    readonly layout: Layout,
    private readonly dates: DatePattern,
    /** What the zone's clocks show now. */
    private readonly now: () => number,
    readonly fsync: boolean,
  ) {
    const { dir, name, ext } = parse(path);
    this.folder = dir;
    this.prefix = `${name}.`;
    this.extension = ext;
  }

  /** The archives among the folder's file names, oldest first. */
  among(names: readonly string[]): Archive[] {
    const archives = new Map<string, Archive>();
    const suffixes = [COMPRESSING, COMPRESSED, this.layout.dataSuffix, ''];
    for (const name of names) {
      if (!name.startsWith(this.prefix)) continue;
      const suffix = suffixes.find((each) => name.endsWith(this.extension + each));
      if (suffix === undefined) continue;
      const stem = name.slice(0, name.length - suffix.length);
      const archive = archives.get(stem) ?? this.read(stem);
      archive?.files.push(join(this.folder, name));
      if (archive) archives.set(stem, archive);
    }
    return [...archives.values()].sort((a, b) =>
      a.sortKey === b.sortKey ? a.number - b.number : a.sortKey < b.sortKey ? -1 : 1,
    );
  }

  /**
   * All but the newest `keep`. Those dated ahead of the clock are counted apart: after a clock is
   * set back, they would otherwise pass for the newest, and each fresh archive would go at once.
   */
  beyond(keep: number, archives: readonly Archive[]): Archive[] {
    const today = this.dates.sortKey(this.dates.format(this.now())) ?? '';
    const past = archives.filter(({ sortKey }) => sortKey <= today);
    const ahead = archives.slice(past.length);
    return [past, ahead].flatMap((each) => each.slice(0, Math.max(each.length - keep, 0)));
  }

  /** Moves the log to the next free name of its date, and returns that. */
  add(wallTime = this.now()): string {
    const { layout } = this;
    const earlier = this.among(readdirSync(this.folder));
    const archive = this.claim(this.dates.format(wallTime), earlier);
    try {
      layout.writeDocument?.(archive, this.fsync);
      renameSync(this.path + layout.dataSuffix, archive + layout.dataSuffix);
    } catch (error) {
      rmSync(archive, { force: true });
      throw error;
    }
    const last = earlier.at(-1);
    if (last && this.isHollow(last)) rmSync(last.path, { force: true });
    return archive;
  }

  /** Whether it is only a name, which a process claimed and then died before it could use. */
  private isHollow({ path }: Archive): boolean {
    // In this order, since compression makes the one before it removes the other.
    const size = statSync(path + this.layout.dataSuffix, { throwIfNoEntry: false })?.size;
    return !size && !existsSync(path + COMPRESSED);
  }

  /** Makes an empty file to rename over, since a rename itself would replace whatever is there. */
  private claim(date: string, earlier: readonly Archive[]): string {
    const sortKey = this.dates.sortKey(date);
    const last = earlier.findLast((each) => each.sortKey === sortKey);
    for (let number = (last?.number ?? 0) + 1; ; number++) {
      const path = join(this.folder, `${this.prefix}${date}.${number}${this.extension}`);
      if (existsSync(path + COMPRESSED)) continue;
      try {
        closeSync(openSync(path, 'wx'));
        return path;
      } catch (error) {
        if (errorCode(error) !== 'EEXIST') throw error;
      }
    }
  }

  private read(stem: string): Archive | undefined {
    const middle = stem.slice(this.prefix.length, stem.length - this.extension.length);
    const [, date = '', number] = /^(.+)\.([1-9]\d{0,14})$/.exec(middle) ?? [];
    const sortKey = this.dates.sortKey(date);
    if (sortKey === undefined) return undefined;
    return { path: join(this.folder, stem), sortKey, number: Number(number), files: [] };
  }
}

/** Turns one expected failure of a file operation into `undefined`. */
export function unless(code: string): (error: unknown) => undefined {
  return (error) => {
    if (errorCode(error) !== code) throw error;
    return undefined;
  };
}
