import { readFileSync, renameSync, rmSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import { LATEST_TIME } from '../../core/capture/bytes/write-time.js';
import { nestsTooDeep } from '../../core/entry/nesting.js';
import type { Loss } from '../../core/failures/loss.js';
import { errorCode } from '../../store/file-bytes.js';
import { makeFolder, syncFolder, writeSynced } from '../../store/folder-sync.js';
import { namesIn } from './spool-folders.js';

const LOSS_FILE = /^v1-loss-\w+\.json$/;

/** Leaves a loss on a shelf, for the next process to mark. */
export function saveLoss(shelf: string, loss: Loss, fsync: boolean): void {
  const path = join(shelf, `v1-loss-${process.pid}_${Math.random().toString(36).slice(2, 8)}`);
  makeFolder(shelf, fsync);
  try {
    writeSynced(`${path}.tmp`, `${JSON.stringify(loss)}\n`, fsync);
    renameSync(`${path}.tmp`, `${path}.json`);
    if (fsync) syncFolder(shelf);
  } catch (error) {
    // The caller keeps the loss, which a file would have marked a second time.
    for (const ending of ['tmp', 'json']) rmSync(`${path}.${ending}`, { force: true });
    throw error;
  }
}

/** Removes and yields the losses on a shelf. Of two processes, the one that removes a file has it. */
export function* takeLosses(shelf: string): Generator<Loss, void> {
  for (const name of namesIn(shelf).filter((each) => LOSS_FILE.test(each))) {
    let text: string;
    try {
      text = readFileSync(join(shelf, name), 'utf8');
      unlinkSync(join(shelf, name));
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
  const isSound = Number.isSafeInteger(count) && count > 0 && isTime(from) && isTime(to);
  if (isSound && typeof reason === 'string') return { count, from, to, reason };
  throw new Error(`${name} is damaged`);
}
