import { fstatSync, writeSync } from 'node:fs';
import { quote } from '../capture/json-text.js';
import type { LogEntry } from '../entry/entry.js';
import { jsonLine } from '../entry/json-line.js';
import { pause } from './pause.js';
import { isProcessEnding, onProcessEnd } from './process-end.js';

const MAX_WAITING_BYTES = 1024 * 1024;
const RETRY_MS = 50;

/** Bytes that a full pipe has not accepted yet. Node's stream would keep the process alive. */
let waiting: Buffer = Buffer.alloc(0);
let retry: { readonly timer: NodeJS.Timeout; readonly stopWatching: () => void } | undefined;
/** The number of lines that did not fit in `waiting`. */
let dropped = 0;
/** Shared by all lines, so that a stalled reader delays the exit by half a second at most. */
let triesLeft = 10;

/** Writes a line to standard error at once, even while the process ends. Never throws. */
export function writeToStandardError(line: string): void {
  // After one dropped line, all are dropped until the reader catches up, so there is only one gap.
  if (dropped > 0 || waiting.length >= MAX_WAITING_BYTES) dropped++;
  else waiting = Buffer.concat([waiting, Buffer.from(`${line}\n`)]);
  if (isProcessEnding()) return writeAtTheEnd();
  if (writeWaiting()) return;
  retry ??= {
    timer: setInterval(writeWaiting, RETRY_MS).unref(),
    stopWatching: onProcessEnd(writeAtTheEnd),
  };
}

/** Returns true if nothing is left to write. */
function writeWaiting(): boolean {
  try {
    while (waiting.length > 0 || dropped > 0) {
      if (waiting.length === 0) waiting = takeGapNotice();
      waiting = waiting.subarray(writeSync(2, waiting));
    }
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EAGAIN') return false;
  }
  waiting = Buffer.alloc(0);
  dropped = 0;
  clearInterval(retry?.timer);
  retry?.stopWatching();
  retry = undefined;
  return true;
}

function takeGapNotice(): Buffer {
  const lines = dropped === 1 ? '1 line' : `${dropped} lines`;
  dropped = 0;
  return Buffer.from(`logwright: dropped ${lines} because standard error was not being read\n`);
}

function writeAtTheEnd(): void {
  while (!writeWaiting() && triesLeft-- > 0) pause(RETRY_MS);
}

/** Prints one of the library's own failures: a sentence for a person, or JSON for a program. */
export function printFailure(entry: LogEntry): void {
  const sentence = entry.error ? `${entry.message}: ${entry.error.message}` : entry.message;
  const printable = quote(sentence).slice(1, -1).replaceAll('\\"', '"');
  writeToStandardError(isTerminal() ? `logwright: ${printable}` : jsonLine(entry));
}

function isTerminal(): boolean {
  try {
    return fstatSync(2).isCharacterDevice();
  } catch {
    return false;
  }
}
