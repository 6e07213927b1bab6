import { dirname } from 'node:path';
import { setImmediate } from 'node:timers';
import type { LogEntry } from '../../core/entry/entry.js';
import { readLine } from '../../core/entry/read-entry.js';
import type { Loss } from '../../core/failures/loss.js';
import type { Report, SinkContext } from '../../core/sinks/sink.js';
import type { SegmentLog } from '../../store/segment-log.js';
import type { DeliverySettings } from '../options.js';
import type { Backlog, BatchLimit, Refusals } from '../queue/backlog.js';
import type { Ledger } from '../queue/delivery-counts.js';
import { spanOfLines } from './line-buffer.js';
import { saveLoss, takeLosses } from './loss-files.js';
import { newLogFolder, strandedShelves } from './spool-folders.js';
import { SpoolWriter } from './spool-writer.js';
import { Spool } from './spool.js';

const DEFAULT_SIZE = 256 * 1024 * 1024;
const DAMAGED = 'they could not be read back from the spool';

/** The batch that is out: records of a log, or lines that never reached the disk. */
type Batch = { readonly entries: readonly LogEntry[] } & (
  | { readonly log: SegmentLog; readonly first: number; readonly next: number }
  | { readonly log?: undefined; readonly lines: readonly string[] }
);

const isEntry = (read: LogEntry | string): read is LogEntry => typeof read !== 'string';

/** Entries that wait on disk until they are acknowledged. */
export class SpoolBacklog implements Backlog {
  readonly durable = true;
  size = 0;
  private readonly spool: Spool;
  private readonly writer: SpoolWriter;
  private out: Batch | undefined;
  private closed = false;
  private releasing: NodeJS.Immediate | undefined;

  constructor(
    readonly shelf: string,
    settings: DeliverySettings,
    private readonly ledger: Ledger,
    private readonly context: SinkContext,
  ) {
    let { report } = context;
    const size = settings.spool?.size ?? DEFAULT_SIZE;
    const options = { fsync: settings.spool?.fsync ?? false };
    this.spool = new Spool(shelf, size, options, ledger, (...args) => report(...args));
    this.writer = new SpoolWriter(this.spool, settings, ledger, context);
    // The `errors` source of the settings that this is built for is not in force until they all are.
    report = (...args) => queueMicrotask(() => context.report(...args));
    this.spool.adopt();
    this.adoptLosses(report);
    reportStranded(shelf, report);
    report = context.report;
  }

  /** The folder that the settings name. */
  get folder(): string {
    return dirname(this.shelf);
  }

  get length(): number {
    return this.spool.length + this.inMemory;
  }

  get queued(): number {
    return this.length + this.spool.parkedLength;
  }

  add(entry: LogEntry): void {
    this.size += this.writer.add(entry);
    if (this.closed) this.saveLate();
  }

  ingest(entries: readonly LogEntry[]): undefined {
    try {
      this.size += this.writer.ingest(entries);
    } finally {
      if (this.closed) this.saveLate();
    }
  }

  take(limit: BatchLimit): readonly LogEntry[] {
    this.writer.save();
    try {
      for (let log = this.spool.oldest(); log && !this.out; log = this.spool.oldest()) {
        this.out = this.read(log, limit);
      }
    } catch (error) {
      this.context.report('could not read the spool', error);
      return [];
    }
    this.out ??= this.takeUnsaved(limit);
    if (this.out?.entries.length === this.length) this.size = 0;
    return this.out?.entries ?? [];
  }

  peek(index: number): LogEntry | undefined {
    const { spool, writer } = this;
    const { length } = spool;
    const line = index < length ? spool.lineAt(index) : writer.unsaved.at(index - length);
    const read = readLine(line ?? '');
    return isEntry(read) ? read : undefined;
  }

  acknowledge(refusals?: Refusals): void {
    const { out, ledger, spool } = this;
    this.out = undefined;
    this.writer.paused = false;
    if (spool.stalled) this.adoptLosses(this.context.report);
    spool.stalled = false;
    if (out === undefined || (out.log && !spool.holds(out.log))) return;
    // Records that a full spool dropped while they were out have been counted already.
    const gone = out.log ? out.log.start - out.first : 0;
    if (out.log) {
      const gap = out.next - out.first - Math.max(out.entries.length, gone);
      this.advance(out.log, out.next);
      spool.dropped(out.log, gap, DAMAGED);
      spool.sentUpTo(out.log, (out.entries.at(-1) as LogEntry).time);
    }
    for (const [index, entry] of out.entries.entries()) {
      if (index < gone) continue;
      const refusal = refusals?.get(index);
      if (refusal === undefined) ledger.written++;
      else ledger.refuse(entry, refusal);
    }
  }

  giveBack(): void {
    if (this.out && !this.out.log) this.writer.unsaved.unshift(this.out.lines);
    this.out = undefined;
    this.writer.paused = false;
  }

  stalled(): void {
    this.spool.stalled = true;
  }

  mark(): number {
    this.writer.save();
    return this.writer.admitted;
  }

  holdsBefore(mark: number): boolean {
    return this.countBefore(mark) > 0;
  }

