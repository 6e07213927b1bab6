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
import { type Archive, type Archives, GZIP_SUFFIX, ignoreCode, TEMP_SUFFIX } from './archives.js';

/** Another process may write to an archive for a moment, until it notices the roll. */
const SETTLING_MS = 1000;
/** A temporary file that has not changed for this long was left by a process that died. */
const ABANDONED_MS = 60_000;

export type Compressor = (archive: Archive) => Promise<void>;

type Storage = Pick<Archives, 'layout' | 'fsync'>;

/**
 * Returns a function that compresses one archive. This file is loaded lazily, by the first call,
 * so that apps which do not compress never load zlib.
 */
export function createCompressor(storage: Storage, signal: AbortSignal): Compressor {
  return async ({ path, files }) => {
    if (files.includes(path + GZIP_SUFFIX)) return removeIfCompressed(path, storage, signal);
    const stats = await stat(path + storage.layout.dataSuffix).catch(ignoreCode('ENOENT'));
    if (stats === undefined) return;
    const wait = Math.min(stats.ctimeMs + SETTLING_MS - Date.now(), SETTLING_MS);
    if (wait > 0) await sleep(wait, undefined, { signal, ref: false });
    await compress(path, storage, signal);
  };
}

/**
 * Replaces an archive by its gzip, in the thread pool. The gzip appears whole or not at all. If
 * another process is compressing the same archive, this does nothing.
 */
async function compress(path: string, storage: Storage, signal: AbortSignal): Promise<void> {
  const { layout } = storage;
  const source = await open(path + layout.dataSuffix, 'r').catch(ignoreCode('ENOENT'));
  if (source === undefined) return;
  try {
    const stats = await source.stat();
    // An empty archive is only a reserved name, to which a roll is about to rename its file.
    if (stats.size === 0) return;
    const target = await createTempFile(path + TEMP_SUFFIX, stats.mode);
    if (target === undefined) return;
    try {
      if (existsSync(path + GZIP_SUFFIX)) return await rm(path + TEMP_SUFFIX);
      await writeGzip(content(source, stats.size, layout), target, signal);
      await target.sync();
      await target.utimes(stats.atime, stats.mtime);
      replaceWithGzip(path, storage, { source, target }, stats.size);
    } catch (error) {
      await rm(path + TEMP_SUFFIX, { force: true });
      // `keep` or `maxAge`, in this process or another, has removed the archive in the meantime.
      if (errorCode(error) !== 'ENOENT') throw error;
    } finally {
      await target.close();
    }
  } finally {
    await source.close();
  }
}

/** Removes an archive whose gzip has the same content, as after a crash in `replaceWithGzip`. */
async function removeIfCompressed(
  path: string,
  storage: Storage,
  signal: AbortSignal,
): Promise<void> {
  const { layout } = storage;
  const source = await open(path + layout.dataSuffix, 'r').catch(ignoreCode('ENOENT'));
  if (source === undefined) return;
  try {
    const gzipDigest = await pipeline(
      createReadStream(path + GZIP_SUFFIX),
      createGunzip(),
      digest,
      {
        signal,
      },
    ).catch(() => undefined);
    const { size } = await source.stat();
    if (gzipDigest && gzipDigest === (await digest(content(source, size, layout))))
      remove(path, storage);
  } finally {
    await source.close();
  }
}

async function digest(chunks: AsyncIterable<Buffer>): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of chunks) hash.update(chunk);
  return hash.digest('hex');
}

/** The file of entries is removed last, because a later pass looks for it to finish the work. */
function remove(path: string, { layout, fsync }: Storage): void {
  // A power cut must not keep the removal and lose the gzip's name.
  if (fsync) syncFolder(dirname(path));
  rmSync(path, { force: true });
  rmSync(path + layout.dataSuffix, { force: true });
}

async function createTempFile(path: string, mode: number): Promise<FileHandle | undefined> {
  const found = await stat(path).catch(ignoreCode('ENOENT'));
  if (found && Math.abs(Date.now() - found.ctimeMs) > ABANDONED_MS) await rm(path, { force: true });
  return open(path, 'wx', mode).catch(ignoreCode('EEXIST'));
}

/** Yields the text that goes into the gzip of an archive. */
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

async function writeGzip(
  plain: AsyncIterable<Buffer>,
  target: FileHandle,
  signal: AbortSignal,
): Promise<void> {
  const save = async (chunks: AsyncIterable<Buffer>): Promise<void> => {
    for await (const chunk of chunks) await target.appendFile(chunk);
  };
  await pipeline(plain, createGzip(), save, { signal });
}

function replaceWithGzip(
  path: string,
  storage: Storage,
  { source, target }: Record<'source' | 'target', FileHandle>,
  size: number,
): void {
  // Another process took our temporary file for abandoned, and has replaced it with its own.
  if (statSync(path + TEMP_SUFFIX).ino !== fstatSync(target.fd).ino) return;
  // A slow process has written to the archive in the meantime. The next pass starts again.
  if (fstatSync(source.fd).size !== size) return rmSync(path + TEMP_SUFFIX);
  // These steps are synchronous, so that an exit cannot come between them and leave both files.
  renameSync(path + TEMP_SUFFIX, path + GZIP_SUFFIX);
  remove(path, storage);
  // Anything written since the check becomes a second gzip member, which readers join to the first.
  const late = readAt(source.fd, size, Math.max(fstatSync(source.fd).size - size, 0));
  if (late.length > 0) writeSynced(path + GZIP_SUFFIX, gzipSync(late), storage.fsync, 'a');
}
