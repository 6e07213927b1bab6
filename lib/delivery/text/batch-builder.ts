import type { Line } from '../../core/sinks/sink.js';
import type { Batch } from './batch.js';

const USUAL_SIZE = 128 * 1024;
const ID_ROOM = 64;

/** Gathers lines, given as bytes or as text, into a batch. */
export class BatchBuilder {
  private bytes = Buffer.allocUnsafeSlow(USUAL_SIZE);
  private used = 0;
  private ends: number[] = [];
  /** Written over by each batch, which spares growing a new list. */
  private readonly times: number[] = [];
  /** The last lines, which are encoded together: that is several times faster than one by one. */
  private text = '';
  /** Where each of them ends in `text`. */
  private textEnds: number[] = [];

  get count(): number {
    return this.ends.length + this.textEnds.length;
  }

  /** Its bytes, with a character of text counted as one. */
  get size(): number {
    return this.used + this.text.length;
  }

  addText(line: string, time: number): void {
    this.times[this.count] = time;
    this.text += `${line}\n`;
    this.textEnds.push(this.text.length);
  }

  /** With an `id`, the line ends as `jsonLineWithId` does. */
  addLine({ bytes, size, time }: Line, id?: string): void {
    if (this.textEnds.length > 0) this.encodeText();
    this.reserve(bytes.length + ID_ROOM);
    this.bytes.set(bytes, this.used);
    this.used += size;
    if (id !== undefined) this.used += this.bytes.write(`,"id":"${id}"}\n`, this.used - 2) - 2;
    this.times[this.ends.length] = time;
    this.ends.push(this.used);
  }

  /** All the lines so far. The batch is valid until `clear`. */
  build(): Batch {
    if (this.textEnds.length > 0) this.encodeText();
    return { bytes: this.bytes.subarray(0, this.used), ends: this.ends, times: this.times };
  }

  clear(): void {
    this.used = 0;
    this.ends = [];
    this.text = '';
    if (this.textEnds.length > 0) this.textEnds = [];
    if (this.bytes.length > USUAL_SIZE) this.bytes = Buffer.allocUnsafeSlow(USUAL_SIZE);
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
