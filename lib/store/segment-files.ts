import { readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { countLines, errorCode, LINE_FEED } from './file-bytes.js';
import { writeSynced } from './folder-sync.js';

const VERSION = 1;
const SEGMENT = /^v(\d+)-(\d{16})\.jsonl$/;
const ACKNOWLEDGED = `v${VERSION}-acknowledged`;
const UNFINISHED = 'unfinished.tmp';

/**
 * One file of records, with one record on each line. Its name holds the format's version and
 * `first`.
 */
export interface Segment {
  /** The position of its first record. */
  readonly first: number;
  size: number;
}

export function segmentPath(folder: string, first: number): string {
  return join(folder, `v${VERSION}-${String(first).padStart(16, '0')}.jsonl`);
}

/** Returns the first position of each segment, oldest first. Throws for another format version. */
export function listSegments(folder: string): number[] {
  const starts: number[] = [];
  for (const name of readdirSync(folder)) {
    const [, version, first] = SEGMENT.exec(name) ?? [];
    if (first === undefined) continue;
    if (Number(version) !== VERSION) {
      throw new Error(
        `${join(folder, name)} has format version ${version}, but this release reads version ${VERSION}`,
      );
    }
    starts.push(Number(first));
  }
  return starts.sort((a, b) => a - b);
}

/**
 * Returns the position up to which records were consumed. If that is damaged, they are read again.
 */
export function readAcknowledged(folder: string): number {
  try {
    const text = readFileSync(join(folder, ACKNOWLEDGED), 'latin1');
    return /^\d{16}\n$/.test(text) ? Number(text) : 0;
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return 0;
    throw error;
  }
}

/** Overwrites the position in place, which also works on a full disk. */
export function writeAcknowledged(folder: string, position: number): void {
  const path = join(folder, ACKNOWLEDGED);
  const text = `${String(position).padStart(16, '0')}\n`;
  try {
    writeFileSync(path, text, { flag: 'r+' });
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') throw error;
    writeFileSync(path, text);
  }
}

/** Removes the files of a log from its folder, and leaves other files alone. */
export function removeLogFiles(folder: string): void {
  for (const first of listSegments(folder)) rmSync(segmentPath(folder, first), { force: true });
  for (const name of [ACKNOWLEDGED, UNFINISHED]) rmSync(join(folder, name), { force: true });
}

/**
 * Copies the newest records of a segment, up to `room` bytes, into segments of about `segmentSize`.
 * The newest piece is written first. A segment's records end where the next segment starts, so each
 * piece hides its records in the original, and a crash repeats nothing.
 */
export function copyTail(
  folder: string,
  segment: Segment,
  end: number,
  { room, segmentSize, fsync }: { room: number; segmentSize: number; fsync: boolean },
): Segment[] {
  const bytes = readFileSync(segmentPath(folder, segment.first));
  const lineStartFrom = (offset: number): number =>
    bytes.indexOf(LINE_FEED, Math.max(offset, 1) - 1) + 1 || bytes.length;
  const from = lineStartFrom(bytes.length - room);
  const pieces: { first: number; bytes: Buffer }[] = [];
  let first = segment.first + countLines(bytes.subarray(0, from));
  for (let start = from; start < bytes.length && first < end;) {
    const piece = bytes.subarray(start, lineStartFrom(start + segmentSize));
    pieces.push({ first, bytes: piece });
    first += countLines(piece);
    start += piece.length;
  }
  const copied: Segment[] = [];
  try {
    for (const piece of pieces.toReversed()) {
      writeSynced(join(folder, UNFINISHED), piece.bytes, fsync);
      renameSync(join(folder, UNFINISHED), segmentPath(folder, piece.first));
      copied.unshift({ first: piece.first, size: piece.bytes.length });
    }
  } catch {
    // On a full disk, the remaining records are deleted with the original, and count as dropped.
    rmSync(join(folder, UNFINISHED), { force: true });
  }
  return copied;
}
