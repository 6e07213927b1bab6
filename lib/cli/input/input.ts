import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Filter } from '../../core/entry/entry.js';
import { listSegments } from '../../store/segment-files.js';
import { counted } from '../command.js';
import { EXIT, Failure, reasonOf } from '../failure.js';
import type { Terminal } from '../terminal.js';
import { FollowedFolder } from './followed-folder.js';
import { listLogs } from './log-names.js';
import { type Batches, type Mergeable, mergeByTime } from './merge.js';
import { passedOver } from './passed-over.js';
import { RecentIds } from './recent-ids.js';
import type { LogRecord } from './record.js';
import {
  fileSource,
  type Source,
  type SourceOptions,
  standardInput,
  storeSource,
} from './sources.js';

/** Polling works on every file system, and a tenth of a second is as good as live to a person. */
const POLL_MS = 100;

/** With more files than this, each is opened only when the merge reaches its first entry. */
const OPEN_AT_ONCE = 8;

/** A pipe may never end, so it is named after this many lines without an entry. */
const PATIENCE = 1000;

/** How inputs are read, and which of their entries are wanted. */
export interface InputOptions extends Omit<SourceOptions, 'warn'> {
  readonly wants: Filter;
}

/** The inputs of a command, read as one stream of records in order of time. */
export class Input {
  /** Some input could not be read to its end. The terminal has been told why. */
  failed = false;
  private sources: Source[];
  private readonly folders = new Set<FollowedFolder>();
  private bytes = 0;
  private readonly wants: Filter;
  private readonly ids = new RecentIds();
  /** The sources that have had an entry, or have been named for having none. */
  private readonly accounted = new WeakSet<Source>();

  /** No paths means standard input. Throws a `Failure` if one of them cannot be read. */
  constructor(
    paths: readonly string[],
    private readonly terminal: Terminal,
    { wants, ...options }: InputOptions,
  ) {
    this.wants = wants;
    if (paths.length === 0 && process.stdin.isTTY) {
      throw new Failure('name the files to read, or pipe a log in; --help has examples');
    }
    const unique = paths.length === 0 ? ['-'] : [...new Set(paths)];
    // The start of a file may be read twice, and would warn twice.
    const told = new Set<string>();
    const warn = (warning: string): void => {
      if (!told.has(warning)) terminal.tell(warning);
      told.add(warning);
    };
    const named = new Set(unique.map((path) => resolve(path)));
    this.sources = unique.flatMap((path) => {
      try {
        if (path !== '-' && statSync(path).isDirectory() && listSegments(path).length === 0) {
          const warning = passedOver(path, (other) => named.has(resolve(other)));
          if (warning !== undefined) warn(`${path}: ${warning}`);
        }
        return this.sourcesOf(path, { warn, ...options });
      } catch (error) {
        throw new Failure(`${path}: ${reasonOf(error)}`, EXIT.unreadable);
      }
    });
  }

  /**
   * The wanted entries, each once, and every line that is not an entry. With `follow` it goes on
   * for as long as a file, a store or a folder can grow.
   */
  async *read(): Batches {
    const all = [...this.sources];
    const total = all.reduce((sum, source) => sum + source.size, 0);
    try {
      for (;;) {
        const inputs: Mergeable[] = [];
        for (const source of this.sources) {
          const canWait = all.length > OPEN_AT_ONCE && source.kind === 'again';
          const from = canWait ? await firstTime(source) : -Infinity;
          inputs.push({ from, open: () => this.guarded(source, total) });
        }
        for await (const batch of mergeByTime(inputs)) yield batch.filter(this.passes);
        this.terminal.endProgress();
        this.sources = this.sources.filter((source) => source.kind === 'growing');
        if (this.sources.length + this.folders.size === 0) return;
        await sleep(POLL_MS);
        const found = [...this.folders].flatMap((folder) => this.lookIn(folder));
        this.sources.push(...found);
        all.push(...found);
      }
    } finally {
      for (const source of all) source.close?.();
    }
  }

  private readonly passes = (record: LogRecord): boolean =>
    record.entry === undefined ||
    (this.wants(record.entry) && !(record.hasId && this.ids.isRepeat(record.entry)));

  private sourcesOf(path: string, options: SourceOptions): Source[] {
    if (path === '-') return [standardInput(options)];
    if (!statSync(path).isDirectory()) return [fileSource(path, options)];
    if (options.follow) {
      const folder = new FollowedFolder(path, options);
      this.folders.add(folder);
      const sources = folder.look();
      if (sources.length === 0) options.warn?.(`${path}: it holds no log so far`);
      return sources;
    }
    if (listSegments(path).length > 0) return [storeSource(path, options)];
    const logs = listLogs(path);
    if (logs.length > 0) return logs.map((log) => fileSource(log, options));
    throw new Error('it holds no stored entries, and no .log or .jsonl files');
  }

  private lookIn(folder: FollowedFolder): Source[] {
    try {
      return folder.look();
    } catch (error) {
      this.failed = true;
      this.folders.delete(folder);
      this.terminal.tell(`${folder.path}: ${reasonOf(error)}`);
      return [];
    }
  }

  /** One damaged archive does not keep the others from being read. */
  private async *guarded(source: Source, total: number): Batches {
    const onBytes = (count: number): void => {
      if (source.size > 0) this.terminal.progress((this.bytes += count), total);
    };
    let lines = 0;
    try {
      for await (const batch of source.read(onBytes)) {
        if (batch.some((record) => record.entry)) this.accounted.add(source);
        lines += batch.length;
        if (source.kind === 'once' && lines >= PATIENCE) this.nameIfNoEntry(source, lines, true);
        yield batch;
      }
      this.nameIfNoEntry(source, lines, source.kind === 'growing');
    } catch (error) {
      this.failed = true;
      this.sources = this.sources.filter((other) => other !== source);
      this.terminal.tell(`${source.name}: ${reasonOf(error)}`);
    }
  }

  /** Names a source that has had no entry, once. */
  private nameIfNoEntry(source: Source, lines: number, mayGoOn: boolean): void {
    if (this.accounted.has(source)) return;
    this.accounted.add(source);
    const soFar = mayGoOn ? ' so far' : '';
    const warning =
      lines === 0
        ? `it is empty${soFar}`
        : `there is no entry in its ${counted(lines, 'line')}${soFar}; ` +
          `an entry is a JSON object on one line, as from jq -c, or jq -c '.[]' for a list`;
    this.terminal.tell(`${source.name}: ${warning}`);
  }
}

async function firstTime(source: Source): Promise<number> {
  try {
    for await (const [first] of source.read(() => undefined)) if (first) return first.time;
  } catch {
    // The read itself will meet the fault again, and tell of it.
  }
  return -Infinity;
}
