import { CapturedEntry } from '../core/entry/captured-entry.js';
import type { LogEntry } from '../core/entry/entry.js';
import { oneLine } from '../core/entry/printable.js';

/**
 * The `message` format: the message on one line. A captured entry without `messageJson` has no
 * character to escape, so its message is not searched again.
 */
export function oneLineMessage(entry: LogEntry): string {
  return entry instanceof CapturedEntry && entry.messageJson === undefined
    ? entry.message
    : oneLine(entry.message);
}
