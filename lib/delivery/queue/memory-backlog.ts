import { CapturedEntry } from '../../core/entry/captured-entry.js';
import type { LogEntry } from '../../core/entry/entry.js';
import { jsonLineWithId } from '../../core/entry/json-line.js';
import { DeliveryError } from '../../core/sinks/delivery-error.js';
import type { DeliverySettings } from '../options.js';
import type { Backlog, BatchLimit, Refusals } from './backlog.js';
import type { DeliveryCounts } from './delivery-counts.js';
import { Deque } from './deque.js';
import { PackedEntries } from './packed-entries.js';
import { PendingIngest } from './pending-ingest.js';

interface Item {
  readonly entry: LogEntry;
  readonly size: number;
  /** Positions never decrease from one item to the next. */
  readonly position: number;
  /** Present if an `ingest` call waits for this entry. */
  readonly ingest: PendingIngest | undefined;
}

const FULL = 'the queue was full';
const CLOSED = 'the listener was closed';

/** Entries beyond this many will not be sent soon, so they are packed. */
const MAX_UNPACKED = 5000;

/** The length of the keys, time, level and id in a JSON line. */
const LINE_OVERHEAD = 120;

/** Estimates the length of an entry's JSON line without making the line. */
function estimateSize(entry: LogEntry): number {
  if (!(entry instanceof CapturedEntry)) return jsonLineWithId(entry).length;
  const { message, propertiesJson, errorJson, categoryList, ids, origin, details } = entry;
  const own = message.length + propertiesJson.length + (errorJson?.length ?? 0);
  const shared = categoryList.json.length + (ids?.json.length ?? 0) + origin.json.length;
  return LINE_OVERHEAD + own + shared + (details?.title?.length ?? 0);
}

/** Its position is before all others, so every `flush` waits for it. */
function inheritedItem(entry: LogEntry): Item {
  return { entry, size: estimateSize(entry), position: -1, ingest: undefined };
}

/** Entries that wait in memory, within a bound by count and by size. */
export class MemoryBacklog implements Backlog {
  readonly durable = false;
  length = 0;
  size = 0;
  private readonly waiting = new Deque<Item>();
  /** The newest entries, which come after all that are `waiting`. */
  private readonly packed = new PackedEntries();
  private inFlight: Item[] = [];
  private readonly pendingIngests = new Set<PendingIngest>();
  /** How many entries were ever added, which is the position of the next one. */
  private added = 0;
  private closed = false;

  constructor(
    private readonly settings: DeliverySettings,
    private readonly counts: DeliveryCounts,
  ) {}

  /** Ingested entries belong to their caller until they are answered, so they do not count yet. */
  get queued(): number {
    let { length } = this;
    for (const ingest of this.pendingIngests) length -= ingest.waiting;
    return length;
  }

  add(entry: LogEntry): void {
    if (this.closed) return this.drop(entry.time, CLOSED);
    const packs = this.packed.length > 0 || this.waiting.length >= MAX_UNPACKED;
    const line = packs ? jsonLineWithId(entry) : undefined;
    const size = line?.length ?? estimateSize(entry);
    if (!this.makeRoom(size)) return this.drop(entry.time, FULL);
    if (line === undefined) return this.push(entry, size, undefined);
    this.packed.push(line, entry.time);
    this.added++;
    this.countAdded(size);
  }

  ingest(entries: readonly LogEntry[]): Promise<void> {
    if (this.closed) throw new DeliveryError(CLOSED);
    const { maxEntries, maxSize } = this.settings;
    const size = entries.reduce((sum, entry) => sum + estimateSize(entry), 0);
    if (entries.length > maxEntries || size > maxSize) {
      throw new DeliveryError('the entries are more than the queue can ever hold', {
        kind: 'too-large',
      });
    }
    if (!this.fits(entries.length, size)) throw new DeliveryError(FULL);
    this.unpack(Infinity);
    const ingest = new PendingIngest(entries.length);
    this.pendingIngests.add(ingest);
    for (const entry of entries) this.push(entry, estimateSize(entry), ingest);
    return ingest.promise;
  }

  take(limit: BatchLimit): readonly LogEntry[] {
    const { waiting, inFlight } = this;
    let size = 0;
    while (inFlight.length < limit.entries) {
      this.unpack(1);
      const item = waiting.at(0);
      if (item === undefined) break;
      size += Buffer.byteLength(jsonLineWithId(item.entry)) + 1;
      if (size > limit.size && inFlight.length > 0) break;
      inFlight.push(item);
      waiting.shift();
    }
    return inFlight.map((item) => item.entry);
  }

