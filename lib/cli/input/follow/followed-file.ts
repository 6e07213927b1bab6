import { closeSync, fstatSync, openSync, statSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { errorCode, readAt } from '../../../store/file-bytes.js';
import { CHUNK_SIZE, linesOf, unpacked } from '../bytes.js';
import { LineSplitter } from '../lines/line-splitter.js';
import type { RawText } from '../lines/raw-text.js';
import { listArchives } from '../log-names.js';

/**
 * A file is identified by its first bytes, since an archive that was compressed has a new inode.
 */
const HEAD_SIZE = 4096;
const MAX_OPEN_ATTEMPTS = 1000;

function ignoreMissing(error: unknown): undefined {
  if (errorCode(error) !== 'ENOENT') throw error;
  return undefined;
}

/** An archive's bytes, whether or not it has been compressed. None if retention has removed it. */
export async function* archiveBytes(path: string): AsyncGenerator<Buffer> {
  const file =
    (await open(path).catch(ignoreMissing)) ?? (await open(`${path}.gz`).catch(ignoreMissing));
  if (file) yield* unpacked(file.createReadStream({ highWaterMark: CHUNK_SIZE }));
}

async function startsWith(path: string, head: Buffer): Promise<boolean> {
  let start: Buffer = Buffer.alloc(0);
  for await (const chunk of archiveBytes(path)) {
    start = Buffer.concat([start, chunk]);
    if (start.length >= head.length) break;
  }
  return start.subarray(0, head.length).equals(head);
}

function isAt(file: number, path: string): boolean {
  const there = statSync(path, { bigint: true, throwIfNoEntry: false });
  return there?.ino === fstatSync(file, { bigint: true }).ino;
}

interface Opened {
  readonly file: number;
  readonly archives: readonly string[];
}

/** Returns `undefined` if the file rolled meanwhile, as it might then be among its own archives. */
function openWithArchives(path: string): Opened | undefined {
  const file = openSync(path, 'r');
  const archives = listArchives(path);
  if (isAt(file, path)) return { file, archives };
  closeSync(file);
  return undefined;
}

/** A file that is read as it grows, through rolls, renames and truncation. */
export class FollowedFile {
  private file: number;
  /** The paths, without `.gz`, of the archives that came before the open file. */
  archives: readonly string[];
  private position = 0;
  private head: Buffer = Buffer.alloc(0);
  private splitter = new LineSplitter();

  constructor(readonly path: string) {
    let opened: Opened | undefined;
    for (let left = MAX_OPEN_ATTEMPTS; left > 0 && !opened; left--) opened = openWithArchives(path);
    if (!opened) throw new Error('it is replaced faster than it can be opened');
    this.file = opened.file;
    this.archives = opened.archives;
  }

  /** The whole lines that were added since the last call. */
  async *read(): AsyncGenerator<RawText[]> {
    yield* this.readToEnd();
    const next = this.openSuccessor();
    if (next === undefined) return;

    yield* this.readToEnd();
    const { head } = this;
    const added = next.archives.filter((name) => !this.archives.includes(name));
    closeSync(this.file);
    this.file = next.file;
    this.archives = next.archives;
    yield this.restart();

    // A busy file may have rolled several times since the last read.
    let isPast = false;
    for (const archive of added) {
      if (!isPast && head.length > 0 && (await startsWith(archive, head))) isPast = true;
      else yield* linesOf(archiveBytes(archive));
    }
    yield* this.readToEnd();
  }

  close(): void {
    closeSync(this.file);
  }

  /** Reads up to the size that the file has now, so that a busy one does not starve the others. */
  private *readToEnd(): Generator<RawText[]> {
    const { size } = fstatSync(this.file);
    const head = readAt(this.file, 0, HEAD_SIZE);
    const isSame = head.subarray(0, this.head.length).equals(this.head);
    if (size < this.position || !isSame) yield this.restart();
    this.head = head;
    while (this.position < size) {
      const bytes = readAt(this.file, this.position, Math.min(CHUNK_SIZE, size - this.position));
      if (bytes.length === 0) return;
      this.position += bytes.length;
      yield this.splitter.push(bytes);
    }
  }

  private restart(): RawText[] {
    const rest = this.splitter.end();
    this.splitter = new LineSplitter();
    this.position = 0;
    this.head = Buffer.alloc(0);
    return rest;
  }

  /** Whether the open file is the one at `path`, as it is just after a rename. */
  isAt(path: string): boolean {
    return isAt(this.file, path);
  }

  /** The file that has taken this one's place, with the archives that came before it. */
  private openSuccessor(): Opened | undefined {
    if (isAt(this.file, this.path)) return undefined;
    try {
      return openWithArchives(this.path);
    } catch (error) {
      return ignoreMissing(error);
    }
  }
}
