import { randomUUID } from 'node:crypto';
import type { LogEntry } from '../../lib/core/entry/entry.js';

/** The time of an entry that is given none. */
export const NOON = Date.UTC(2026, 0, 15, 12);

/** An entry with a new id, and the given fields over the least that it needs. */
export function entryWith(fields: Partial<LogEntry> = {}): LogEntry {
  return {
    time: NOON,
    level: 'info',
    message: 'hello',
    categories: ['Test'],
    id: randomUUID(),
    ...fields,
  };
}

/** Entries whose messages count from 0. They share a millisecond, and their ids are in no order. */
export function numberedEntries(count: number, fields: Partial<LogEntry> = {}) {
  return Array.from({ length: count }, (_, n) => entryWith({ message: String(n), ...fields }));
}

/** An entry with every field set. */
export const FULL_ENTRY: LogEntry = {
  time: NOON + 123,
  level: 'error',
  message: 'payment failed 💳',
  categories: ['Payments', 'Zürich'],
  activityId: '4bf92f35-77b3-4da6-a3ce-929d0e0e4736',
  spanId: '00f067aa0ba902b7',
  parentSpanId: 'b7ad6b7169203331',
  kind: 'stop',
  durationMs: 12.345,
  priority: 0,
  eventId: 42,
  title: 'Declined',
  properties: { order: { id: 17, lines: [1.5, null, true] }, note: 'it\'s "odd" \\ ?' },
  error: { name: 'Error', message: 'declined', stack: 'Error: declined\n    at pay', code: 'E42' },
  service: 'shop',
  host: 'web-1',
  pid: 4242,
  id: '0b7f6c1e-5d0a-4c55-9d52-000000000001',
};
