import { closeSync, fsyncSync, mkdirSync, openSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { errorCode } from './file-bytes.js';

/** The error codes of a folder that may not be read, or a file system that cannot sync folders. */
const CANNOT_SYNC = ['EACCES', 'EPERM', 'EINVAL', 'ENOTSUP', 'EROFS'];

/**
 * Waits until a folder's list of names is on the disk. Syncing a file does not do that, so a new or
 * renamed file could be gone after a power cut. Windows has no such call.
 */
export function syncFolder(folder: string): void {
  if (process.platform === 'win32') return;
  let fd: number | undefined;
  try {
    fd = openSync(folder, 'r');
    fsyncSync(fd);
  } catch (error) {
    if (!CANNOT_SYNC.includes(errorCode(error) ?? '')) throw error;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** Makes a folder and its parents. With `fsync`, the new ones survive a power cut. */
export function makeFolder(folder: string, fsync: boolean): void {
  const first = mkdirSync(folder, { recursive: true });
  if (!fsync || first === undefined) return;
  const top = resolve(first);
  for (let made = resolve(folder); made.startsWith(top); made = dirname(made)) {
    syncFolder(dirname(made));
  }
}

/** Writes a whole file, and with `fsync` waits for the disk. Node's own `flush` needs 20.10. */
export function writeSynced(path: string, data: string | Buffer, fsync: boolean, flag = 'w'): void {
  const fd = openSync(path, flag);
  try {
    writeFileSync(fd, data);
    if (fsync) fsyncSync(fd);
  } finally {
    closeSync(fd);
  }
}
