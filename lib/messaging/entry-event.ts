import { createHash } from 'node:crypto';
import { canonicalText } from '../cloudevents/attribute-values.js';
import { CloudEvent } from '../cloudevents/cloud-event.js';
import { EventDraft } from '../cloudevents/draft.js';
import { Payload } from '../cloudevents/payload.js';
import { validationError } from '../cloudevents/validation-error.js';
import type { LogEntry } from '../core/entry/entry.js';
import { isoTime, jsonLineWithId } from '../core/entry/json-line.js';
import { type Level, parseLevel, SEVERITY_NUMBERS } from '../core/entry/levels.js';
import { readEntry } from '../core/entry/read-entry.js';
import { parseActivityId, toActivityId } from '../tracing/ids.js';
import { parseTraceContext, traceHeaders } from '../tracing/trace-context.js';

/** The `type` of an event that carries a log entry. Its data is the entry's JSON line. */
export const ENTRY_EVENT_TYPE = 'logwright.entry.v1';

const ANY_VERSION = /^logwright\.entry\.v\d+$/;
const SAMPLED = 1;
const MAX_NAME_LENGTH = 1024;

/** In OpenTelemetry, each of these levels has four severity numbers, starting at 1. */
const LEVEL_RANGES = ['verbose', 'debug', 'info', 'warn', 'error', 'fatal'] as const;

/** Converts an entry to an event. `source` defaults to `/logwright/` and the entry's service. */
export function entryToEvent(entry: LogEntry, source: string = sourceOf(entry)): CloudEvent {
  const { activityId, spanId, level } = entry;
  const draft = new EventDraft();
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
 * Returns the entry that an event carries. For any other event, returns an entry that describes it.
 * The same event always gets the same `id`. Throws a `CloudEventValidationError` if the entry in
 * the event is invalid.
 */
export function eventToEntry(event: CloudEvent): LogEntry {
  const holdsEntry = event.type === ENTRY_EVENT_TYPE;
  if (!holdsEntry && ANY_VERSION.test(event.type)) {
    throw validationError('type', `this release reads ${ENTRY_EVENT_TYPE}, not ${event.type}`);
  }
  const entry = readEntry(holdsEntry ? recordInData(event) : recordAboutEvent(event));
  if (typeof entry === 'string') throw validationError('data', entry);
  return entry;
}

function sourceOf({ service }: LogEntry): string {
  // The Buffer replaces lone surrogates, for which `encodeURIComponent` would throw.
  return service
    ? `/logwright/${encodeURIComponent(Buffer.from(service).toString())}`
    : '/logwright';
}

function recordInData(event: CloudEvent): unknown {
  const { data } = event;
  const lacksId = typeof data === 'object' && data !== null && !('id' in data && data.id);
  return lacksId ? { ...data, id: stableId(event) } : data;
}

function recordAboutEvent(event: CloudEvent): unknown {
  const { type, subject, extensions } = event;
  const { data, data_base64: dataBase64, ...attributes } = event.toJSON();
  const span = parseTraceContext(extensions.traceparent);
  const dataMessage =
    typeof data === 'object' && data !== null && 'message' in data && data.message;
  return {
    time: timeOf(event),
    level: levelOf(event),
    message: typeof dataMessage === 'string' ? dataMessage : subject ? `${type} ${subject}` : type,
    categories: [type.slice(0, MAX_NAME_LENGTH), 'CloudEvent'],
    activityId: span?.activityId ?? parseActivityId(extensions.correlationid),
    spanId: span?.spanId,
    properties: { event: attributes, data, dataBase64 },
    service: event.source.slice(0, MAX_NAME_LENGTH),
    id: stableId(event),
  };
}

/** Returns the event's time, or the current time if that is missing or out of an entry's range. */
function timeOf({ time = '' }: CloudEvent): number {
  // `Date.parse` refuses a leap second.
  const parsed = Date.parse(time.toUpperCase().replace(/:60(?=[.Z+-])/, ':59'));
  return parsed >= 0 && parsed < Date.UTC(10_000, 0) ? parsed : Date.now();
}

function levelOf({ extensions: { severitytext, severitynumber = 0 } }: CloudEvent): Level {
  const number = Math.min(Number(canonicalText(severitynumber)), 24);
  return parseLevel(severitytext) ?? LEVEL_RANGES[Math.floor((number - 1) / 4)] ?? 'info';
}

/** An event's id is unique only within its source, so the entry's id is a hash of both. */
function stableId({ source, id }: CloudEvent): string {
  return toActivityId(createHash('sha256').update(`${source} ${id}`).digest('hex'));
}
