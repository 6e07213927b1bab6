import { closeSync, openSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { constants, gunzipSync } from 'node:zlib';
import { readAt } from '../../store/file-bytes.js';
import { listSegments } from '../../store/segment-files.js';
import { CHUNK_SIZE, isGzip } from './bytes.js';
import { LineSplitter } from './lines/line-splitter.js';
import { listLogs } from './log-names.js';
import { recordReader } from './records/record.js';

const MAX_INSPECTED = 200;
const MAX_LISTED = 5;
/** How much of an archive is unpacked. It may expand to a thousand times that size. */
const GZIP_SAMPLE_SIZE = 4096;

function startsWithEntries(path: string): boolean {
  const file = openSync(path, 'r');
  try {
    let start = readAt(file, 0, CHUNK_SIZE);
    if (isGzip(start)) {
      start = gunzipSync(start.subarray(0, GZIP_SAMPLE_SIZE), {
        finishFlush: constants.Z_SYNC_FLUSH,
      });
    }
    const splitter = new LineSplitter();
    const lines = [...splitter.push(start.subarray(0, CHUNK_SIZE)), ...splitter.end()];
    return recordReader(() => undefined)(lines, true).some((record) => record.entry);
  } finally {
    closeSync(file);
  }
}

function holdsLogs(path: string): boolean {
  try {
    const stats = statSync(path);
    if (stats.isDirectory()) return listLogs(path).length + listSegments(path).length > 0;
    return stats.isFile() && startsWithEntries(path);
  } catch {
    // It was not asked for by name, and nothing shows that it is a log.
    return false;
  }
}

/** Returns a warning if a folder has logs that are neither read with it nor `named` by the user. */
export function unreadLogsWarning(
  folder: string,
  named: (path: string) => boolean,
): string | undefined {
  const logs = new Set(listLogs(folder));
  const names = readdirSync(folder)
    .filter((name) => !logs.has(join(folder, name)) && !named(join(folder, name)))
    .slice(0, MAX_INSPECTED)
    .filter((name) => holdsLogs(join(folder, name)));
  if (names.length === 0) return undefined;
  const list =
    names.slice(0, MAX_LISTED).join(', ') + (names.length > MAX_LISTED ? ' and more' : '');
  return `left out ${list}; subfolders, and files other than .log, .jsonl and .ndjson, are read only if you name them`;
}
