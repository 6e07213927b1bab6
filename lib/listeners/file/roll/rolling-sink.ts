import { plainEntry } from '../../../core/entry/captured-entry.js';
import type { LogEntry } from '../../../core/entry/entry.js';
import type { Line, SinkContext } from '../../../core/sinks/sink.js';
import { bytesOf, entriesThatFit } from '../../../delivery/text/batch.js';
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
  /** A copy of `roller.periodEnd` from the last write, so that an entry costs one comparison. */
  private periodEnd: number;
  /** The bytes buffered since the last write. They are counted only for `when`. */
  private bufferedBytes = 0;
  private maintenanceStarted = false;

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
    // Ingested entries may all be older than the file, so their times would never start a roll.
    this.rollByClock();
    return super.ingest(entries);
  }

  override async close(timeoutMs: number): Promise<number> {
    this.writeBuffered(true);
    const pending = super.close(timeoutMs);
    await this.roller.maintenance.stop(timeoutMs);
    return pending;
  }

  protected override bufferLine(line: string, entry: LogEntry): void {
    if (entry.time >= this.periodEnd) this.rollByClock();
    if (this.when !== undefined) {
      this.rollIfAsked(this.when, entry);
      this.bufferedBytes += Buffer.byteLength(`${line}\n`);
    }
    super.bufferLine(line, entry);
  }

  protected override append(progress: Progress, urgent: boolean): void {
    const { batch } = progress;
    this.bufferedBytes = 0;
    while (progress.written < batch.ends.length) {
      this.file.refresh(urgent, true);
      const { count } = entriesThatFit(batch, progress.written, this.maxSize - this.file.size);
      if (count > 0) this.appendEntries(progress, count);
      else this.rollOrAppend(progress);
    }
    this.periodEnd = this.roller.periodEnd;
    this.startMaintenance();
  }

  /** Rolls to make room for the next entry, or writes it anyway if a roll cannot help. */
  private rollOrAppend(progress: Progress): void {
    const { file } = this;
    const { batch, written } = progress;
    const size = bytesOf(batch, written).length;
    const alone = file.size === 0;
    if (!alone && this.roller.roll(() => file.size + size > this.maxSize)) return;
    // An entry that is larger than `size` gets a file to itself. If the roll failed, the file takes
    // the rest of the batch.
    file.refresh(false);
    this.appendEntries(progress, alone ? 1 : batch.ends.length - written);
  }

  /** This waits for the first write, so that settings which end up refused remove no archive. */
  private startMaintenance(): void {
    if (this.maintenanceStarted) return;
    this.maintenanceStarted = true;
    this.roller.maintenance.run();
  }

  /** The clock decides, so that an entry dated in the future rolls nothing. */
  private rollByClock(): void {
    if (Date.now() < this.periodEnd) return;
    this.writeBuffered(true);
    this.roller.roll(() => Date.now() >= this.roller.periodEnd);
    this.periodEnd = this.roller.periodEnd;
  }

  private rollIfAsked(when: NonNullable<RollSettings['when']>, entry: LogEntry): void {
    const { file } = this;
    const { ino } = file.opened;
    const size = file.size + this.bufferedBytes;
    try {
      if (size === 0 || !when(plainEntry(entry), { size })) return;
    } catch (error) {
      return this.context.report('roll.when threw, so the file was not rolled', error, entry);
    }
    this.writeBuffered(true);
    this.roller.roll(() => file.opened.ino === ino);
  }
}
