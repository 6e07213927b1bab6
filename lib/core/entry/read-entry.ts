import { LATEST_TIME } from '../capture/bytes/write-time.js';
import { nextEntryId } from './entry-id.js';
import type { LogEntry } from './entry.js';
import { LEVELS, parseLevel } from './levels.js';
import { MAX_NESTING, nestsTooDeep } from './nesting.js';

type Fields = Record<string, unknown>;
type Rule = readonly [field: keyof LogEntry, expected: string, test: (value: unknown) => boolean];

const MAX_NAME_LENGTH = 1024;
const MAX_CATEGORIES = 256;

const ISO_TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d{1,9})?(?:Z|[+-]\d\d:\d\d)$/;
const UUID = /^[\da-f]{8}-[\da-f]{4}-[\da-f]{4}-[\da-f]{4}-[\da-f]{12}$/;
const SPAN_ID = /^[\da-f]{16}$/;
const ENTRY_ID = /^[!-~]{1,64}$/;

const isText = (value: unknown): boolean => typeof value === 'string';
const isName = (value: unknown): boolean =>
  typeof value === 'string' && value.length <= MAX_NAME_LENGTH;
const isRecord = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value);
const isNames = (value: unknown): boolean =>
  Array.isArray(value) && value.length <= MAX_CATEGORIES && value.every(isName);
const matches =
  (pattern: RegExp) =>
  (value: unknown): boolean =>
    typeof value === 'string' && pattern.test(value);

const NAME = `text of up to ${MAX_NAME_LENGTH} characters`;

const OPTIONAL: readonly Rule[] = [
  ['activityId', 'a lower-case UUID', matches(UUID)],
  ['spanId', '16 hex digits', matches(SPAN_ID)],
  ['parentSpanId', '16 hex digits', matches(SPAN_ID)],
  ['kind', '"start" or "stop"', (value) => value === 'start' || value === 'stop'],
  ['durationMs', 'a number', Number.isFinite],
  ['priority', 'a number', Number.isFinite],
  ['eventId', 'a number or text', (value) => Number.isFinite(value) || isText(value)],
  ['title', 'text', isText],
  ['properties', 'an object', isRecord],
  [
    'error',
    'an object with a name and a message',
    (value) =>
      isRecord(value) && isText(value.name) && isText(value.message) && isText(value.stack ?? ''),
  ],
  ['service', NAME, isName],
  ['host', NAME, isName],
  ['pid', 'a whole number', Number.isSafeInteger],
  ['id', 'up to 64 printable characters', matches(ENTRY_ID)],
];

/** Whether `readEntry` accepts this value for the field. It does not check `time` and `level`. */
export function fitsField(field: keyof LogEntry, value: unknown): boolean {
  if (field === 'message') return isText(value);
  if (field === 'categories') return isNames(value);
  return OPTIONAL.find(([name]) => name === field)?.[2](value) ?? true;
}

/**
 * Checks data from outside, such as a parsed JSON line. Returns the entry, or an error message.
 * `time` may be ISO 8601 or epoch milliseconds. Unknown keys are left out, and a missing `id` is
 * generated.
 */
export function readEntry(data: unknown): LogEntry | string {
  if (!isRecord(data)) return 'an entry must be an object';
  const { time: given, message, categories } = data;
  const time = typeof given === 'string' && ISO_TIME.test(given) ? Date.parse(given) : given;
  if (typeof time !== 'number' || !(time >= 0 && time <= LATEST_TIME)) {
    return '"time" must be an ISO 8601 time or epoch milliseconds, from 1970 on';
  }
  const level = parseLevel(data.level);
  if (level === undefined) return `"level" must be one of ${LEVELS.join(', ')}`;
  if (typeof message !== 'string') return '"message" must be text';
  if (!isNames(categories)) {
    return `"categories" must be a list of up to ${MAX_CATEGORIES} names`;
  }

  const entry: Fields = { time: Math.floor(time), level, message, categories };
  for (const [field, expected, test] of OPTIONAL) {
    const value = data[field];
    if (value === undefined || value === null) continue;
    if (!test(value)) return `"${field}" must be ${expected}`;
    entry[field] = value;
  }
  entry.id ??= nextEntryId();
  return entry as unknown as LogEntry;
}

/** Parses one JSON line. Returns the entry, or an error message. */
export function readLine(line: string): LogEntry | string {
  if (nestsTooDeep(line)) return `nested more than ${MAX_NESTING} deep`;
  let data: unknown;
  try {
    data = JSON.parse(line);
  } catch {
    return 'not valid JSON';
  }
  return readEntry(data);
}
