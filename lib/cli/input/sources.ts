import { closeSync, createReadStream, fstatSync, openSync, statSync } from 'node:fs';
import { readAt } from '../../store/file-bytes.js';
import { LogStore } from '../../store/log-store.js';
import { listSegments, segmentPath } from '../../store/segment-files.js';
import { CHUNK_SIZE, fileBytes, isGzip, linesOf, unpacked } from './bytes.js';
import { archiveBytes, FollowedFile } from './follow/followed-file.js';
import { FollowedStore } from './follow/followed-store.js';
import type { RawText } from './lines/raw-text.js';
import type { Batches } from './merge.js';
import type { Prefilter } from './records/prefilter.js';
import { type LogRecord, recordReader } from './records/record.js';

/** One file, store or stream. */
export interface InputSource {
  readonly name: string;
  /** Its bytes on disk, or 0 if they are not counted as they are read. */
  readonly size: number;
  /**
   * What a second `read` does:
   * - `again`: it starts again from the beginning.
   * - `growing`: it yields what was added.
   * - `once`: there is no second read, as with a pipe.
   */
  readonly kind: 'again' | 'growing' | 'once';
  read(onBytes: (count: number) => void): Batches;
  close?(): void;
}

/** How lines are read. */
export interface ReadOptions {
  /** Continues to read as files and stores grow. */
  readonly follow?: boolean;
  /** Skips lines that cannot match, without parsing them. */
  readonly canSkip?: Prefilter;
  /** Called for input that is read, but perhaps not as it was meant. */
  readonly warn?: (warning: string) => void;
}

const STORE_BATCH_SIZE = 256;

/** Unless the input `grows`, the end of the batches is the end of its last line. */
function lineReader(
  name: string,
  { canSkip, warn }: ReadOptions,
  grows = false,
): (lines: AsyncIterable<RawText[]> | Iterable<RawText[]>) => Batches {
  const read = recordReader((warning) => warn?.(`${name}: ${warning}`), canSkip);
  return async function* (batches) {
    for await (const lines of batches) yield read(lines);
    if (!grows) yield read([], true);
  };
}

/** Whether `path` is a plain file, rather than a gzip archive or a pipe. */
export function canFollow(path: string): boolean {
  if (!statSync(path).isFile()) return false;
  const file = openSync(path, 'r');
  try {
    return !isGzip(readAt(file, 0, 2));
  } finally {
    closeSync(file);
  }
}

/** What is added to a file that is followed. */
export function growingSource(file: FollowedFile, options: ReadOptions): InputSource {
  const records = lineReader(file.path, options, true);
  const read = (): Batches => records(file.read());
  return { name: file.path, size: 0, kind: 'growing', read, close: () => file.close() };
}

/** An archive, which may be compressed or removed at any moment. */
export function archiveSource(path: string, options: ReadOptions): InputSource {
  const read = (): Batches => lineReader(path, options)(linesOf(archiveBytes(path)));
  return { name: path, size: 0, kind: 'again', read };
}

/** A file, a gzip archive or a named pipe. */
export function fileSource(path: string, options: ReadOptions): InputSource {
  // Called even when not following, so that a file that cannot be opened is found at once.
  const isPlain = canFollow(path);
  if (isPlain && options.follow) return growingSource(new FollowedFile(path), options);
  const stats = statSync(path);
  return {
    name: path,
    size: stats.isFile() ? stats.size : 0,
    kind: stats.isFile() ? 'again' : 'once',
    read(onBytes) {
      const bytes = isPlain
        ? fileBytes(path, onBytes)
        : unpacked(createReadStream(path, { highWaterMark: CHUNK_SIZE }), onBytes);
      return lineReader(path, options)(linesOf(bytes));
    },
  };
}

/** A store's folder. */
export function storeSource(folder: string, options: ReadOptions): InputSource {
  if (options.follow) {
    const store = new FollowedStore(folder);
    const records = lineReader(folder, options, true);
    return { name: folder, size: 0, kind: 'growing', read: () => records(store.read()) };
  }
  const store = LogStore.open(folder);
  const firsts = listSegments(folder);
  const sizes = firsts.map(
    (first) => statSync(segmentPath(folder, first), { throwIfNoEntry: false })?.size ?? 0,
  );
  const size = sizes.reduce((sum, each) => sum + each, 0);
  // For progress: the records of all segments but the last are counted in their names.
  const counted = (firsts.at(-1) ?? 0) - (firsts[0] ?? 0);
  const recordSize = counted === 0 ? 0 : (size - (sizes.at(-1) ?? 0)) / counted;

  async function* read(onBytes: (count: number) => void): Batches {
    let batch: LogRecord[] = [];
    let time = -Infinity;
    const onDamaged = (reason: string, file: string): void =>
      void batch.push({ time, text: `[a damaged record in ${file}: ${reason}]` });
    for await (const entry of store.read({}, { onDamaged })) {
      time = entry.time;
      if (batch.push({ time, entry, hasId: true }) < STORE_BATCH_SIZE) continue;
      onBytes(batch.length * recordSize);
      yield batch;
      batch = [];
    }
    yield batch;
  }
  return { name: folder, size, kind: 'again', read };
}

/** Standard input. */
export function standardInput(options: ReadOptions): InputSource {
  const name = 'standard input';
  const isPlain = fstatSync(0).isFile() && !isGzip(readAt(0, 0, 2));
  const read = (): Batches =>
    lineReader(name, options)(linesOf(isPlain ? fileBytes(0) : unpacked(process.stdin)));
  return { name, size: 0, kind: 'once', read };
}
