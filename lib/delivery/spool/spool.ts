import { renameSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Report } from '../../core/sinks/sink.js';
import { borrowBytes, errorCode } from '../../store/file-bytes.js';
import { makeFolder, syncFolder } from '../../store/folder-sync.js';
import { type Appended, SegmentLog, type SegmentLogOptions } from '../../store/segment-log.js';
import type { Ledger } from '../queue/delivery-counts.js';
import { spanOfLines, timeOfLine } from './line-buffer.js';
import { logFolders, madeAt, newLogFolder } from './spool-folders.js';

/** Why entries are dropped at the spool's cap. */
export const SPOOL_FULL = 'the spool was full';
const TAKEN_AWAY = 'their spool files were removed, or taken over by another process';

/** An inherited log is cut by this share of the cap at a time, since a cut may copy a segment. */
const CUT = 1 / 16;

/** The number of lines that were dealt with. It falls short only together with an error. */
interface Outcome {
  readonly done: number;
  readonly error?: unknown;
}

const pendingIn = (log: SegmentLog | undefined): number => (log ? log.end - log.start : 0);

/** One record, or nothing if it cannot be read. Reading it for a batch will report why. */
function lineOf(log: SegmentLog, position: number): string | undefined {
  try {
    return position < log.end ? log.read(position, { records: 1 }).records[0] : undefined;
  } catch {
    return undefined;
  }
}

/** The logs that one listener holds on its shelf: those that it inherited, then its own. */
export class Spool {
  /** Nothing is getting through, so the inherited logs will not make room by themselves. */
  stalled = false;
  private inherited: SegmentLog[] = [];
  private own: SegmentLog | undefined;
  private ownFolder: string | undefined;
  /** The cap on all logs together. Inheriting raises it, so that it drops nothing by itself. */
  private ceiling: number;
  /** The records in each log that it has let go of, by folder. */
  private readonly parked = new Map<string, number>();
  /** A time at or before each log's oldest record, which cannot be read once that is lost. */
  private readonly since = new WeakMap<SegmentLog, number>();

  constructor(
    readonly shelf: string,
    readonly maxSize: number,
    readonly options: Required<SegmentLogOptions>,
    private readonly ledger: Ledger,
    private readonly report: Report,
  ) {
    this.ceiling = maxSize;
  }

  get ownLength(): number {
    return pendingIn(this.own);
  }

  get length(): number {
    let length = this.ownLength;
    for (const log of this.inherited) length += pendingIn(log);
    return length;
  }

  /** Records that it has left on disk for the next process. */
  get parkedLength(): number {
    return [...this.parked.values()].reduce((sum, count) => sum + count, 0);
  }

  /** The bytes that can be appended without dropping anything. */
  get room(): number {
    const ownSize = this.ownLength === 0 ? 0 : (this.own?.size ?? 0);
    const inheritedSize = this.stalled ? this.inheritedSize : 0;
    return Math.min(this.maxSize, this.ceiling - inheritedSize) - ownSize;
  }

  /** The log to send from. */
  oldest(): SegmentLog | undefined {
    for (let [log] = this.inherited; log; [log] = this.inherited) {
      if (pendingIn(log) > 0 && log.isOwned()) return log;
      this.discard(log, TAKEN_AWAY);
      this.ceiling = Math.max(this.maxSize, Math.min(this.ceiling, this.inheritedSize));
    }
    if (this.own?.isOwned() === false) this.discard(this.own, TAKEN_AWAY);
    return this.ownLength > 0 ? this.own : undefined;
  }

  holds(log: SegmentLog): boolean {
    return log === this.own || this.inherited.includes(log);
  }

  /** The line with `index` others before it. */
  lineAt(index: number): string | undefined {
    for (const log of this.own ? [...this.inherited, this.own] : this.inherited) {
      if (index < pendingIn(log)) return lineOf(log, log.start + index);
      index -= pendingIn(log);
    }
    return undefined;
  }

  /** Learns the time of the last record that was sent from a log. */
  sentUpTo(log: SegmentLog, time: number): void {
    this.since.set(log, time);
  }

  /** Counts records that have just gone from the start of a log, as far as its oldest that is left. */
  dropped(log: SegmentLog, count: number, reason: string, cause?: unknown): void {
    if (count <= 0) return;
    const next = this.holds(log) ? timeOfLine(lineOf(log, log.start)) : undefined;
    const end = next ?? Date.now();
    const start = this.since.get(log) ?? end;
    if (next !== undefined) this.since.set(log, next);
    this.ledger.drop(
      count,
      reason,
      { from: Math.min(start, end), to: Math.max(start, end) },
      cause,
    );
  }

  /** Appends `count` lines, and drops the oldest records if it must. */
  append(text: string, count: number): Outcome {
    try {
      const log = this.openOwn(text);
      if (this.stalled && this.inherited.length > 0) this.cutInherited(Buffer.byteLength(text));
      if (pendingIn(log) === 0) this.since.set(log, timeOfLine(text) ?? Date.now());
      return this.account(log, log.appendLines(borrowBytes(text), count), () => text.split('\n'));
    } catch (error) {
      return { done: 0, error };
    }
  }

  /** Removes up to `count` lines that were just appended, and returns how many went. */
  takeBack(count: number): number {
    return this.own?.takeBack(count) ?? 0;
  }

