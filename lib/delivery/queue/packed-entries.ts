import type { LogEntry } from '../../core/entry/entry.js';
import { Deque } from './deque.js';

const CHUNK_LENGTH = 32 * 1024;
/**
 * Has extra room, since the last line or a few multi-byte characters take a chunk over its length.
 */
const BUFFER_SIZE = CHUNK_LENGTH + 4096;
const MAX_CHARACTER_BYTES = 4;

function parse(line: string): LogEntry {
  const fields = JSON.parse(line) as { time: string | number };
  fields.time = Date.parse(fields.time as string);
  return fields as LogEntry;
}

/**
 * Stores entries as JSON lines outside the heap. The garbage collector moves a long backlog of
 * objects to the old generation piece by piece, which was measured to triple the cost of a logging
 * call.
 */
export class PackedEntries {
  /** The length of each line, in characters. */
  private readonly sizes = new Deque<number>();
  /** The time of each entry, relative to `epoch`, since small integers take no room on the heap. */
  private readonly times = new Deque<number>();
  private readonly epoch = Date.now();
  /** The full chunks of joined lines, oldest first. The newest lines are in `filling`. */
  private readonly chunks = new Deque<{ buffer: Buffer; bytes: number; length: number }>();
  private filling = '';
  /** How many characters of the oldest chunk have been removed. */
  private offset = 0;
  /** The text of the oldest chunk, once it has been needed. */
  private decoded: string | undefined;
  /**
   * A full queue frees one chunk for each that it fills, so reusing this one avoids all allocation.
   */
  private spareBuffer: Buffer | undefined;

  get length(): number {
    return this.sizes.length;
  }

  push(line: string, time: number): void {
    this.times.push(time - this.epoch);
    this.sizes.push(line.length);
    this.filling += line;
    if (this.filling.length >= CHUNK_LENGTH) this.finishChunk();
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

  /**
   * Removes the oldest entry without parsing it, and returns the length of its line. There must be
   * one.
   */
  skip(): number {
    const size = this.sizes.shift() as number;
    this.times.shift();
    this.offset += size;
    if (this.offset < (this.chunks.at(0) ?? this.filling).length) return size;
    const emptied = this.chunks.shift();
    if (emptied === undefined) this.filling = '';
    else if (emptied.buffer.length === BUFFER_SIZE) this.spareBuffer = emptied.buffer;
    this.offset = 0;
    this.decoded = undefined;
    return size;
  }

  /** Removes the oldest entry, and returns it with the length of its line. There must be one. */
  shift(): { entry: LogEntry; size: number } {
    const { offset } = this;
    const chunk = this.chunks.at(0);
    const text = chunk
      ? (this.decoded ??= chunk.buffer.toString('utf8', 0, chunk.bytes))
      : this.filling;
    const size = this.skip();
    return { entry: parse(text.slice(offset, offset + size)), size };
  }

  private finishChunk(): void {
    const text = this.filling;
    let buffer = this.spareBuffer ?? Buffer.allocUnsafeSlow(BUFFER_SIZE);
    let bytes = buffer.write(text);
    this.spareBuffer = undefined;
    if (bytes > BUFFER_SIZE - MAX_CHARACTER_BYTES) {
      this.spareBuffer = buffer;
      buffer = Buffer.from(text);
      bytes = buffer.length;
    }
    this.chunks.push({ buffer, bytes, length: text.length });
    this.filling = '';
  }
}
