import { createHash } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { errorCode } from '../../store/file-bytes.js';
import { FolderLock } from '../../store/folder-lock.js';
import { listSegments } from '../../store/segment-files.js';
import type { SpoolSettings } from '../options.js';

const HASH_DIGITS = 12;
const LOG_FOLDER = /^\d{13}-\d{6}-\w+$/;

let foldersMade = 0;
let latestTime = 0;

/**
 * Returns the folder of one destination inside a spool. Each process keeps its log in a subfolder,
 * and takes over only logs of the same destination.
 */
export function destinationDirOf(spool: SpoolSettings, listener: string, destination = ''): string {
  const name = (spool.name ?? listener).toLowerCase();
  const identity = JSON.stringify([name, spool.name === undefined ? destination : '']);
  const hash = createHash('sha256').update(identity).digest('hex').slice(0, HASH_DIGITS);
  return resolve(spool.path, `${name.replace(/[^\w-]/g, '_').slice(0, 64)}-${hash}`);
}

/** Returns a path for a new log. These paths sort by age, even after the clock was set back. */
export function newLogFolder(destinationDir: string): string {
  latestTime = Math.max(Date.now(), latestTime, newestTime(destinationDir) + 1);
  const time = String(latestTime).padStart(13, '0');
  const count = String(foldersMade++ % 1e6).padStart(6, '0');
  return join(
    destinationDir,
    `${time}-${count}-${process.pid}_${Math.random().toString(36).slice(2, 8)}`,
  );
}

/** Reads from the name of a log's folder when it was made. */
export function creationTime(folder: string): number {
  return parseInt(basename(folder), 10);
}

/** Returns the folders of a destination's logs, oldest first. */
export function logFolders(destinationDir: string): string[] {
  return namesIn(destinationDir)
    .filter((name) => LOG_FOLDER.test(name))
    .sort()
    .map((name) => join(destinationDir, name));
}

/**
 * Returns the folders that have the same listener name, another destination, and a log without an
 * owner.
 */
export function abandonedDestinationDirs(destinationDir: string): string[] {
  const stem = (name: string): string => name.slice(0, -HASH_DIGITS);
  return namesIn(dirname(destinationDir))
    .filter(
      (name) => name !== basename(destinationDir) && stem(name) === stem(basename(destinationDir)),
    )
    .map((name) => join(dirname(destinationDir), name))
    .filter((other) => logFolders(other).some(isAbandoned));
}

function newestTime(destinationDir: string): number {
  try {
    return creationTime(logFolders(destinationDir).at(-1) ?? '0');
  } catch {
    // Making the log will fail too, and report why.
    return 0;
  }
}

function isAbandoned(folder: string): boolean {
  try {
    return !FolderLock.isTaken(folder) && listSegments(folder).length > 0;
  } catch {
    // Its own process has just removed it.
    return false;
  }
}

/** Returns the names in a folder, or none if the folder is missing. */
export function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return [];
    throw error;
  }
}
