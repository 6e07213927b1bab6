import type { LogEntry } from '../../lib/core/entry/entry.js';
import { ListenerSink } from '../../lib/core/sinks/listener-sink.js';
import type { Settings } from '../../lib/core/writer/settings.js';
import { recordingWriter } from '../support/writers.js';

export const ACTIVITY = '4bf92f35-77b3-4da6-a3ce-929d0e0e4736';
export const TRACE_ID = ACTIVITY.replaceAll('-', '');
export const TIME = Date.parse('2026-03-01T14:05:09.042Z');

/** What a terminal or an editor would act on, the line feed aside. */
// eslint-disable-next-line no-control-regex -- these are what the tests look for
export const UNSAFE = /[\0-\t\v-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]/;

/** An entry as plain data, as the command line reads it. */
export function entry(fields: Partial<LogEntry> = {}): LogEntry {
  const base = { level: 'info', message: 'order accepted', categories: ['Orders'] } as const;
  return { time: TIME, ...base, id: 'id-1', ...fields };
}

/** A request's closing entry. */
export function closing(properties: LogEntry['properties'] = {}, fields: Partial<LogEntry> = {}) {
  return entry({
    message: 'POST /orders 201',
    categories: ['Http'],
    activityId: ACTIVITY,
    spanId: '00f067aa0ba902b7',
    kind: 'stop',
    durationMs: 12.5,
    properties: { method: 'POST', url: '/orders', route: '/orders', status: 201, ...properties },
    ...fields,
  });
}

/** A writer whose `captured` entries are as built-in listeners get them, values held as JSON. */
export function capturingWriter(settings: Partial<Settings> = {}) {
  const captured: LogEntry[] = [];
  const made = recordingWriter({ level: 'verbose', ...settings }, (context) => {
    const sink = new ListenerSink({ write: () => undefined }, context);
    return Object.assign(sink, {
      write: (each: LogEntry) => void captured.push(each),
      ingest: (all: readonly LogEntry[]) => void captured.push(...all),
    });
  });
  return { ...made, captured };
}
