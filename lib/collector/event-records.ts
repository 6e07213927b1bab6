import type { IncomingHttpHeaders } from 'node:http';
import { http } from '../cloudevents/bindings/http.js';
import type { CloudEvent } from '../cloudevents/cloud-event.js';
import { CloudEventValidationError } from '../cloudevents/validation-error.js';
import { MAX_NESTING, nestsTooDeep } from '../core/entry/nesting.js';
import { eventToEntry } from '../messaging/entry-event.js';
import { HttpError } from '../serving/http-context.js';
import type { ParseBudget } from './parse-budget.js';
import { type BodyRecord, MAX_RECORDS } from './records.js';

/** The levels of nesting that a batch adds around an event's data: the list and the event. */
const BATCH_DEPTH = 2;

function reasonOf(error: unknown): string {
  if (error instanceof CloudEventValidationError) return error.message;
  throw error;
}

function recordOf(event: CloudEvent | CloudEventValidationError, index: number): BodyRecord {
  const line = index + 1;
  try {
    if (event instanceof CloudEventValidationError) throw event;
    return { line, entry: eventToEntry(event) };
  } catch (error) {
    return { line, reason: reasonOf(error) };
  }
}

/** Text that nests too deep is left to the binding, whose error message is more useful. */
function spendOn(text: string, budget: ParseBudget): void {
  if (nestsTooDeep(text, MAX_NESTING + BATCH_DEPTH)) return;
  budget.spend(text);
  // These bytes are parsed too, if the event says that they are JSON.
  for (const [, base64 = ''] of text.matchAll(/"data_base64"\s*:\s*"([^"]*)"/g)) {
    const data = Buffer.from(base64, 'base64').toString();
    if (!nestsTooDeep(data)) budget.spend(data);
  }
}

/**
 * The records of a CloudEvents message in any mode. Senders of events read only the status, so a
 * message with no good event in it is refused.
 */
export function eventRecords(
  headers: IncomingHttpHeaders,
  body: Buffer,
  budget: ParseBudget,
): BodyRecord[] {
  if (/json/i.test(headers['content-type'] ?? 'json')) spendOn(body.toString(), budget);
  // The body is within the collector's own limit, which may be over the binding's.
  const binding = http.with({
    maxBytes: body.length + 1,
    maxDepth: MAX_NESTING,
    maxEvents: MAX_RECORDS,
  });
  let records: BodyRecord[];
  try {
    records = binding.decodeEach({ headers, body }).map(recordOf);
  } catch (error) {
    throw new HttpError(400, reasonOf(error));
  }
  const [first] = records;
  if (first && 'reason' in first && records.every((record) => 'reason' in record)) {
    throw new HttpError(400, first.reason);
  }
  return records;
}
