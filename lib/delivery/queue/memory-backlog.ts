import { CapturedEntry } from '../../core/entry/captured-entry.js';
import type { LogEntry } from '../../core/entry/entry.js';
import { jsonLineWithId } from '../../core/entry/json-line.js';
import { DeliveryError } from '../../core/sinks/delivery-error.js';
import type { DeliverySettings } from '../options.js';
import type { Backlog, BatchLimit, Refusals } from './backlog.js';
import type { Ledger } from './delivery-counts.js';
import { Deque } from './deque.js';
import { PackedEntries } from './packed-entries.js';
import { Receipt } from './pending-ingest.js';

interface Item {
  readonly entry: LogEntry;
  readonly size: number;
  /** Never falls from one item to the next. */
  readonly number: number;
  /** Present if an `ingest` call waits for this entry. */
  readonly receipt: Receipt | undefined;
}

const FULL = 'the queue was full';
const CLOSED = 'the listener was closed';

/** A backlog that is longer than this is not about to be sent, so what follows is packed. */
const MOST_UNPACKED = 5000;

/** The keys, time, level and id of a JSON line. */
const LINE_OVERHEAD = 120;

/** The length of an entry's JSON line, near enough for a bound and without making the line. */
function roughSize(entry: LogEntry): number {
  if (!(entry instanceof CapturedEntry)) return jsonLineWithId(entry).length;
  const { message, propertiesJson, errorJson, categoryList, ids, origin, details } = entry;
  const own = message.length + propertiesJson.length + (errorJson?.length ?? 0);
  const shared = categoryList.json.length + (ids?.json.length ?? 0) + origin.json.length;
  return LINE_OVERHEAD + own + shared + (details?.title?.length ?? 0);
}

/** Its number is below every mark, so any `flush` waits for it. */
function inheritedItem(entry: LogEntry): Item {
  return { entry, size: roughSize(entry), number: -1, receipt: undefined };
}

/** Entries that wait in memory, within a bound by count and by size. */
export class MemoryBacklog implements Backlog {
  readonly durable = false;
  length = 0;
  size = 0;
  private readonly waiting = new Deque<Item>();
  /** The newest entries, which come after all that are `waiting`. */
  private readonly packed = new PackedEntries();
  private out: Item[] = [];
  private readonly receipts = new Set<Receipt>();
  private added = 0;
  private closed = false;

  constructor(
    private readonly settings: DeliverySettings,
    private readonly ledger: Ledger,
  ) {}

  /** Ingested entries are still their caller's until they are answered, so they do not count yet. */
  get queued(): number {
    let { length } = this;
    for (const receipt of this.receipts) length -= receipt.waiting;
    return length;
  }

  add(entry: LogEntry): void {
    if (this.closed) return this.drop(entry.time, CLOSED);
    const packs = this.packed.length > 0 || this.waiting.length >= MOST_UNPACKED;
    const line = packs ? jsonLineWithId(entry) : undefined;
    const size = line?.length ?? roughSize(entry);
    if (!this.makeRoom(size)) return this.drop(entry.time, FULL);
    if (line === undefined) return this.push(entry, size, undefined);
    this.packed.push(line, entry.time);
    this.added++;
    this.count(size);
  }

  ingest(entries: readonly LogEntry[]): Promise<void> {
    if (this.closed) throw new DeliveryError(CLOSED);
    const { maxEntries, maxSize } = this.settings;
    const size = entries.reduce((sum, entry) => sum + roughSize(entry), 0);
    if (entries.length > maxEntries || size > maxSize) {
      throw new DeliveryError('the entries are more than the queue can ever hold', {
        kind: 'too-large',
      });
    }
    if (!this.fits(entries.length, size)) throw new DeliveryError(FULL);
    this.unpack(Infinity);
    const receipt = new Receipt(entries.length);
    this.receipts.add(receipt);
    for (const entry of entries) this.push(entry, roughSize(entry), receipt);
    return receipt.promise;
  }

  take(limit: BatchLimit): readonly LogEntry[] {
    const { waiting, out } = this;
    let size = 0;
    while (out.length < limit.entries) {
      this.unpack(1);
      const item = waiting.at(0);
      if (item === undefined) break;
      size += Buffer.byteLength(jsonLineWithId(item.entry)) + 1;
      if (size > limit.size && out.length > 0) break;
      out.push(item);
      waiting.shift();
    }
    return out.map((item) => item.entry);
  }

  peek(index: number): LogEntry | undefined {
    return this.waiting.at(index)?.entry ?? this.packed.at(index - this.waiting.length);
  }

