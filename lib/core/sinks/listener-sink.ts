import { plainEntry } from '../entry/captured-entry.js';
import type { LogEntry } from '../entry/entry.js';
import { UnmarkedLoss } from '../failures/unmarked-loss.js';
import { runAsListener } from '../process/instruments.js';
import { isDeliveryError } from './delivery-error.js';
import { EntriesRefused, PartlyIngested } from './ingest-errors.js';
import type { Listener } from './listener.js';
import type { Sink, SinkContext, SinkCounts } from './sink.js';
import { testEntry } from './test-entry.js';

/**
 * Wraps a plain `Listener` as a sink. An entry counts as written once `write` has returned. After
 * failures, the gap marker follows the first entry that the listener accepts again.
 */
export class ListenerSink implements Sink {
  readonly unmarkedLoss: UnmarkedLoss;
  private written = 0;
  private dropped = 0;
  private closing: Promise<number> | undefined;
  private closed = false;
  /** True while the listener writes a gap marker, so that it does not receive what it logs then. */
  private marking = false;
  /** The listener may refuse every marker, so each loss causes one attempt, at the next entry. */
  private isMarkerDue = false;

  constructor(
    readonly listener: Listener,
    private readonly context: SinkContext,
  ) {
    // A listener that throws must not change how the app responds to a signal.
    this.unmarkedLoss = new UnmarkedLoss(context, () => void this.mark(), { catchSignals: false });
  }

  write(entry: LogEntry): void {
    if (this.marking) return;
    let writing: Promise<unknown> | undefined;
    try {
      writing = this.writeCounted(entry);
    } catch (error) {
      this.lose(entry, error);
      throw error;
    }
    if (writing === undefined) return this.markIfDue();
    // An async `write` breaks the contract, but its rejection must not end the process.
    writing.then(
      () => this.markIfDue(),
      (error: unknown) => this.fail(entry, error),
    );
  }

  /** An entry that `write` refuses as `rejected` is dropped if the listener accepts a later one. */
  async ingest(entries: readonly LogEntry[]): Promise<void> {
    const kept: LogEntry[] = [];
    const refused = new Map<LogEntry, unknown>();
    try {
      for (const entry of entries) {
        let writing: Promise<unknown> | undefined;
        try {
          writing = this.writeCounted(entry);
          if (writing) await writing;
          kept.push(entry);
        } catch (error) {
          if (writing === undefined) this.dropped++;
          if (!isDeliveryError(error) || error.kind !== 'rejected') throw error;
          refused.set(entry, error);
        }
      }
      if (kept.at(-1) !== entries.at(-1)) await this.call(testEntry(this.context));
    } catch (error) {
      if (kept.length === 0) throw error;
      // A listener that buffers has stored the earlier entries only after a flush.
      await this.run(() => this.listener.flush?.());
      throw new PartlyIngested(kept, error);
    }
    await this.flush();
    for (const [entry, error] of refused) this.fail(entry, error);
    const [cause] = refused.values();
    if (refused.size > 0) throw new EntriesRefused(refused.size, cause);
  }

  async flush(): Promise<number> {
    const marking = this.mark();
    if (marking) await marking;
    await this.run(() => this.listener.flush?.());
    return 0;
  }

  close(): Promise<number> {
    return (this.closing ??= this.flushAndClose());
  }

  counts(): SinkCounts {
    return { written: this.written, dropped: this.dropped, queued: 0 };
  }

  private writeCounted(entry: LogEntry): Promise<unknown> | undefined {
    const writing = this.call(entry);
    this.written++;
    return writing?.catch((error: unknown) => {
      this.written--;
      this.dropped++;
      throw error;
    });
  }

  /** Calls the listener. Returns a promise if its `write` is async. */
  private call(entry: LogEntry): Promise<unknown> | undefined {
    const result = this.run(() => this.listener.write(plainEntry(entry)));
    const isAsync = typeof (result as PromiseLike<unknown> | undefined)?.then === 'function';
    return isAsync ? Promise.resolve(result) : undefined;
  }

  private run(work: () => unknown): unknown {
    return runAsListener(this.context.writer, work);
  }

  private fail(entry: LogEntry, cause: unknown): void {
    this.context.report('failed to write an entry', cause, entry);
    this.lose(entry, cause);
  }

  private lose({ time }: LogEntry, cause: unknown): void {
    this.isMarkerDue = true;
    this.unmarkedLoss.add(
      { count: 1, from: time, to: time, reason: "the listener's write failed" },
      cause,
    );
  }

  private markIfDue(): void {
    if (!this.isMarkerDue) return;
    this.isMarkerDue = false;
    void this.mark();
  }

  /** Writes the gap marker, if one is waiting. Never throws or rejects. */
  private mark(): Promise<void> | undefined {
    const marker = this.closed ? undefined : this.unmarkedLoss.take();
    if (marker === undefined) return undefined;
    let writing: Promise<unknown> | undefined;
    this.marking = true;
    try {
      writing = this.call(marker.entry);
    } catch {
      return void marker.failed();
    } finally {
      this.marking = false;
    }
    return writing ? writing.then(marker.written, marker.failed) : void marker.written();
  }

  private async flushAndClose(): Promise<number> {
    try {
      return await this.flush();
    } finally {
      this.closed = true;
      this.unmarkedLoss.close();
      await this.run(() => this.listener.close?.());
    }
  }
}
