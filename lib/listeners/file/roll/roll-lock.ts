import { closeSync, openSync, rmSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { pause } from '../../../core/process/pause.js';
import { errorCode } from '../../../store/file-bytes.js';

/** A roll takes about a millisecond, so a short wait nearly always sees it through. */
const WAIT_MS = 200;
const ABANDONED_MS = 5000;

/**
 * Runs `work` while no other process rolls the file, and tells whether it got its turn. The lock
 * only spares needless rolls: no line depends on it, so an abandoned one can simply be removed.
 */
export function withRollLock(path: string, work: () => void): boolean {
  const lock = join(dirname(path), `.${basename(path)}.rolling`);
  if (!take(lock)) return false;
  try {
    work();
    return true;
  } finally {
    rmSync(lock, { force: true });
  }
}

function take(lock: string): boolean {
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