  peek(index: number): LogEntry | undefined {
    return this.waiting.at(index)?.entry ?? this.packed.at(index - this.waiting.length);
  }

  acknowledge(refusals?: Refusals): void {
    const { inFlight } = this;
    this.inFlight = [];
    for (const [index, item] of inFlight.entries()) {
      const refusal = refusals?.get(index);
      this.countRemoved(item.size);
      item.ingest?.answer(item.entry, refusal);
      if (item.ingest?.waiting === 0) this.pendingIngests.delete(item.ingest);
      if (refusal === undefined) this.counts.written++;
      else this.counts.refuse(item.entry, refusal);
    }
  }

  putBack(): void {
    const { waiting, inFlight } = this;
    for (let item = inFlight.pop(); item; item = inFlight.pop()) waiting.unshift(item);
  }

  attemptFailed(error: DeliveryError, waitMs: number): void {
    const { timeoutMs } = this.settings;
    this.rejectIngests((ingest) => ingest.countFailure(waitMs, timeoutMs), error);
  }

  endPosition(): number {
    return this.added;
  }

  holdsBefore(end: number): boolean {
    const oldest = this.inFlight[0] ?? this.waiting.at(0);
    return (oldest?.position ?? this.firstPackedPosition) < end;
  }

  countBefore(end: number): number {
    let count = 0;
    while ((this.waiting.at(count)?.position ?? end) < end) count++;
    count += Math.max(end - this.firstPackedPosition, 0);
    return count + this.inFlight.filter((item) => item.position < end).length;
  }

  takeFromMemory(): LogEntry[] {
    this.rejectIngests(() => true, new DeliveryError('the listener was replaced'));
    return this.removeAll().map((item) => item.entry);
  }

  reserveFront(): (entries: readonly LogEntry[]) => void {
    return (entries) => {
      if (entries.length === 0) return;
      const earlier = entries.map(inheritedItem);
      for (const item of [...earlier, ...this.removeAll()]) {
        if (item.ingest || this.makeRoom(item.size)) this.pushItem(item);
        else this.drop(item.entry.time, FULL);
      }
    };
  }

  close(sentAhead: ReadonlySet<string>): void {
    this.closed = true;
    this.putBack();
    this.rejectIngests(() => true, new DeliveryError(CLOSED));
    if (sentAhead.size > 0) this.unpack(Infinity);
    for (const item of this.waiting.extract(({ entry }) => sentAhead.has(entry.id))) {
      this.countRemoved(item.size);
      this.counts.written++;
    }
    while (this.dropOldest('the listener was closed before they were delivered'));
  }

  private get firstPackedPosition(): number {
    return this.added - this.packed.length;
  }

  /** Unpacks entries until `count` are waiting, or none is left. */
  private unpack(count: number): void {
    while (this.waiting.length < count && this.packed.length > 0) {
      const position = this.firstPackedPosition;
      const { entry, size } = this.packed.shift();
      this.waiting.push({ entry, size, position, ingest: undefined });
    }
  }

  /** Rejects `ingest` calls and removes their entries, so that a retry does not make copies. */
  private rejectIngests(test: (ingest: PendingIngest) => boolean, error: DeliveryError): void {
    const ended = [...this.pendingIngests].filter(test);
    if (ended.length === 0) return;
    for (const ingest of ended) {
      this.pendingIngests.delete(ingest);
      ingest.fail(error);
    }
    const isEnded = ({ ingest }: Item): boolean => !!ingest && !this.pendingIngests.has(ingest);
    for (const item of this.waiting.extract(isEnded)) this.countRemoved(item.size);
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

  /** Never drops an entry that is in flight, or that an `ingest` call waits for. */
  private dropOldest(reason: string): boolean {
    const oldest = this.waiting.at(0);
    if (oldest ? oldest.ingest !== undefined : this.packed.length === 0) return false;
    const time = oldest ? oldest.entry.time : this.packed.oldestTime;
    this.countRemoved(this.waiting.shift()?.size ?? this.packed.skip());
    this.drop(time, reason);
    return true;
  }

  private drop(time: number, reason: string): void {
    this.counts.drop(1, reason, { from: time, to: time });
  }

  private push(entry: LogEntry, size: number, ingest: PendingIngest | undefined): void {
    // Ids are made on first use. Reading this one now keeps the ids in the order of the logging
    // calls, whichever listener sends first.
    void entry.id;
    this.pushItem({ entry, size, position: this.added++, ingest });
  }

  private pushItem(item: Item): void {
    this.waiting.push(item);
    this.countAdded(item.size);
  }

  private countAdded(size: number): void {
    this.length++;
    this.size += size;
  }

  private countRemoved(size: number): void {
    this.length--;
    this.size -= size;
  }
}
