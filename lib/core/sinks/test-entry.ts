import { categoryList } from '../entry/captured-entry.js';
import type { LogEntry } from '../entry/entry.js';
import type { SinkContext } from './sink.js';

export const TEST_MESSAGE =
  'the destination refused an entry; this one tests whether it takes others';

/**
 * An entry to offer a destination that has refused all there is to send. If it takes this one, it
 * works, and the refused entries may be at fault. It is in no count.
 */
export function testEntry({ writer, name }: SinkContext): LogEntry {
  const values = [{ listener: name }];
  const call = { message: TEST_MESSAGE, error: undefined, values, details: undefined };
  return writer.maker.makeBare('warn', call, categoryList(['Logwright']));
}
