import { createHash } from 'node:crypto';
import { canonicalText } from '../cloudevents/attribute-values.js';
import { CloudEvent } from '../cloudevents/cloud-event.js';
import { Draft } from '../cloudevents/draft.js';
import { Payload } from '../cloudevents/payload.js';
import { invalid } from '../cloudevents/validation-error.js';
import type { LogEntry } from '../core/entry/entry.js';
import { isoTime, jsonLineWithId } from '../core/entry/json-line.js';
import { type Level, parseLevel, SEVERITY_NUMBERS } from '../core/entry/levels.js';
import { readEntry } from '../core/entry/read-entry.js';
import { parseActivityId, toActivityId } from '../tracing/ids.js';
import { parseTraceContext, traceHeaders } from '../tracing/trace-context.js';

/** The `type` of an event that carries a log entry. Its data is the JSON line of that version. */
export const ENTRY_EVENT_TYPE = 'logwright.entry.v1';

const ANY_VERSION = /^logwright\.entry\.v\d+$/;
const SAMPLED = 1;
const LONGEST_NAME = 1024;

/** OpenTelemetry gives each of these four numbers, from 1 up. */
const LEVEL_RANGES = ['verbose', 'debug', 'info', 'warn', 'error', 'fatal'] as const;

/** An entry as an event. `source` defaults to `/logwright/` and the entry's service. */
export function entryToEvent(entry: LogEntry, source: string = sourceOf(entry)): CloudEvent {
  const { activityId, spanId, level } = entry;
  const draft = new Draft();
  draft.set('specversion', '1.0');
  draft.set('id', entry.id);
  draft.set('source', source);
  draft.set('type', ENTRY_EVENT_TYPE);
  draft.set('time', isoTime(entry.time));
  draft.set('datacontenttype', 'application/json');
  draft.set('severitytext', level.toUpperCase());
  draft.set('severitynumber', SEVERITY_NUMBERS[level]);
  draft.set('correlationid', activityId);
  draft.set('partitionkey', activityId);
  if (activityId && spanId) {
    draft.set('traceparent', traceHeaders({ activityId, spanId, flags: SAMPLED }).traceparent);
  }
  // The line is JSON already, so it is neither parsed nor serialised again.
  draft.setPayload(Payload.json(jsonLineWithId(entry)));
  return new CloudEvent(draft);
}

/**
 * The entry that an event carries, or for any other event an entry that describes it. The same
 * event always gives the same `id`. Throws a `CloudEventValidationError` if a carried entry is bad.
 */
export function eventToEntry(event: CloudEvent): LogEntry {
  const ours = event.type === ENTRY_EVENT_TYPE;
  if (!ours && ANY_VERSION.test(event.type)) {
    throw invalid('type', `this release reads ${ENTRY_EVENT_TYPE}, not ${event.type}`);
  }
  const entry = readEntry(ours ? carried(event) : described(event));
  if (typeof entry === 'string') throw invalid('data', entry);
  return entry;
}

function sourceOf({ service }: LogEntry): string {
  // Through a Buffer, because `encodeURIComponent` throws on half a surrogate pair.
  return service
    ? `/logwright/${encodeURIComponent(Buffer.from(service).toString())}`
    : '/logwright';
}

function carried(event: CloudEvent): unknown {
  const { data } = event;
  const lacksId = typeof data === 'object' && data !== null && !('id' in data && data.id);
  return lacksId ? { ...data, id: stableId(event) } : data;
}

function described(event: CloudEvent): unknown {
  const { type, subject, extensions } = event;
  const { data, data_base64: dataBase64, ...attributes } = event.toJSON();
  const span = parseTraceContext(extensions.traceparent);
  const stated = typeof data === 'object' && data !== null && 'message' in data && data.message;
  return {
    time: timeOf(event),
    level: levelOf(event),
    message: typeof stated === 'string' ? stated : subject ? `${type} ${subject}` : type,
    categories: [type.slice(0, LONGEST_NAME), 'CloudEvent'],
    activityId: span?.activityId ?? parseActivityId(extensions.correlationid),
    spanId: span?.spanId,
    properties: { event: attributes, data, dataBase64 },
    service: event.source.slice(0, LONGEST_NAME),
    id: stableId(event),
  };
}

/** The event's time, or now if it has none that an entry can hold. */
function timeOf({ time = '' }: CloudEvent): number {
  // `Date.parse` refuses a leap second.
  const parsed = Date.parse(time.toUpperCase().replace(/:60(?=[.Z+-])/, ':59'));
  return parsed >= 0 && parsed < Date.UTC(10_000, 0) ? parsed : Date.now();
}

function levelOf({ extensions: { severitytext, severitynumber = 0 } }: CloudEvent): Level {
  const number = Math.min(Number(canonicalText(severitynumber)), 24);
  return parseLevel(severitytext) ?? LEVEL_RANGES[Math.floor((number - 1) / 4)] ?? 'info';
}

/** An event's id is unique only together with its source, so the entry's is a digest of both. */
function stableId({ source, id }: CloudEvent): string {
  return toActivityId(createHash('sha256').update(`${source} ${id}`).digest('hex'));
}
