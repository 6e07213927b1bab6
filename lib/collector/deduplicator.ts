import type { LogEntry } from '../core/entry/entry.js';
import { RecentTable } from './recent-table.js';

/** Ingests each entry once, by its id, even if a sender sends it many times. */
export class Deduplicator {
  private readonly ingested: RecentTable<true>;
  /** For each id that is being ingested, a promise that resolves at the end. It never rejects. */
  private readonly inFlight = new Map<string, Promise<unknown>>();

  constructor(remembered: number) {
    this.ingested = new RecentTable(remembered);
  }

  /**
   * Calls `ingest` with the entries that have not been ingested yet, and remembers them if it
   * resolves. A copy of an entry that is still in flight waits for the outcome: acknowledging it at
   * once would lose the entry if the first copy then failed.
   */
  async ingestNew(
    entries: readonly LogEntry[],
    ingest: (entries: LogEntry[]) => Promise<void>,
    signal: AbortSignal,
  ): Promise<void> {
    for (let duplicate; (duplicate = entries.find(({ id }) => this.inFlight.has(id)));) {
      await untilAborted(this.inFlight.get(duplicate.id) as Promise<unknown>, signal);
    }
    signal.throwIfAborted();

    let end!: (value?: unknown) => void;
    const ended = new Promise((resolve) => (end = resolve));
    const fresh: LogEntry[] = [];
    for (const entry of entries) {
      if (this.ingested.get(entry.id) || this.inFlight.has(entry.id)) continue;
      this.inFlight.set(entry.id, ended);
      fresh.push(entry);
    }
    try {
      if (fresh.length > 0) await ingest(fresh);
      for (const { id } of fresh) this.ingested.set(id, true);
    } finally {
      for (const { id } of fresh) this.inFlight.delete(id);
      end();
    }
  }
}

function untilAborted(promise: Promise<unknown>, signal: AbortSignal): Promise<unknown> {
  signal.throwIfAborted();
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason as Error);
    signal.addEventListener('abort', abort);
    void promise.then(resolve).finally(() => signal.removeEventListener('abort', abort));
  });
}
