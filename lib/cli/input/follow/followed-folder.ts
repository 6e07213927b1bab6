import { errorCode } from '../../../store/file-bytes.js';
import { listSegments } from '../../../store/segment-files.js';
import { reasonOf } from '../../command-error.js';
import { archiveKey, listLogs, mayGrow } from '../log-names.js';
import {
  archiveSource,
  canFollow,
  fileSource,
  growingSource,
  type InputSource,
  type ReadOptions,
  storeSource,
} from '../sources.js';
import { FollowedFile } from './followed-file.js';

/**
 * A folder in which logs, or a store, may appear. The archives of a known log do not count as new.
 */
export class FollowedFolder {
  private readonly files: FollowedFile[] = [];
  /** The paths that have been handled. Each is remembered while it exists, compressed or not. */
  private known = new Set<string>();
  private isFirstScan = true;
  private isStore = false;

  constructor(
    readonly path: string,
    private readonly options: ReadOptions,
  ) {}

  /**
   * Returns the sources that have appeared since the last call. The first call returns them all.
   */
  scan(): InputSource[] {
    if (this.isStore) return [];
    const paths = new Set(listLogs(this.path));
    // This comes after the listing, so that a store's first segment is never mistaken for a log.
    this.isStore = listSegments(this.path).length > 0;
    if (this.isStore) return [storeSource(this.path, this.options)];

    this.known = new Set([...this.known].filter((path) => isAmong(paths, path)));
    // In reverse order, so that a log is found before its archives and can include them.
    const sources = [...paths].reverse().map((path) => this.take(path));
    this.isFirstScan = false;
    return sources.reverse().flat();
  }

  private take(path: string): InputSource[] {
    if (this.known.has(path)) return [];
    try {
      const sources = this.sourcesOf(path);
      if (sources) this.known.add(path);
      return sources ?? [];
    } catch (error) {
      // The file is being rolled, and the next scan will find it.
      if (errorCode(error) === 'ENOENT') return [];
      if (this.isFirstScan) throw error;
      this.known.add(path);
      this.options.warn?.(`${path}: ${reasonOf(error)}`);
      return [];
    }
  }

  /**
   * Returns `undefined` for an archive that appears later. It is read only if its log appears too.
   */
  private sourcesOf(path: string): InputSource[] | undefined {
    const covers = (file: FollowedFile): boolean =>
      file.path === path || archiveKey(path, file.path) !== undefined || file.isAt(path);
    if (this.files.some(covers)) return [];
    if (!mayGrow(path) || !canFollow(path)) {
      return this.isFirstScan ? [fileSource(path, { ...this.options, follow: false })] : undefined;
    }
    const file = new FollowedFile(path);
    this.files.push(file);
    const archives = file.archives.filter((archive) => !isAmong(this.known, archive));
    return [
      ...archives.map((archive) => archiveSource(archive, this.options)),
      growingSource(file, this.options),
    ];
  }
}

function isAmong(paths: ReadonlySet<string>, path: string): boolean {
  return paths.has(path) || paths.has(`${path}.gz`);
}
