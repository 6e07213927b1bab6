import { closeSync, openSync, readSync } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { createGunzip } from 'node:zlib';
import { LineSplitter } from './lines/line-splitter.js';
import type { RawText } from './lines/raw-text.js';

/** Small enough that a batch of entries is garbage before the young generation fills. */
export const CHUNK_SIZE = 64 * 1024;

/** How many chunks of a plain file are read before the event loop gets a turn. */
const CHUNKS_PER_TURN = 16;

/** Whether these first bytes are those of a gzip archive. */
export function isGzip(start: Buffer): boolean {
  return start[0] === 0x1f && start[1] === 0x8b;
}

/** The bytes, unpacked if they are gzip. The content decides, as standard input has no name. */
export async function* unpacked(
  stream: AsyncIterable<Buffer>,
  onBytes: (count: number) => void = () => undefined,
): AsyncGenerator<Buffer, void> {
  const chunks = stream[Symbol.asyncIterator]();
  let start: Buffer = Buffer.alloc(0);
  async function* all(): AsyncGenerator<Buffer, void> {
    onBytes(start.length);
    yield start;
    for (let next; !(next = await chunks.next()).done;) {
      onBytes(next.value.length);
      yield next.value;
    }
  }
  try {
    for (let next; start.length < 2 && !(next = await chunks.next()).done;) {
      start = Buffer.concat([start, next.value]);
    }
    if (!isGzip(start)) return yield* all();
    const packed = Readable.from(all(), { objectMode: false });
    // An error reaches the reader through the last stream.
    const gunzip = pipeline(packed, createGunzip({ chunkSize: CHUNK_SIZE }), () => undefined);
    yield* gunzip as AsyncIterable<Buffer>;
  } finally {
    await chunks.return?.();
  }
}

/**
 * Reads a plain file by its path or descriptor. Each chunk is overwritten by the next, because
 * synchronous reads into one buffer take a tenth of the CPU time of a stream.
 */
export async function* fileBytes(
  source: string | number,
  onBytes: (count: number) => void = () => undefined,
): AsyncGenerator<Buffer, void> {
  const buffer = Buffer.allocUnsafe(CHUNK_SIZE);
  const file = typeof source === 'string' ? openSync(source, 'r') : source;
  try {
    for (let chunks = 1, count; (count = readSync(file, buffer)) > 0; chunks++) {
      onBytes(count);
      yield buffer.subarray(0, count);
      if (chunks % CHUNKS_PER_TURN === 0) await nextTurn();
    }
  } finally {
    if (file !== source) closeSync(file);
  }
}

/** The lines of a whole stream, a batch for each chunk. */
export async function* linesOf(chunks: AsyncIterable<Buffer>): AsyncGenerator<RawText[]> {
  const splitter = new LineSplitter();
  for await (const chunk of chunks) yield splitter.push(chunk);
  yield splitter.end();
}