  /** Writes lines to a new log in `folder`, which is sent before its own. */
  prepend(lines: readonly string[], folder: string): Outcome {
    try {
      const log = SegmentLog.open(folder, this.maxSize, this.options);
      const appended = log.append(lines);
      this.guard('could not remove a spent log from the spool', () => this.inherit(log));
      this.since.set(log, timeOfLine(lines[0]) ?? Date.now());
      return this.account(log, appended, () => lines);
    } catch (error) {
      return { done: 0, error };
    }
  }

  /** Takes over the logs on the shelf whose owners are gone. Never throws. */
  adopt(): void {
    this.guard('could not look for a backlog in the spool', () => {
      const held = new Set([this.own, ...this.inherited].map((log) => log?.folder));
      for (const folder of logFolders(this.shelf).filter((each) => !held.has(each))) {
        this.guard(`could not read the backlog in ${folder}`, () =>
          this.inherit(this.open(folder)),
        );
      }
    });
  }

  /** Gives all logs to the spool of the listener that replaces this one. */
  handOver(heir: Spool): void {
    for (const log of this.takeAll()) {
      this.guard(`could not hand over the backlog in ${log.folder}`, () => {
        if (heir.shelf === this.shelf || pendingIn(log) === 0) return heir.inherit(log);
        // Moved, so that the next process finds it under the new destination too.
        const folder = join(heir.shelf, basename(log.folder));
        this.park(log);
        makeFolder(heir.shelf, heir.options.fsync);
        renameSync(log.folder, folder);
        if (heir.options.fsync) syncFolder(heir.shelf);
        this.parked.delete(log.folder);
        heir.inherit(heir.open(folder));
      });
    }
  }

  /** Lets go of every log, for the next process. A later append opens its own again. */
  release(): void {
    for (const log of this.takeAll()) this.guard('could not close the spool', () => this.park(log));
  }

  private get inheritedSize(): number {
    return this.inherited.reduce((sum, log) => sum + log.size, 0);
  }

  private account(log: SegmentLog, appended: Appended, lines: () => readonly string[]): Outcome {
    const { written, oversized, evicted, error } = appended;
    this.dropped(log, evicted, SPOOL_FULL);
    if (oversized.length > 0) {
      const span = spanOfLines(lines().filter((_, index) => oversized.includes(index)));
      this.ledger.drop(oversized.length, 'they were larger than the whole spool', span);
    }
    return { done: written + oversized.length, error };
  }

  private open(folder: string): SegmentLog | undefined {
    const log = SegmentLog.adopt(folder, this.maxSize, this.options);
    if (log) this.parked.delete(folder);
    return log;
  }

  private openOwn(text: string): SegmentLog {
    const { own } = this;
    if (own && !own.isOwned()) this.discard(own, TAKEN_AWAY);
    // Acknowledged records count towards a log's cap until their segment goes.
    else if (own && pendingIn(own) === 0 && own.size + Buffer.byteLength(text) > this.maxSize) {
      this.discard(own, SPOOL_FULL);
    }
    // Another process may take a new folder for an orphan in the moment before it is claimed.
    for (let attempt = 1; this.own === undefined; attempt++) {
      const folder = this.ownFolder ?? newLogFolder(this.shelf);
      this.ownFolder = undefined;
      try {
        this.own = this.open(folder);
      } catch (error) {
        if (attempt >= 3 || errorCode(error) !== 'ENOENT') throw error;
      }
      if (!this.own && attempt >= 3) throw new Error(`${folder} could not be claimed`);
    }
    this.ownFolder = this.own.folder;
    return this.own;
  }

  private inherit(log: SegmentLog | undefined): void {
    if (log === undefined) return;
    if (pendingIn(log) === 0) return log.destroy();
    this.since.set(log, timeOfLine(lineOf(log, log.start)) ?? madeAt(log.folder));
    this.inherited.push(log);
    this.inherited.sort((a, b) => (a.folder < b.folder ? -1 : 1));
    this.ceiling = Math.max(this.ceiling, this.inheritedSize + (this.own?.size ?? 0));
  }

  private cutInherited(bytes: number): void {
    const excess = (): number => this.inheritedSize + (this.own?.size ?? 0) + bytes - this.ceiling;
    if (bytes <= this.room) return;
    for (let [log] = this.inherited; log && excess() > 0; [log] = this.inherited) {
      const keep = Math.floor(log.size - Math.max(excess(), this.maxSize * CUT));
      if (keep > 0) this.dropped(log, log.resize(keep), SPOOL_FULL);
      else this.discard(log, SPOOL_FULL);
    }
  }

  private discard(log: SegmentLog, reason: string): void {
    this.inherited = this.inherited.filter((each) => each !== log);
    if (log === this.own) this.own = this.ownFolder = undefined;
    this.dropped(log, pendingIn(log), reason);
    this.guard('could not remove a spent log from the spool', () => log.destroy());
  }

  private takeAll(): SegmentLog[] {
    const logs = this.own ? [...this.inherited, this.own] : this.inherited;
    this.inherited = [];
    this.own = undefined;
    return logs;
  }

  private park(log: SegmentLog): void {
    if (pendingIn(log) === 0) return log.destroy();
    this.parked.set(log.folder, pendingIn(log));
    log.close();
  }

  private guard(failure: string, work: () => void): void {
    try {
      work();
    } catch (error) {
      // Another process has adopted and removed the folder in the meantime.
      if (errorCode(error) !== 'ENOENT') this.report(failure, error);
    }
  }
}
