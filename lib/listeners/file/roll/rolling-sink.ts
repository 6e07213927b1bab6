import { plainEntry } from '../../../core/entry/captured-entry.js';
import type { LogEntry } from '../../../core/entry/entry.js';
import type { Line, SinkContext } from '../../../core/sinks/sink.js';
import { bytesOf, runWithin } from '../../../delivery/text/batch.js';
import type { TextSettings } from '../../../delivery/text/text-sink.js';
import { FileSink, type Progress } from '../file-sink.js';
import type { LogFile } from '../log-file.js';
import type { RollSettings } from './options.js';
import { Roller } from './roller.js';

/** A file sink that rolls between two entries: by size, by period, or when the user says so. */
export class RollingSink extends FileSink {
  private readonly roller: Roller;
  private readonly maxSize: number;
  private readonly when: RollSettings['when'];
  /** The roller's, as of the last write, so that an entry costs one comparison. */
  private periodEnd: number;
  /** The bytes gathered since the last write. Counted only for `when`. */
  private gathered = 0;
  private tidied = false;

  constructor(file: LogFile, roll: RollSettings, settings: TextSettings, context: SinkContext) {
    super(file, settings, context);
    this.roller = new Roller(file, roll, context.report, (path) => this.history?.archivedAs(path));
    this.maxSize = roll.size ?? Infinity;
    this.when = roll.when;
    if (roll.when) this.takesLines = false;
    this.periodEnd = this.roller.periodEnd;
  }

  override writeLine(line: Line): void {
    if (line.time >= this.periodEnd) this.rollByClock();
    super.writeLine(line);
  }

  override ingest(entries: readonly LogEntry[]): void | Promise<void> {
    // These may all be older than the file, and then say nothing of the time.
    this.rollByClock();
    return super.ingest(entries);
  }

  override async close(timeoutMs: number): Promise<number> {
    this.emit(true);
    const pending = super.close(timeoutMs);
    await this.roller.housekeeper.stop(timeoutMs);
    return pending;
  }

  protected override gather(line: string, entry: LogEntry): void {
    if (entry.time >= this.periodEnd) this.rollByClock();
    if (this.when !== undefined) {
      this.rollIfAsked(this.when, entry);
      this.gathered += Buffer.byteLength(`${line}\n`);
    }
    super.gather(line, entry);
  }

  protected override append(progress: Progress, urgent: boolean): void {
    const { batch } = progress;
    this.gathered = 0;
    while (progress.written < batch.ends.length) {
      this.file.refresh(urgent, true);
      const { count } = runWithin(batch, progress.written, this.maxSize - this.file.size);
      if (count > 0) this.appendRun(progress, count);
      else this.appendMisfit(progress);
    }
    this.periodEnd = this.roller.periodEnd;
    this.tidyAtFirstWrite();
  }

  /** Deals with an entry for which there is no room. */
  private appendMisfit(progress: Progress): void {
    const { file } = this;
    const { batch, written } = progress;
    const size = bytesOf(batch, written).length;
    const alone = file.size === 0;
    if (!alone && this.roller.roll(() => file.size + size > this.maxSize)) return;
    // An entry larger than a whole file gets one to itself; a file that cannot roll takes the rest.
    file.refresh(false);
    this.appendRun(progress, alone ? 1 : batch.ends.length - written);
  }

  /** Not sooner: settings that are refused in the end, and so never written with, remove nothing. */
  private tidyAtFirstWrite(): void {
    if (this.tidied) return;
    this.tidied = true;
    this.roller.housekeeper.run();
  }

  /** The clock decides, so that an entry dated in the future rolls nothing. */
  private rollByClock(): void {
    if (Date.now() < this.periodEnd) return;
    this.emit(true);
    this.roller.roll(() => Date.now() >= this.roller.periodEnd);
    this.periodEnd = this.roller.periodEnd;
  }

  private rollIfAsked(when: NonNullable<RollSettings['when']>, entry: LogEntry): void {
    const { file } = this;
    const { ino } = file.opened;
    const size = file.size + this.gathered;
    try {
      if (size === 0 || !when(plainEntry(entry), { size })) return;
    } catch (error) {
      return this.context.report('roll.when threw, so the file was not rolled', error, entry);
    }
    this.emit(true);
    this.roller.roll(() => file.opened.ino === ino);
  }
}
