import { defer, type Observable, Subject } from 'rxjs';
import type { LogEntry } from '../../core/entry/entry.js';
import type { Listener } from '../../core/sinks/listener.js';

/** This default is not in `memory-type.ts`, because users also construct the class directly. */
export const DEFAULT_MAX_ENTRIES = 1000;

/** A change to a `MemoryListener`. `evicted` means that the oldest entry made room. */
export type MemoryChange =
  | { readonly type: 'added' | 'evicted' | 'removed'; readonly entry: LogEntry }
  | { readonly type: 'cleared' };

/**
 * Keeps the newest entries in memory.
 *
 * @example
 * const recent = new MemoryListener({ maxEntries: 100 });
 * const writer = createLogWriter({ listeners: { recent } });
 * writer.info('started');
 * const [entry] = recent.snapshot();
 */
export class MemoryListener implements Listener {
  /** Emits each change after you subscribe. It completes when the listener is closed. */
  readonly changes: Observable<MemoryChange> = defer(() => this.#subject);
  #subject = new Subject<MemoryChange>();
  /** The entries start at `#first`. They are rarely moved, so a write takes constant time. */
  #slots: (LogEntry | undefined)[] = [];
  #first = 0;
  #maxEntries!: number;
  #evicted = 0;

  constructor(options: { maxEntries?: number } = {}) {
    this.maxEntries = options.maxEntries ?? DEFAULT_MAX_ENTRIES;
  }

  /** The most entries that it keeps. Lowering it evicts the oldest at once. Default: 1,000. */
  get maxEntries(): number {
    return this.#maxEntries;
  }

  set maxEntries(count: number) {
    if (!Number.isSafeInteger(count) || count < 1) {
      throw new RangeError(`maxEntries: ${count} is not a count; use a whole number from 1 on`);
    }
    this.#maxEntries = count;
    this.#shrinkTo(count);
  }

  /** The number of entries that it holds. */
  get size(): number {
    return this.#slots.length - this.#first;
  }

  /** The number of entries that have made room for newer ones. */
  get evicted(): number {
    return this.#evicted;
  }

  write(entry: LogEntry): void {
    this.#shrinkTo(this.#maxEntries - 1);
    this.#slots.push(entry);
    this.#subject.next({ type: 'added', entry });
  }

  /** Returns a new array of the entries, oldest first. */
  snapshot(): LogEntry[] {
    return this.#slots.slice(this.#first) as LogEntry[];
  }

  /** Removes an entry, or all entries that pass a test. Returns how many were removed. */
  remove(which: LogEntry | ((entry: LogEntry) => boolean)): number {
    const test = typeof which === 'function' ? which : ({ id }: LogEntry) => id === which.id;
    const gone = new Set(this.snapshot().filter((entry) => test(entry)));
    this.#keep(this.snapshot().filter((entry) => !gone.has(entry)));
    for (const entry of gone) this.#subject.next({ type: 'removed', entry });
    return gone.size;
  }

  /** Removes all entries. */
  clear(): void {
    this.#keep([]);
    this.#subject.next({ type: 'cleared' });
  }

  /** Ends the subscriptions. The entries stay, and it may be used again. */
  close(): void {
    const subject = this.#subject;
    this.#subject = new Subject();
    subject.complete();
  }

  #keep(entries: LogEntry[]): void {
    this.#slots = entries;
    this.#first = 0;
  }

  #shrinkTo(count: number): void {
    while (this.size > count) {
      const entry = this.#slots[this.#first] as LogEntry;
      this.#slots[this.#first++] = undefined;
      if (this.#first > this.size) this.#keep(this.snapshot());
      this.#evicted++;
      this.#subject.next({ type: 'evicted', entry });
    }
  }
}
