import type { LogEntry } from '../../core/entry/entry.js';
import type { SinkContext } from '../../core/sinks/sink.js';
import { type Batch, bytesOf, entriesThatFit, lossOf } from '../../delivery/text/batch.js';
import { type TextSettings, TextSink } from '../../delivery/text/text-sink.js';
import type { IngestTracker, WriteTracker } from '../../delivery/text/write-tracker.js';
import { withCode } from '../../store/file-bytes.js';
import { AppendHistory } from './append-history.js';
import type { LogFile } from './log-file.js';

/** A batch, and how many of its entries are in the file so far. */
export interface Progress {
  readonly batch: Batch;
  written: number;
}

/** Appends entries to a file. Those that cannot be written are dropped and counted, not retried. */
export class FileSink extends TextSink {
  /** Kept only during an `ingest`. */
  protected history: AppendHistory | undefined;

  constructor(
    protected readonly file: LogFile,
    settings: TextSettings,
    context: SinkContext,
  ) {
    super(settings, context);
  }

  override ingest(entries: readonly LogEntry[]): void | Promise<void> {
    try {
      return super.ingest(entries);
    } finally {
      this.history = undefined;
    }
  }

  protected writeBatch(batch: Batch, urgent: boolean, tracker: WriteTracker): void {
    if (tracker.kind === 'ingested') this.history ??= new AppendHistory(this.file);
    const progress = { batch, written: 0 };
    try {
      this.append(progress, urgent);
    } catch (error) {
      const { written } = progress;
      tracker.wrote(written);
      // A failure after the last write, for example in a roll, has lost no entry.
      if (written === batch.ends.length) return;
      this.reportOutage(
        `entries are dropped until ${this.file.dataPath} can be written again`,
        error,
      );
      const reason = withCode('the file could not be written', error);
      return tracker.lost(lossOf(batch, reason, written), error);
    }
    this.endOutage();
    tracker.wrote(progress.written);
  }

  protected undoIngest({ written }: IngestTracker): number {
    return written - (this.history?.undo() ?? 0);
  }

  protected release(): void {
    this.file.release();
  }

  /** Writes a whole batch, or throws. */
  protected append(progress: Progress, urgent: boolean): void {
    this.file.refresh(urgent);
    this.appendEntries(progress, progress.batch.ends.length);
  }

  /** Writes the next `count` entries, or throws. */
  protected appendEntries(progress: Progress, count: number): void {
    const { file } = this;
    const { batch, written: first } = progress;
    const bytes = bytesOf(batch, first, count);
    const short = file.append(bytes);
    const appended = short?.written ?? bytes.length;
    const start = file.size - appended;
    const whole = short ? entriesThatFit(batch, first, appended) : { count, size: appended };
    file.removeLast(appended - whole.size);
    if (whole.count > 0) {
      file.syncOrRemoveLast(whole.size);
      this.history?.add(start, whole.size, whole.count);
      progress.written += whole.count;
    }
    if (short) throw short.error;
  }
}
