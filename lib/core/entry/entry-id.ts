import { randomUUID } from 'node:crypto';
import { flatten } from '../capture/json-text.js';

let prefix: string | undefined;
let count = 0;
/** An id without its last two digits. Formatting the whole counter for each entry is slow. */
let stem = '';
const endings: string[] = [];

/**
 * Returns a UUID for an entry: a random prefix for the process, then a counter. One process's ids
 * sort in the order of its entries, which breaks ties within a millisecond and keeps a database's
 * index compact.
 */
export function nextEntryId(): string {
  const low = count % 256;
  if (low === 0) {
    prefix ??= randomUUID().slice(0, 24);
    stem = flatten(prefix + (count / 256).toString(16).padStart(10, '0'));
  }
  count++;
  return stem + (endings[low] ??= low.toString(16).padStart(2, '0'));
}
