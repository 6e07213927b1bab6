import { makeCall } from '../capture/call.js';
import type { LogEntry } from '../entry/entry.js';
import type { SinkContext } from './sink.js';

export const TEST_MESSAGE =
  'the destination refused an entry; this one tests whether it takes others';

/**
 * Makes an entry to send to a destination that has refused all waiting entries. If it accepts this
 * one, the destination works, and the refused entries may be invalid. This entry is not counted.
 */
export function testEntry({ writer, name }: SinkContext): LogEntry {
  return writer.maker.makeBare('warn', makeCall(TEST_MESSAGE, [{ listener: name }]));
}
