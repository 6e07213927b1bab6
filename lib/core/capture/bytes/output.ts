/** Enough for the default limits. The system allocates only the pages that are written. */
const BASE_SIZE = 2 * 1024 * 1024;
/** Bytes are copied several at a time, so a copy may write this far past its end. */
const SLACK = 64;
const MAX_CACHED_VIEW = 8192;

/**
 * A text that is written many times, stored as its byte count followed by eight bytes in each
 * number. The engine may change the bits of a NaN, but no number is one, because our JSON never
 * contains the byte 7F or FF.
 */
export type Packed = readonly number[];

export function sizeOf(packed: Packed): number {
  return (packed[0] as number) | 0;
}

/** `write` calls this after checking its arguments. That check costs as much as a short write. */
type Utf8Buffer = Buffer & { utf8Write(text: string, offset: number): number };

class Output {
  /** To write `bytes` or `view` directly, call `reserve` first. */
  bytes = Buffer.allocUnsafeSlow(BASE_SIZE) as Utf8Buffer;
  view = new DataView(this.bytes.buffer);
  /** The number of bytes written. Lower it to undo a write. */
  size = 0;
  private capacity = BASE_SIZE - SLACK;
  /** Cached views that start at byte 0, indexed by their length in steps of `SLACK`. */
  private views: (Uint8Array | undefined)[] = [];

  reserve(count: number): void {
    if (this.size + count > this.capacity) this.resize(2 * this.size + count + SLACK);
  }

  /** Ends a use that began at `start`, and releases the memory that a very large entry needed. */
  release(start: number): void {
    this.size = start;
    if (this.capacity > BASE_SIZE && start === 0) this.resize(BASE_SIZE);
  }

  byte(code: number): void {
    this.reserve(1);
    this.view.setUint8(this.size++, code);
  }

  /** Appends text as UTF-8, with nothing escaped. */
  text(text: string): void {
    this.reserve(text.length * 3);
    this.size += this.bytes.utf8Write(text, this.size);
  }

  append(bytes: Uint8Array): void {
    this.reserve(bytes.length);
    this.bytes.set(bytes, this.size);
    this.size += bytes.length;
  }

  packed(packed: Packed): void {
    const count = sizeOf(packed);
    this.reserve(count);
    const { size } = this;
    for (let index = 1; index < packed.length; index++) {
      this.view.setFloat64((size + (index << 3) - 8) | 0, packed[index] as number, true);
    }
    this.size = size + count;
  }

  /** Appends a copy of the bytes from `start` to `end`. */
  repeat(start: number, end: number): void {
    this.reserve(end - start);
    this.bytes.copyWithin(this.size, start, end);
    this.size += end - start;
  }

  /** Removes the bytes from `start` to `end`, and moves the later bytes back. */
  remove(start: number, end: number): void {
    this.bytes.copyWithin(start, end, this.size);
    this.size -= end - start;
  }

  /** Returns the bytes from `start` on. The view may be longer, since a cached one is faster. */
  viewFrom(start: number): Uint8Array {
    const { buffer } = this.view;
    if (start > 0 || this.size > MAX_CACHED_VIEW)
      return new Uint8Array(buffer, start, this.size - start);
    const steps = Math.ceil(this.size / SLACK);
    return (this.views[steps] ??= new Uint8Array(buffer, 0, steps * SLACK));
  }

  /** Removes the bytes from `start` on, and returns them as a string that shares no memory. */
  take(start: number): string {
    const text = start === this.size ? '' : this.bytes.toString(undefined, start, this.size);
    this.size = start;
    return text;
  }

  /** Returns the bytes from `start` on, packed. */
  packFrom(start: number): Packed {
    // Old bytes after the end could otherwise make the last number a NaN.
    this.view.setFloat64(this.size, 0);
    const packed = [this.size - start];
    for (let at = start; at < this.size; at += 8) packed.push(this.view.getFloat64(at, true));
    return packed;
  }

  private resize(length: number): void {
    const bytes = Buffer.allocUnsafeSlow(length) as Utf8Buffer;
    this.bytes.copy(bytes, 0, 0, this.size);
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
    this.capacity = length - SLACK;
    this.views = [];
  }
}

/**
 * The one buffer that capture writes JSON to. It is used as a stack: save `size`, append, and
 * restore `size`. So a getter that logs while it is being logged writes after the unfinished entry.
 *
 * It is a constant so that the engine can compile in its address. That needs a third of the
 * instructions of a buffer that is passed as an argument.
 */
export const out = new Output();

/** Converts JSON text to the form that is fastest to write. */
export function pack(json: string): Packed {
  const start = out.size;
  out.text(json);
  const packed = out.packFrom(start);
  out.size = start;
  return packed;
}
