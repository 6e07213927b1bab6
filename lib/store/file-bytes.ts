import { readSync, writeSync } from 'node:fs';

export const LINE_FEED = 0x0a;

const SCRATCH_SIZE = 192 * 1024;
const BLOCK_SIZE = 64 * 1024;
let scratch: Buffer | undefined;

/**
 * Encodes text as UTF-8. The result is valid only until the next call, because all calls share one
 * buffer. That avoids an allocation, and a pass to measure the text.
 */
export function borrowBytes(text: string): Buffer {
  if (text.length * 3 > SCRATCH_SIZE) return Buffer.from(text);
  scratch ??= Buffer.allocUnsafeSlow(SCRATCH_SIZE);
  return scratch.subarray(0, scratch.write(text));
}

/** A write that stopped after `written` bytes. */
export interface ShortWrite {
  readonly written: number;
  readonly error: unknown;
}

/** Writes all of `bytes` and returns undefined, or returns how far it got before an error. */
export function writeFully(fd: number, bytes: Buffer): ShortWrite | undefined {
  let written = 0;
  try {
    while (written < bytes.length) written += writeSync(fd, bytes, written);
    return undefined;
  } catch (error) {
    return { written, error };
  }
}

/** Reads up to `length` bytes of a file, starting at `offset`. */
export function readAt(fd: number, offset: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  return bytes.subarray(0, readSync(fd, bytes, 0, length, offset));
}

/** Returns the offset after the last line break in the first `size` bytes of a file, or 0. */
export function endOfLastLine(fd: number, size: number): number {
  for (let end = size; end > 0; end -= BLOCK_SIZE) {
    const start = Math.max(0, end - BLOCK_SIZE);
    const index = readAt(fd, start, end - start).lastIndexOf(LINE_FEED);
    if (index >= 0) return start + index + 1;
  }
  return 0;
}

/** The number of line breaks. */
export function countLines(bytes: Buffer): number {
  let count = 0;
  for (let at = bytes.indexOf(LINE_FEED); at >= 0; at = bytes.indexOf(LINE_FEED, at + 1)) count++;
  return count;
}

/** The `code` of a system error, such as `ENOENT`. */
export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** Appends a system error's code to a text, in brackets, if the error has one. */
export function withCode(text: string, error: unknown): string {
  const code = errorCode(error);
  return typeof code === 'string' ? `${text} (${code})` : text;
}
