import type { LogEntry } from '../../core/entry/entry.js';
import { Deque } from './deque.js';

const CHUNK = 32 * 1024;
/** Room for a chunk that its last line, or a few wide characters, take over the mark. */
const BUFFER_SIZE = CHUNK + 4096;
const WIDEST_CHARACTER = 4;

function parse(line: string): LogEntry {
  const fields = JSON.parse(line) as { time: string | number };
  fields.time = Date.parse(fields.time as string);
  return fields as LogEntry;
}

/**
 * Entries as JSON lines outside the heap. As objects, a long backlog is moved to the old generation
 * piece by piece, which was seen to triple the cost of a logging call.
 */
export class PackedEntries {
  /** The length of each line, in characters. */
  private readonly sizes = new Deque<number>();
  /** The time of each, from `epoch`, since small integers take no room on the heap. */
  private readonly times = new Deque<number>();
  private readonly epoch = Date.now();
  /** Lines end to end: full chunks, oldest first, and then the one that is filling. */
  private readonly chunks = new Deque<{ buffer: Buffer; bytes: number; length: number }>();
  private filling = '';
  /** How much of the oldest chunk has been removed, and its text if that was needed. */
  private offset = 0;
  private decoded: string | undefined;
  /** A full queue frees one chunk for each that it fills, and then allocates nothing. */
  private spare: Buffer | undefined;

  get length(): number {
    return this.sizes.length;
  }

  push(line: string, time: number): void {
    this.times.push(time - this.epoch);
    this.sizes.push(line.length);
    this.filling += line;
    if (this.filling.length >= CHUNK) this.seal();
  }

  /** The time of the oldest entry. There must be one. */
  get oldestTime(): number {
    return this.epoch + (this.times.at(0) as number);
  }

  /** The entry with `index` others before it. */
  at(index: number): LogEntry | undefined {
    const size = this.sizes.at(index);
    if (size === undefined) return undefined;
    let start = this.offset;
    for (let before = 0; before < index; before++) start += this.sizes.at(before) as number;
    let chunk = this.chunks.at(0);
    for (let next = 1; chunk && start >= chunk.length; chunk = this.chunks.at(next++)) {
      start -= chunk.length;
    }
    const text = chunk ? chunk.buffer.toString('utf8', 0, chunk.bytes) : this.filling;
    return parse(text.slice(start, start + size));
  }

  /** Removes the oldest entry unread, and gives the length of its line. There must be one. */
  skip(): number {
    const size = this.sizes.shift() as number;
    this.times.shift();
    this.offset += size;
    if (this.offset < (this.chunks.at(0) ?? this.filling).length) return size;
    const spent = this.chunks.shift();
    if (spent === undefined) this.filling = '';
    else if (spent.buffer.length === BUFFER_SIZE) this.spare = spent.buffer;
    this.offset = 0;
    this.decoded = undefined;
    return size;
  }

  /** Removes the oldest entry, and gives it with the length of its line. There must be one. */
  shift(): { entry: LogEntry; size: number } {
    const { offset } = this;
    const chunk = this.chunks.at(0);
    const text = chunk
      ? (this.decoded ??= chunk.buffer.toString('utf8', 0, chunk.bytes))
      : this.filling;
    const size = this.skip();
    return { entry: parse(text.slice(offset, offset + size)), size };
  }

  private seal(): void {
    const text = this.filling;
    let buffer = this.spare ?? Buffer.allocUnsafeSlow(BUFFER_SIZE);
    let bytes = buffer.write(text);
    this.spare = undefined;
    if (bytes > BUFFER_SIZE - WIDEST_CHARACTER) {
      this.spare = buffer;
      buffer = Buffer.from(text);
      bytes = buffer.length;
    }
    this.chunks.push({ buffer, bytes, length: text.length });
    this.filling = '';
  }
}
