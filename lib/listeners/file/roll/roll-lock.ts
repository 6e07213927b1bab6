import { closeSync, openSync, rmSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { pause } from '../../../core/process/pause.js';
import { errorCode } from '../../../store/file-bytes.js';

/** A roll takes about a millisecond, so a short wait is nearly always enough. */
const WAIT_MS = 200;
const ABANDONED_MS = 5000;

/**
 * Runs `work` while no other process rolls the file. Returns false if it could not get the lock.
 * The lock only avoids needless rolls. No entry depends on it, so an abandoned lock can be removed.
 */
export function withRollLock(path: string, work: () => void): boolean {
  const lock = join(dirname(path), `.${basename(path)}.rolling`);
  if (!acquire(lock)) return false;
  try {
    work();
    return true;
  } finally {
    rmSync(lock, { force: true });
  }
}

function acquire(lock: string): boolean {
  for (let attempt = 0; attempt < WAIT_MS; attempt++) {
    try {
      closeSync(openSync(lock, 'wx'));
      return true;
    } catch (error) {
      if (errorCode(error) !== 'EEXIST') throw error;
    }
    const made = statSync(lock, { throwIfNoEntry: false })?.mtimeMs;
    if (made === undefined) continue;
    const age = Math.abs(Date.now() - made);
    if (age > ABANDONED_MS) rmSync(lock, { force: true });
    else if (age > WAIT_MS) return false;
    else pause(1);
  }
  return false;
}
