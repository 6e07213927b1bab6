import { closeSync, openSync } from 'node:fs';
import { errorCode, LINE_FEED, readAt } from './file-bytes.js';

const BLOCK_SIZE = 64 * 1024;

/**
 * Yields the lines of a file from a byte offset on, without their line breaks. An incomplete last
 * line is left out, and a missing file has no lines.
 */
export function* segmentLines(path: string, offset: number): Generator<Buffer, void> {
  let fd: number;
  try {
    fd = openSync(path, 'r');
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return;
    throw error;
  }
  try {
    for (let length = BLOCK_SIZE; ;) {
      const block = readAt(fd, offset, length);
      let start = 0;
      for (let end = block.indexOf(LINE_FEED); end >= 0; end = block.indexOf(LINE_FEED, start)) {
        yield block.subarray(start, end);
        start = end + 1;
      }
      if (block.length < length) return;
      offset += start;
      // Doubling keeps the reading of one very long line linear.
      length = start === 0 ? length * 2 : BLOCK_SIZE;
    }
  } finally {
    closeSync(fd);
  }
}
