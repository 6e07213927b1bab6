import { readFileSync, renameSync, rmSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import { LATEST_TIME } from '../../core/capture/bytes/write-time.js';
import { nestsTooDeep } from '../../core/entry/nesting.js';
import type { Loss } from '../../core/failures/loss.js';
import { errorCode } from '../../store/file-bytes.js';
import { makeFolder, syncFolder, writeSynced } from '../../store/folder-sync.js';
import { namesIn } from './spool-folders.js';

const LOSS_FILE = /^v1-loss-\w+\.json$/;

/** Saves a loss as a file, so that the next process can send its gap marker. */
export function saveLoss(destinationDir: string, loss: Loss, fsync: boolean): void {
  const path = join(
    destinationDir,
    `v1-loss-${process.pid}_${Math.random().toString(36).slice(2, 8)}`,
  );
  makeFolder(destinationDir, fsync);
  try {
    writeSynced(`${path}.tmp`, `${JSON.stringify(loss)}\n`, fsync);
    renameSync(`${path}.tmp`, `${path}.json`);
    if (fsync) syncFolder(destinationDir);
  } catch (error) {
    // The caller keeps the loss, so a file that stayed would have it marked twice.
    for (const ending of ['tmp', 'json']) rmSync(`${path}.${ending}`, { force: true });
    throw error;
  }
}

/**
 * Removes and yields the saved losses. If two processes race, the one that removes a file gets it.
 */
export function* takeLosses(destinationDir: string): Generator<Loss, void> {
  for (const name of namesIn(destinationDir).filter((each) => LOSS_FILE.test(each))) {
    let text: string;
    try {
      text = readFileSync(join(destinationDir, name), 'utf8');
      unlinkSync(join(destinationDir, name));
    } catch (error) {
      if (errorCode(error) === 'ENOENT') continue;
      throw error;
    }
    yield parseLoss(text, name);
  }
}

function parseLoss(text: string, name: string): Loss {
  const data: unknown = nestsTooDeep(text) ? undefined : JSON.parse(text);
  const { count, from, to, reason } = Object(data) as Loss;
  const isTime = (time: number): boolean => Number.isInteger(time) && Math.abs(time) <= LATEST_TIME;
  const isValid = Number.isSafeInteger(count) && count > 0 && isTime(from) && isTime(to);
  if (isValid && typeof reason === 'string') return { count, from, to, reason };
  throw new Error(`${name} is damaged`);
}
