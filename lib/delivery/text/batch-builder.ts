import type { Line } from '../../core/sinks/sink.js';
import type { Batch } from './batch.js';

const INITIAL_SIZE = 128 * 1024;
const ID_ROOM = 64;

/** Collects lines, given as bytes or as text, into a batch. */
export class BatchBuilder {
  private bytes = Buffer.allocUnsafeSlow(INITIAL_SIZE);
  private used = 0;
  private ends: number[] = [];
  /** Each batch overwrites this list, which avoids growing a new one. */
  private readonly times: number[] = [];
  /** The lines that are not encoded yet. Encoding them together is several times faster. */
  private text = '';
  /** Where each of those lines ends in `text`. */
  private textEnds: number[] = [];

  get count(): number {
    return this.ends.length + this.textEnds.length;
  }

  /** The approximate size in bytes. A character that is not encoded yet counts as one byte. */
  get size(): number {
    return this.used + this.text.length;
  }

  addText(line: string, time: number): void {
    this.times[this.count] = time;
    this.text += `${line}\n`;
    this.textEnds.push(this.text.length);
  }

  /** Adds a JSON line. An `id` is inserted as its last member, as `jsonLineWithId` does. */
  addLine({ bytes, size, time }: Line, id?: string): void {
    if (this.textEnds.length > 0) this.encodeText();
    this.reserve(bytes.length + ID_ROOM);
    this.bytes.set(bytes, this.used);
    this.used += size;
    if (id !== undefined) this.used += this.bytes.write(`,"id":"${id}"}\n`, this.used - 2) - 2;
    this.times[this.ends.length] = time;
    this.ends.push(this.used);
  }

  /** Returns all the lines so far. The batch is valid until `clear` is called. */
  build(): Batch {
    if (this.textEnds.length > 0) this.encodeText();
    return { bytes: this.bytes.subarray(0, this.used), ends: this.ends, times: this.times };
  }

  clear(): void {
    this.used = 0;
    this.ends = [];
    this.text = '';
    if (this.textEnds.length > 0) this.textEnds = [];
    if (this.bytes.length > INITIAL_SIZE) this.bytes = Buffer.allocUnsafeSlow(INITIAL_SIZE);
  }

  private reserve(count: number): void {
    if (this.used + count <= this.bytes.length) return;
    const bytes = Buffer.allocUnsafeSlow(this.used + count);
    this.bytes.copy(bytes, 0, 0, this.used);
    this.bytes = bytes;
  }

  private encodeText(): void {
    const { text, textEnds, ends } = this;
    this.reserve(text.length * 3);
    const isAscii = this.bytes.write(text, this.used) === text.length;
    let start = 0;
    for (const end of textEnds) {
      ends.push((this.used += isAscii ? end - start : Buffer.byteLength(text.slice(start, end))));
      start = end;
    }
    this.text = '';
    this.textEnds = [];
  }
}
