import { defer, type Observable, Subject } from 'rxjs';
import type { LogEntry } from '../../core/entry/entry.js';
import type { Listener } from '../../core/sinks/listener.js';

/** It stands here, and not with the options, because users also construct the class directly. */
export const DEFAULT_MAX_ENTRIES = 1000;

/** What happened to a `MemoryListener`. `evicted` is the oldest entry making room for a new one. */
export type MemoryChange =
  | { readonly type: 'added' | 'evicted' | 'removed'; readonly entry: LogEntry }
  | { readonly type: 'cleared' };

/** Keeps the newest entries in memory. */
export class MemoryListener implements Listener {
  /** Each change from the moment of subscribing. It completes when the listener is closed. */
  readonly changes: Observable<MemoryChange> = defer(() => this.#subject);
  #subject = new Subject<MemoryChange>();
  /** The entries start at `#first`. Moving them up only now and then keeps a write constant. */
  #slots: (LogEntry | undefined)[] = [];
  #first = 0;
  #maxEntries = DEFAULT_MAX_ENTRIES;
  #evicted = 0;

  constructor(options: { maxEntries?: number } = {}) {
    this.maxEntries = options.maxEntries ?? DEFAULT_MAX_ENTRIES;
  }

  /** The most entries that it keeps. Lowering it evicts the oldest at once. */
  get maxEntries(): number {
    return this.#maxEntries;
  }

  set maxEntries(count: number) {
    if (!Number.isSafeInteger(count) || count < 1) {
      throw new RangeError(`maxEntries: ${count} is not a count; use a whole number from 1 on`);
    }
    this.#maxEntries = count;
    this.#evictDownTo(count);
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
    this.#evictDownTo(this.#maxEntries - 1);
    this.#slots.push(entry);
    this.#subject.next({ type: 'added', entry });
  }

  /** The entries, oldest first, in a list of the caller's own. */
  snapshot(): LogEntry[] {
    return this.#slots.slice(this.#first) as LogEntry[];
  }

  /** Removes an entry, or all that pass a test. Gives how many went. */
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

  #evictDownTo(count: number): void {
    while (this.size > count) {
      const entry = this.#slots[this.#first] as LogEntry;
      this.#slots[this.#first++] = undefined;
      if (this.#first > this.size) this.#keep(this.snapshot());
      this.#evicted++;
      this.#subject.next({ type: 'evicted', entry });
    }
  }
}
