import { quote } from '../../core/capture/json-text.js';
import type { LogEntry } from '../../core/entry/entry.js';
import { isoTime } from '../../core/entry/json-line.js';
import { errorText } from '../error-text.js';
import { closedRequest } from '../request.js';
import { categoriesMember, detailMembers, member, propertiesMember, traceIdOf } from './members.js';

function requestMembers(entry: LogEntry): string {
  const request = closedRequest(entry);
  if (request === undefined) return '';
  return (
    member('http.request.method', request.method) +
    member('http.response.status_code', request.status) +
    member('url.original', request.url)
  );
}

function errorMembers({ error }: LogEntry): string {
  if (error === undefined) return '';
  const { name, message, code } = error;
  const hasCode = typeof code === 'string' || typeof code === 'number';
  return (
    member('error.type', name) +
    member('error.message', message) +
    member('error.code', hasCode ? String(code) : undefined) +
    member('error.stack_trace', errorText(error))
  );
}

/** The `ecs` format: Elastic Common Schema. The first three keys are in its required order. */
export function ecsLine(entry: LogEntry): string {
  const { durationMs, eventId } = entry;
  return (
    `{"@timestamp":"${isoTime(entry.time)}","log.level":"${entry.level}"` +
    `,"message":${quote(entry.message)},"ecs.version":"8.11.0"` +
    member('log.logger', entry.categories[0]) +
    categoriesMember('tags', entry) +
    member('trace.id', traceIdOf(entry)) +
    member('span.id', entry.spanId) +
    member('event.duration', durationMs === undefined ? undefined : Math.round(durationMs * 1e6)) +
    member('event.code', eventId === undefined ? undefined : String(eventId)) +
    requestMembers(entry) +
    errorMembers(entry) +
    member('service.name', entry.service) +
    member('event.dataset', entry.service) +
    member('host.hostname', entry.host) +
    member('process.pid', entry.pid) +
    // Elasticsearch refuses a field that is a number in one entry and text in the next.
    detailMembers(entry, { withEventId: false }) +
    `${propertiesMember(entry)}}`
  );
}
