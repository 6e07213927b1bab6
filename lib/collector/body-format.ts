import type { IncomingHttpHeaders } from 'node:http';
import { http } from '../cloudevents/bindings/http.js';
import { HttpRefusal } from '../serving/http-context.js';
import { eventRecords } from './event-records.js';
import type { ParseBudget } from './parse-budget.js';
import { type BodyRecord, jsonRecords, lineRecords } from './records.js';

const LINES = /^application\/(?:x-)?(?:ndjson|jsonl|json-?lines)$/;

/**
 * How to read a body with these headers. The types of a form are refused, so that no page on
 * another site can post to a collector that a browser can reach.
 */
export function bodyFormat(
  headers: IncomingHttpHeaders,
): (body: Buffer, budget: ParseBudget) => BodyRecord[] {
  if (http.isEvent({ headers })) return (body, budget) => eventRecords(headers, body, budget);
  const [type = ''] = (headers['content-type'] ?? '').toLowerCase().split(';', 1);
  if (LINES.test(type.trim())) return lineRecords;
  if (type.trim() === 'application/json') return jsonRecords;
  throw new HttpRefusal(415, 'Send application/x-ndjson, application/json or CloudEvents');
}
