import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Filter, LogEntry } from '../../core/entry/entry.js';
import { listSegments } from '../../store/segment-files.js';
import { CommandError, EXIT, reasonOf } from '../command-error.js';
import { counted } from '../command.js';
import type { Selection } from '../selection/selection.js';
import type { Terminal } from '../terminal.js';
import { FollowedFolder } from './follow/followed-folder.js';
import { listLogs } from './log-names.js';
import { type Batches, type Mergeable, mergeByTime } from './merge.js';
import type { LogRecord } from './records/record.js';
import {
  fileSource,
  type InputSource,
  type ReadOptions,
  standardInput,
  storeSource,
} from './sources.js';
import { unreadLogsWarning } from './unread-logs.js';

/** Polling works on every file system, and a person does not notice a tenth of a second. */
const POLL_MS = 100;

/** With more files than this, each is opened only when the merge reaches its first entry. */
const MAX_OPEN_AT_ONCE = 8;

/** A pipe may never end, so the warning that it has no entry comes after this many lines. */
const MAX_LINES_WITHOUT_ENTRY = 1000;

/** The inputs of a command, read as one stream of records in order of time. */
export class Input {
  /** Whether some input could not be read to its end. The reason has already been printed. */
  failed = false;
  private sources: InputSource[];
  private readonly folders = new Set<FollowedFolder>();
  private bytes = 0;
  private readonly matchesEntry: Filter;
  private readonly ids = new RecentIds();
  /** The sources that have had an entry, or have already caused a warning for having none. */
  private readonly needNoWarning = new WeakSet<InputSource>();

  /** No paths means standard input. Throws a `CommandError` if one of them cannot be read. */
  constructor(
    paths: readonly string[],
    private readonly terminal: Terminal,
    { matchesEntry, canSkip }: Selection,
    follow = false,
  ) {
    this.matchesEntry = matchesEntry;
    if (paths.length === 0 && process.stdin.isTTY) {
      throw new CommandError('name the files to read, or pipe a log in; --help has examples');
    }
    const unique = paths.length === 0 ? ['-'] : [...new Set(paths)];
    // The start of a file may be read twice, and would warn twice.
    const warned = new Set<string>();
    const warn = (warning: string): void => {
      if (!warned.has(warning)) terminal.report(warning);
      warned.add(warning);
    };
    const named = new Set(unique.map((path) => resolve(path)));
    this.sources = unique.flatMap((path) => {
      try {
        if (path !== '-' && statSync(path).isDirectory() && listSegments(path).length === 0) {
          const warning = unreadLogsWarning(path, (other) => named.has(resolve(other)));
          if (warning !== undefined) warn(`${path}: ${warning}`);
        }
        return this.sourcesOf(path, { follow, canSkip, warn });
      } catch (error) {
        throw new CommandError(`${path}: ${reasonOf(error)}`, EXIT.unreadable);
      }
    });
  }

  /**
   * Yields the matching entries, each once, and every line that is not an entry. With `follow`, it
   * continues for as long as a file, a store or a folder can grow.
   */
  async *read(): Batches {
    const all = [...this.sources];
    const total = all.reduce((sum, source) => sum + source.size, 0);
    try {
      for (;;) {
        const inputs: Mergeable[] = [];
        for (const source of this.sources) {
          const canWait = all.length > MAX_OPEN_AT_ONCE && source.kind === 'again';
          const from = canWait ? await firstTime(source) : -Infinity;
          inputs.push({ from, open: () => this.readSource(source, total) });
        }
        for await (const batch of mergeByTime(inputs)) yield batch.filter(this.passes);
        this.terminal.endProgress();
        this.sources = this.sources.filter((source) => source.kind === 'growing');
        if (this.sources.length + this.folders.size === 0) return;
        await sleep(POLL_MS);
        const found = [...this.folders].flatMap((folder) => this.scanFolder(folder));
        this.sources.push(...found);
        all.push(...found);
      }
    } finally {
      for (const source of all) source.close?.();
    }
  }

  private readonly passes = (record: LogRecord): boolean =>
    record.entry === undefined ||
    (this.matchesEntry(record.entry) && !(record.hasId && this.ids.isRepeat(record.entry)));

  private sourcesOf(path: string, options: ReadOptions): InputSource[] {
    if (path === '-') return [standardInput(options)];
    if (!statSync(path).isDirectory()) return [fileSource(path, options)];
    if (options.follow) {
      const folder = new FollowedFolder(path, options);
      this.folders.add(folder);
      const sources = folder.scan();
      if (sources.length === 0) options.warn?.(`${path}: it holds no log so far`);
      return sources;
    }
    if (listSegments(path).length > 0) return [storeSource(path, options)];
    const logs = listLogs(path);
    if (logs.length > 0) return logs.map((log) => fileSource(log, options));
    throw new Error('it holds no stored entries, and no .log or .jsonl files');
  }

  private scanFolder(folder: FollowedFolder): InputSource[] {
    try {
      return folder.scan();
    } catch (error) {
      this.failed = true;
      this.folders.delete(folder);
      this.terminal.report(`${folder.path}: ${reasonOf(error)}`);
      return [];
    }
  }

  /**
   * Reports an error instead of throwing it, so that one damaged archive does not stop the others.
   */
  private async *readSource(source: InputSource, total: number): Batches {
    const onBytes = (count: number): void => {
      if (source.size > 0) this.terminal.progress((this.bytes += count), total);
    };
    let lines = 0;
    try {
      for await (const batch of source.read(onBytes)) {
        if (batch.some((record) => record.entry)) this.needNoWarning.add(source);
        lines += batch.length;
        if (source.kind === 'once' && lines >= MAX_LINES_WITHOUT_ENTRY)
          this.warnIfNoEntry(source, lines, true);
        yield batch;
      }
      this.warnIfNoEntry(source, lines, source.kind === 'growing');
    } catch (error) {
      this.failed = true;
      this.sources = this.sources.filter((other) => other !== source);
      this.terminal.report(`${source.name}: ${reasonOf(error)}`);
    }
  }

  /** Warns once about a source that has had no entry. */
  private warnIfNoEntry(source: InputSource, lines: number, mayGrow: boolean): void {
    if (this.needNoWarning.has(source)) return;
    this.needNoWarning.add(source);
    const soFar = mayGrow ? ' so far' : '';
    const warning =
      lines === 0
        ? `it is empty${soFar}`
        : `there is no entry in its ${counted(lines, 'line')}${soFar}; ` +
          `an entry is a JSON object on one line, as from jq -c, or jq -c '.[]' for a list`;
    this.terminal.report(`${source.name}: ${warning}`);
  }
}

async function firstTime(source: InputSource): Promise<number> {
  try {
    for await (const [first] of source.read(() => undefined)) if (first) return first.time;
  } catch {
    // The real read will hit the same error, and report it.
  }
  return -Infinity;
}

/** An id is remembered for at least this many entries, and at most twice as many. */
export const REMEMBERED_IDS = 50_000;

/** Finds the entries that were delivered twice. Their copies are close, as inputs merge by time. */
export class RecentIds {
  private newer = new Map<string, number>();
  private older = new Map<string, number>();

  /**
   * Remembers the entry. A repeat has the same time too, since a sender may use ids such as `1`.
   */
  isRepeat({ id, time }: LogEntry): boolean {
    if ((this.newer.get(id) ?? this.older.get(id)) === time) return true;
    if (this.newer.size >= REMEMBERED_IDS) {
      this.older = this.newer;
      this.newer = new Map();
    }
    this.newer.set(id, time);
    return false;
  }
}