  countBefore(mark: number): number {
    const later = Math.max(this.writer.admitted - mark, 0);
    return this.length - Math.min(later, this.spool.ownLength + this.inMemory);
  }

  /** Writes what waits for the end of the turn. */
  save(): void {
    this.writer.save();
  }

  /** Takes over what dead processes have left, and tries a failed disk again. */
  tend(): void {
    this.writer.save();
    this.spool.adopt();
    // In an outage the sum waits on disk, where it survives a SIGKILL.
    if (this.spool.stalled) this.saveLoss();
    else this.adoptLosses(this.context.report);
  }

  /** Leaves the losses that are not marked yet for the next process, as one file. */
  saveLoss(): void {
    const { marks } = this.ledger;
    if (!marks.owed) return;
    this.adoptLosses(this.context.report);
    const loss = marks.surrender() as Loss;
    try {
      saveLoss(this.shelf, loss, this.spool.options.fsync);
    } catch (error) {
      marks.add(loss);
      this.context.report('could not note in the spool that entries were dropped', error);
    }
  }

  /** Gives its logs to the backlog of the listener that replaces this one. */
  handOver(heir: SpoolBacklog): void {
    this.giveBack();
    this.writer.saveNow();
    this.spool.handOver(heir.spool);
    this.adoptLosses(this.context.report);
  }

  surrender(): LogEntry[] {
    return this.parse(this.writer.unsaved.shiftAll()).entries;
  }

  reserve(): (entries: readonly LogEntry[]) => void {
    const folder = newLogFolder(this.shelf);
    return (entries) => this.writer.inherit(entries, folder);
  }

  /** Leaves all on disk for the next process. Gives the number of entries that the disk refused. */
  park(): number {
    this.giveBack();
    this.writer.saveNow();
    this.spool.release();
    return this.writer.unsaved.count;
  }

  close(): void {
    this.closed = true;
    this.park();
    this.writer.dropUnsaved();
  }

  private get inMemory(): number {
    const { out } = this;
    return this.writer.unsaved.count + (out && !out.log ? out.lines.length : 0);
  }

  private adoptLosses(report: Report): void {
    try {
      for (const loss of takeLosses(this.shelf)) this.ledger.marks.add(loss);
    } catch (error) {
      // A shelf that cannot be listed is reported by the search for its logs.
      if ((error as NodeJS.ErrnoException).syscall === 'scandir') return;
      report('could not read what an earlier process had dropped', error);
    }
  }

  /** The sound records at the start of a log. Damaged ones there are dropped, and it gives nothing. */
  private read(log: SegmentLog, limit: BatchLimit): Batch | undefined {
    const { records, first, next } = log.read(log.start, {
      records: limit.entries,
      bytes: limit.size,
    });
    const read = records.map(readLine);
    const entries = read.filter(isEntry);
    if (entries.length === 0) {
      this.advance(log, next);
      this.spool.dropped(log, next - first, DAMAGED, read[0] && new Error(read[0] as string));
      return undefined;
    }
    if (entries.length === next - first) return { log, first, next, entries };
    // The damage is somewhere in this run, so shorter runs are read until it is at the start.
    if (read.length > 1) return this.read(log, { ...limit, entries: Math.ceil(read.length / 2) });
    // One record, beside a gap where a file has gone or been cut short.
    return { log, first, next, entries };
  }

  private takeUnsaved(limit: BatchLimit): Batch | undefined {
    const { unsaved } = this.writer;
    let lines = unsaved.shift(limit);
    if (lines.length === 0) lines = unsaved.shift({ entries: 1, size: Infinity });
    const batch = this.parse(lines);
    if (batch.entries.length === 0) return undefined;
    this.writer.paused = true;
    return batch;
  }

  /** The lines that are entries. Any other is dropped. */
  private parse(lines: readonly string[]): { entries: LogEntry[]; lines: string[] } {
    const read = lines.map(readLine);
    const entries = read.filter(isEntry);
    const damaged = lines.filter((_, index) => typeof read[index] === 'string');
    this.ledger.drop(damaged.length, DAMAGED, spanOfLines(damaged));
    return { entries, lines: lines.filter((_, index) => typeof read[index] !== 'string') };
  }

  private advance(log: SegmentLog, position: number): void {
    try {
      log.acknowledge(position);
    } catch (error) {
      this.context.report('could not note progress in the spool, so entries may repeat', error);
    }
  }

  /** Nobody will close it again, so the log is let go when the turn ends. */
  private saveLate(): void {
    this.writer.saveNow();
    this.writer.dropUnsaved();
    this.releasing ??= setImmediate(() => {
      this.releasing = undefined;
      this.spool.release();
      this.saveLoss();
    }).unref();
  }
}

function reportStranded(shelf: string, report: Report): void {
  try {
    for (const other of strandedShelves(shelf)) {
      const advice = `to send it to this one, move its folders into ${shelf}`;
      report(`${other} holds a backlog for another destination; ${advice}`);
    }
  } catch {
    // Adopting has reported that the spool cannot be listed.
  }
}
