import { createHash } from 'node:crypto';
import { createReadStream, existsSync, fstatSync, renameSync, rmSync, statSync } from 'node:fs';
import { type FileHandle, open, rm, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { createGunzip, createGzip, gzipSync } from 'node:zlib';
import { errorCode, readAt } from '../../../store/file-bytes.js';
import { syncFolder, writeSynced } from '../../../store/folder-sync.js';
import type { Layout } from '../layout.js';
import { type Archive, type Archives, COMPRESSED, COMPRESSING, unless } from './archives.js';

/** Another process may write to an archive for a moment, until it notices the roll. */
const SETTLING_MS = 1000;
/** A half-made file that has not grown for this long was left by a process that died. */
const ABANDONED_MS = 60_000;

export type Compressor = (archive: Archive) => Promise<void>;

type Storage = Pick<Archives, 'layout' | 'fsync'>;

/**
 * Returns a function that compresses one archive. This file is loaded lazily, by the first call,
 * so that apps which do not compress never load zlib.
 */
export function createCompressor(storage: Storage, signal: AbortSignal): Compressor {
  return async ({ path, files }) => {
    if (files.includes(path + COMPRESSED)) return removeIfCompressed(path, storage, signal);
    const stats = await stat(path + storage.layout.dataSuffix).catch(unless('ENOENT'));
    if (stats === undefined) return;
    const wait = Math.min(stats.ctimeMs + SETTLING_MS - Date.now(), SETTLING_MS);
    if (wait > 0) await sleep(wait, undefined, { signal, ref: false });
    await compress(path, storage, signal);
  };
}

/**
 * Replaces an archive by its gzip, in the thread pool. The result appears whole or not at all, and
 * if another process is at the same archive, this leaves it to that one.
 */
async function compress(path: string, storage: Storage, signal: AbortSignal): Promise<void> {
  const { layout } = storage;
  const source = await open(path + layout.dataSuffix, 'r').catch(unless('ENOENT'));
  if (source === undefined) return;
  try {
    const stats = await source.stat();
    // An empty one is only the name that a roll has claimed, and is about to rename its file to.
    if (stats.size === 0) return;
    const target = await claim(path + COMPRESSING, stats.mode);
    if (target === undefined) return;
    try {
      if (existsSync(path + COMPRESSED)) return await rm(path + COMPRESSING);
      await pack(content(source, stats.size, layout), target, signal);
      await target.sync();
      await target.utimes(stats.atime, stats.mtime);
      swap(path, storage, { source, target }, stats.size);
    } catch (error) {
      await rm(path + COMPRESSING, { force: true });
      // Retention, in this process or another, has removed the archive meanwhile.
      if (errorCode(error) !== 'ENOENT') throw error;
    } finally {
      await target.close();
    }
  } finally {
    await source.close();
  }
}

/** Removes an archive whose gzip holds the same, as a process that was killed in `swap` leaves them. */
async function removeIfCompressed(
  path: string,
  storage: Storage,
  signal: AbortSignal,
): Promise<void> {
  const { layout } = storage;
  const source = await open(path + layout.dataSuffix, 'r').catch(unless('ENOENT'));
  if (source === undefined) return;
  try {
    const packed = await pipeline(createReadStream(path + COMPRESSED), createGunzip(), digest, {
      signal,
    }).catch(() => undefined);
    const { size } = await source.stat();
    if (packed && packed === (await digest(content(source, size, layout)))) remove(path, storage);
  } finally {
    await source.close();
  }
}

async function digest(chunks: AsyncIterable<Buffer>): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of chunks) hash.update(chunk);
  return hash.digest('hex');
}

/** The entries go last, since they are what brings a later pass back to this archive. */
function remove(path: string, { layout, fsync }: Storage): void {
  // A power cut must not keep the removal and lose the gzip's name.
  if (fsync) syncFolder(dirname(path));
  rmSync(path, { force: true });
  rmSync(path + layout.dataSuffix, { force: true });
}

async function claim(path: string, mode: number): Promise<FileHandle | undefined> {
  const found = await stat(path).catch(unless('ENOENT'));
  if (found && Math.abs(Date.now() - found.ctimeMs) > ABANDONED_MS) await rm(path, { force: true });
  return open(path, 'wx', mode).catch(unless('EEXIST'));
}

/** What the gzip of an archive holds. */
async function* content(source: FileHandle, size: number, layout: Layout): AsyncGenerator<Buffer> {
  yield Buffer.from(layout.opening);
  for (let at = 0; at < size;) {
    const buffer = Buffer.allocUnsafe(Math.min(size - at, 256 * 1024));
    const { bytesRead } = await source.read(buffer, 0, buffer.length, at);
    if (bytesRead === 0) break;
    at += bytesRead;
    yield buffer.subarray(0, bytesRead);
  }
  yield Buffer.from(layout.closing);
}

async function pack(
  plain: AsyncIterable<Buffer>,
  target: FileHandle,
  signal: AbortSignal,
): Promise<void> {
  const save = async (chunks: AsyncIterable<Buffer>): Promise<void> => {
    for await (const chunk of chunks) await target.appendFile(chunk);
  };
  await pipeline(plain, createGzip(), save, { signal });
}

function swap(
  path: string,
  storage: Storage,
  { source, target }: Record<'source' | 'target', FileHandle>,
  size: number,
): void {
  // Another process took this one for dead, and the file of that name is its unfinished work.
  if (statSync(path + COMPRESSING).ino !== fstatSync(target.fd).ino) return;
  // A process that was held up has written to the archive after all. The next pass starts over.
  if (fstatSync(source.fd).size !== size) return rmSync(path + COMPRESSING);
  // Synchronous, so that an exit cannot come between and leave both forms.
  renameSync(path + COMPRESSING, path + COMPRESSED);
  remove(path, storage);
  // What slipped in even now becomes a second gzip member, which readers join to the first.
  const late = readAt(source.fd, size, Math.max(fstatSync(source.fd).size - size, 0));
  if (late.length > 0) writeSynced(path + COMPRESSED, gzipSync(late), storage.fsync, 'a');
}
