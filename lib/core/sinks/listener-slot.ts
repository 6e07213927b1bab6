import type { LogEntry } from '../entry/entry.js';
import { readLine } from '../entry/read-entry.js';
import { PartlyIngested } from './ingest-errors.js';
import type { ListenerStats } from './listener.js';
import type { Line, Report, Sink } from './sink.js';

const MAX_REMEMBERED = 50_000;

/**
 * One named listener. A change of the settings may replace its sink. The counts then continue, and
 * include the old sink until it has drained.
 */
export class ListenerSlot {
  /** True during a write, so that the listener does not receive what it logs itself. */
  busy = false;
  private readonly draining = new Map<Sink, Promise<number>>();
  /** The ids of entries that the listener took from an `ingest` call that then failed. */
  private readonly taken = new Set<string>();
  private written = 0;
  private dropped = 0;

  constructor(
    readonly name: string,
    public sink: Sink,
    private readonly report: Report,
  ) {}

  write(entry: LogEntry): void {
    this.busy = true;
    try {
      this.sink.write(entry);
    } catch (error) {
      this.dropped++;
      this.report('failed to write an entry', error, entry);
    } finally {
      this.busy = false;
    }
  }

  /** Writes an entry that was captured as a line because the sink `takesLines`. */
  writeLine(line: Line): void {
    const { sink } = this;
    // A getter of the logged value may have changed the settings since then.
    if (!sink.takesLines || !sink.writeLine) {
      return this.write(
        readLine(Buffer.from(line.bytes).toString('utf8', 0, line.size)) as LogEntry,
      );
    }
    this.busy = true;
    try {
      sink.writeLine(line);
    } catch (error) {
      this.dropped++;
      this.report('failed to write an entry', error);
    } finally {
      this.busy = false;
    }
  }

  /**
   * Skips the entries that the listener already took from a failed call, whichever listener failed.
   */
  async ingest(entries: readonly LogEntry[]): Promise<void> {
    const fresh = this.taken.size === 0 ? entries : entries.filter(({ id }) => !this.taken.has(id));
    try {
      if (fresh.length > 0) await this.startIngest(fresh);
    } catch (error) {
      if (!(error instanceof PartlyIngested)) throw error;
      this.remember(error.kept);
      throw error.cause;
    }
  }

  /** Remembers entries that the listener has taken, and that their sender is likely to retry. */
  remember(entries: readonly LogEntry[]): void {
    for (const { id } of entries) this.taken.add(id);
    for (const id of this.taken) {
      if (this.taken.size <= MAX_REMEMBERED) break;
      this.taken.delete(id);
    }
  }

  forget(entries: readonly LogEntry[]): void {
    if (this.taken.size > 0) for (const { id } of entries) this.taken.delete(id);
  }

  /** Switches to `sink`, and closes the previous one in the background. */
  replace(sink: Sink, timeoutMs: number): void {
    const old = this.sink;
    if (old === sink) return;
    this.sink = sink;
    const closing = this.attempt(old, 'close', timeoutMs).then((pending) => {
      const { written, dropped } = old.counts();
      this.written += written;
      this.dropped += dropped;
      this.draining.delete(old);
      if (this.sink.unmarkedLoss) old.unmarkedLoss?.passTo(this.sink.unmarkedLoss);
      return pending;
    });
    this.draining.set(old, closing);
  }

  /** Flushes or closes, and returns the number of entries that are not delivered. Never rejects. */
  async settle(how: 'flush' | 'close', timeoutMs: number): Promise<number> {
    const counts = await Promise.all([
      this.attempt(this.sink, how, timeoutMs),
      ...this.draining.values(),
    ]);
    return counts.reduce((sum, count) => sum + count);
  }

  stats(): ListenerStats {
    let { written, dropped } = this;
    let queued = 0;
    for (const sink of [this.sink, ...this.draining.keys()]) {
      const counts = sink.counts();
      written += counts.written;
      dropped += counts.dropped;
      queued += counts.queued;
    }
    return { accepted: written + dropped + queued, written, dropped, queued };
  }

  private startIngest(entries: readonly LogEntry[]): void | Promise<void> {
    const { busy, sink } = this;
    this.busy ||= !sink.remote;
    try {
      return sink.ingest(entries);
    } finally {
      this.busy = busy;
    }
  }

  /** Returns NaN if the sink failed, since the number of entries that it still holds is unknown. */
  private async attempt(sink: Sink, how: 'flush' | 'close', timeoutMs: number): Promise<number> {
    try {
      return await sink[how](timeoutMs);
    } catch (error) {
      this.report(`failed to ${how}`, error);
      return NaN;
    }
  }
}
