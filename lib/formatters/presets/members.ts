import { quote } from '../../core/capture/json-text.js';
import { fieldsJson } from '../../core/entry/captured-entry.js';
import type { LogEntry } from '../../core/entry/entry.js';
import { propertiesJson } from '../../core/entry/json-line.js';

/** Returns `,"key":value`, or an empty string for a missing value. `key` must need no escaping. */
export function member(key: string, value: string | number | undefined): string {
  if (value === undefined) return '';
  return `,"${key}":${typeof value === 'string' ? quote(value) : value}`;
}

/** Returns the activity id as a W3C trace id, which is the form that tracing back ends use. */
export function traceIdOf({ activityId }: LogEntry): string | undefined {
  return activityId?.replaceAll('-', '');
}

export function categoriesMember(key: string, { categories }: LogEntry): string {
  return `,"${key}":[${categories.map(quote).join(',')}]`;
}

/** Returns the fields that no back end has a place for, under their own names. */
export function detailMembers(entry: LogEntry, { withEventId = true } = {}): string {
  const { parentSpanId, kind, durationMs, priority, title } = entry;
  const eventId = withEventId ? entry.eventId : undefined;
  if ((parentSpanId ?? kind ?? durationMs ?? priority ?? eventId ?? title) === undefined) return '';
  return fieldsJson({ parentSpanId, kind, durationMs, priority, eventId, title });
}

export function propertiesMember(entry: LogEntry): string {
  const json = propertiesJson(entry);
  return json === undefined ? '' : `,"properties":${json}`;
}