  acknowledge(refusals?: Refusals): void {
    const { out } = this;
    this.out = [];
    for (const [index, item] of out.entries()) {
      const refusal = refusals?.get(index);
      this.forget(item.size);
      item.receipt?.answer(item.entry, refusal);
      if (item.receipt?.waiting === 0) this.receipts.delete(item.receipt);
      if (refusal === undefined) this.ledger.written++;
      else this.ledger.refuse(item.entry, refusal);
    }
  }

  giveBack(): void {
    for (let item = this.out.pop(); item; item = this.out.pop()) this.waiting.unshift(item);
  }

  stalled(error: DeliveryError, waitMs: number): void {
    const { timeoutMs } = this.settings;
    this.handBack((receipt) => receipt.givesUp(waitMs, timeoutMs), error);
  }

  mark(): number {
    return this.added;
  }

  holdsBefore(mark: number): boolean {
    const oldest = this.out[0] ?? this.waiting.at(0);
    return (oldest?.number ?? this.firstPacked) < mark;
  }

  countBefore(mark: number): number {
    let count = 0;
    while ((this.waiting.at(count)?.number ?? mark) < mark) count++;
    count += Math.max(mark - this.firstPacked, 0);
    return count + this.out.filter((item) => item.number < mark).length;
  }

  surrender(): LogEntry[] {
    this.handBack(() => true, new DeliveryError('the listener was replaced'));
    return this.removeAll().map((item) => item.entry);
  }

  reserve(): (entries: readonly LogEntry[]) => void {
    return (entries) => {
      if (entries.length === 0) return;
      const earlier = entries.map(inheritedItem);
      for (const item of [...earlier, ...this.removeAll()]) {
        if (item.receipt || this.makeRoom(item.size)) this.keep(item);
        else this.drop(item.entry.time, FULL);
      }
    };
  }

  close(sentAhead: ReadonlySet<string>): void {
    this.closed = true;
    this.giveBack();
    this.handBack(() => true, new DeliveryError(CLOSED));
    if (sentAhead.size > 0) this.unpack(Infinity);
    for (const item of this.waiting.extract(({ entry }) => sentAhead.has(entry.id))) {
      this.forget(item.size);
      this.ledger.written++;
    }
    while (this.dropOldest('the listener was closed before they were delivered'));
  }

  private get firstPacked(): number {
    return this.added - this.packed.length;
  }

  /** Unpacks entries until `count` are waiting, or none is left. */
  private unpack(count: number): void {
    while (this.waiting.length < count && this.packed.length > 0) {
      const number = this.firstPacked;
      const { entry, size } = this.packed.shift();
      this.waiting.push({ entry, size, number, receipt: undefined });
    }
  }

  /** Rejects `ingest` calls and removes their entries, so that a retry does not make copies. */
  private handBack(test: (receipt: Receipt) => boolean, error: DeliveryError): void {
    const ended = [...this.receipts].filter(test);
    if (ended.length === 0) return;
    for (const receipt of ended) {
      this.receipts.delete(receipt);
      receipt.fail(error);
    }
    const isEnded = ({ receipt }: Item): boolean => !!receipt && !this.receipts.has(receipt);
    for (const item of this.waiting.extract(isEnded)) this.forget(item.size);
  }

  private fits(count: number, size: number): boolean {
    const { maxEntries, maxSize } = this.settings;
    return this.length + count <= maxEntries && this.size + size <= maxSize;
  }

  private makeRoom(size: number): boolean {
    while (!this.fits(1, size)) {
      if (this.settings.drop === 'newest' || size > this.settings.maxSize) return false;
      if (!this.dropOldest(FULL)) return false;
    }
    return true;
  }

  private removeAll(): Item[] {
    this.unpack(Infinity);
    this.length = this.size = 0;
    return this.waiting.extract(() => true);
  }

  /** Never an entry that is being sent, or that an `ingest` call waits for. */
  private dropOldest(reason: string): boolean {
    const oldest = this.waiting.at(0);
    if (oldest ? oldest.receipt !== undefined : this.packed.length === 0) return false;
    const time = oldest ? oldest.entry.time : this.packed.oldestTime;
    this.forget(this.waiting.shift()?.size ?? this.packed.skip());
    this.drop(time, reason);
    return true;
  }

  private drop(time: number, reason: string): void {
    this.ledger.drop(1, reason, { from: time, to: time });
  }

  private push(entry: LogEntry, size: number, receipt: Receipt | undefined): void {
    // Ids are made on demand, and must sort in the order of the calls whichever listener is first.
    void entry.id;
    this.keep({ entry, size, number: this.added++, receipt });
  }

  private keep(item: Item): void {
    this.waiting.push(item);
    this.count(item.size);
  }

  private count(size: number): void {
    this.length++;
    this.size += size;
  }

  private forget(size: number): void {
    this.length--;
    this.size -= size;
  }
}
