import { readdirSync, statSync } from 'node:fs';
import { basename, dirname, extname, join } from 'node:path';

const LOG_FILE = /\.(?:log|jsonl|ndjson)(?:[.-]\d+)*(?:\.gz)?$/i;
const ARCHIVE_MIDDLE = /^(\d[\d_.T-]*)\.(\d+)$/;

/**
 * The paths of a folder's logs. With `app.log` after `app.<date>.10.log` after `app.<date>.9.log`,
 * entries that have one time keep their order across a roll.
 */
export function listLogs(folder: string): string[] {
  const { compare } = new Intl.Collator('en', { numeric: true });
  return readdirSync(folder, { withFileTypes: true })
    .filter((each) => !each.isDirectory() && LOG_FILE.test(each.name))
    .map((each) => join(folder, each.name))
    .sort(compare);
}

/** Whether a log's name is one that is written to, rather than `app.log.1` or `app.log.gz`. */
export function mayGrow(path: string): boolean {
  return /\.(?:log|jsonl|ndjson)$/i.test(path);
}

/** A key that sorts the archives of `log` by age, or nothing if `path` is not one of them. */
export function archiveKey(path: string, log: string): string | undefined {
  const extension = extname(log);
  const prefix = `${basename(log, extension)}.`;
  const name = basename(path, '.gz');
  if (!name.startsWith(prefix) || !name.endsWith(extension)) return undefined;
  const middle = name.slice(prefix.length, name.length - extension.length);
  const [, date, count] = ARCHIVE_MIDDLE.exec(middle) ?? [];
  return count && `${date} ${count.padStart(16, '0')}`;
}

/** The paths of `name.<date>.<n>.ext`, oldest first and without `.gz`. */
export function listArchives(log: string): string[] {
  const found = new Map<string, string>();
  for (const name of readdirSync(dirname(log))) {
    const key = archiveKey(name, log);
    if (key !== undefined) found.set(key, join(dirname(log), basename(name, '.gz')));
  }
  const paths = [...found]
    .sort(([left], [right]) => (left < right ? -1 : 1))
    .map(([, path]) => path);
  // A roll first reserves its archive's name with an empty file, which is not an archive yet.
  const isPlaceholder = statSync(paths.at(-1) ?? '', { throwIfNoEntry: false })?.size === 0;
  return isPlaceholder ? paths.slice(0, -1) : paths;
}
