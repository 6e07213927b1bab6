import { createHash } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { errorCode } from '../../store/file-bytes.js';
import { FolderLock } from '../../store/folder-lock.js';
import { listSegments } from '../../store/segment-files.js';
import type { SpoolSettings } from '../options.js';

const HASH_DIGITS = 12;
const LOG_FOLDER = /^\d{13}-\d{6}-\w+$/;

let made = 0;
let latest = 0;

/**
 * The folder of one destination inside a spool. Each process keeps a log in a folder of its own
 * there, and takes over only logs on the same shelf.
 */
export function shelfPath(spool: SpoolSettings, listener: string, destination = ''): string {
  const name = (spool.name ?? listener).toLowerCase();
  const identity = JSON.stringify([name, spool.name === undefined ? destination : '']);
  const hash = createHash('sha256').update(identity).digest('hex').slice(0, HASH_DIGITS);
  return resolve(spool.path, `${name.replace(/[^\w-]/g, '_').slice(0, 64)}-${hash}`);
}

/** A path for a new log. Such paths sort by age, also after the clock was set back. */
export function newLogFolder(shelf: string): string {
  latest = Math.max(Date.now(), latest, newestTime(shelf) + 1);
  const time = String(latest).padStart(13, '0');
  const count = String(made++ % 1e6).padStart(6, '0');
  return join(shelf, `${time}-${count}-${process.pid}_${Math.random().toString(36).slice(2, 8)}`);
}

/** When a log's folder was made, by its name. */
export function madeAt(folder: string): number {
  return parseInt(basename(folder), 10);
}

/** The logs on a shelf, oldest first. */
export function logFolders(shelf: string): string[] {
  return namesIn(shelf)
    .filter((name) => LOG_FOLDER.test(name))
    .sort()
    .map((name) => join(shelf, name));
}

/** Shelves of the same listener name and another destination, with a log that nobody owns. */
export function strandedShelves(shelf: string): string[] {
  const stem = (name: string): string => name.slice(0, -HASH_DIGITS);
  return namesIn(dirname(shelf))
    .filter((name) => name !== basename(shelf) && stem(name) === stem(basename(shelf)))
    .map((name) => join(dirname(shelf), name))
    .filter((other) => logFolders(other).some(isStranded));
}

function newestTime(shelf: string): number {
  try {
    return madeAt(logFolders(shelf).at(-1) ?? '0');
  } catch {
    // Making the log will fail too, and report why.
    return 0;
  }
}

function isStranded(folder: string): boolean {
  try {
    return !FolderLock.isTaken(folder) && listSegments(folder).length > 0;
  } catch {
    // Its own process has just removed it.
    return false;
  }
}

/** The names in a folder, and none if it is missing. */
export function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return [];
    throw error;
  }
}
