import { numberJson } from '../capture/bytes/write-number.js';
import { flatten, quote, toJson } from '../capture/json-text.js';
import { CapturedEntry, type EntryDetails, orderedFields } from './captured-entry.js';
import type { LogEntry } from './entry.js';
import type { Level } from './levels.js';

let second = NaN;
let secondText = '';

/**
 * Formats a time in ISO 8601, UTC. The part up to the second is cached, as `toISOString` is slow.
 */
export function isoTime(time: number): string {
  const milliseconds = ((time % 1000) + 1000) % 1000;
  if (time - milliseconds !== second) {
    secondText = new Date(time).toISOString().slice(0, -4);
    second = time - milliseconds;
  }
  return `${secondText}${String(Math.floor(milliseconds)).padStart(3, '0')}Z`;
}

let headTime = NaN;
let headLevel: Level | undefined;
let headText = '';

/** Returns a line up to its message's opening quote. Consecutive entries share this part. */
function head(time: number, level: Level): string {
  if (time !== headTime || level !== headLevel) {
    headText = flatten(`{"time":"${isoTime(time)}","level":"${level}","message":"`);
    headTime = time;
    headLevel = level;
  }
  return headText;
}

/** Returns the part of a line for the fields that few entries have. */
export function detailsJson(details: EntryDetails): string {
  const { parentSpanId, kind, durationMs, priority, eventId, title } = details;
  let json = '';
  if (parentSpanId !== undefined) json += `,"parentSpanId":${quote(parentSpanId)}`;
  if (kind !== undefined) json += kind === 'stop' ? ',"kind":"stop"' : ',"kind":"start"';
  if (durationMs !== undefined) json += `,"durationMs":${numberJson(durationMs)}`;
  if (priority !== undefined) json += `,"priority":${priority}`;
  if (eventId !== undefined) json += `,"eventId":${toJson(eventId)}`;
  if (title !== undefined) json += `,"title":${quote(title)}`;
  return json;
}

/** Returns the line without `id` and the closing brace. */
function openLine(entry: LogEntry): string {
  if (!(entry instanceof CapturedEntry)) {
    return toJson({ ...orderedFields(entry), time: isoTime(entry.time), id: undefined }).slice(
      0,
      -1,
    );
  }
  const { messageJson, ids, details, propertiesJson, errorJson } = entry;
  let line = head(entry.time, entry.level);
  line += messageJson === undefined ? `${entry.message}"` : messageJson.slice(1);
  line += entry.categoryList.json;
  if (ids !== undefined) line += ids.json;
  if (details !== undefined) line += detailsJson(details);
  if (propertiesJson !== '') line += `,"properties":{${propertiesJson}}`;
  if (errorJson !== undefined) line += `,"error":${errorJson}`;
  return line + entry.origin.json;
}

/**
 * Returns the JSON line of format version 1, with no line break. An ingested entry keeps its `id`.
 */
export function jsonLine(entry: LogEntry): string {
  if (entry instanceof CapturedEntry && entry.isIngested) return jsonLineWithId(entry);
  return `${openLine(entry)}}`;
}

/** Returns the JSON line with the entry's `id`, as it is spooled or sent. */
export function jsonLineWithId(entry: LogEntry): string {
  const id = entry instanceof CapturedEntry ? entry.idJson : quote(entry.id);
  return `${openLine(entry)},"id":${id}}`;
}

/** Returns the entry's properties as JSON, if it has any, without parsing them. */
export function propertiesJson(entry: LogEntry): string | undefined {
  if (!(entry instanceof CapturedEntry)) return entry.properties && toJson(entry.properties);
  return entry.propertiesJson === '' ? undefined : `{${entry.propertiesJson}}`;
}

/** Returns the entry's error as JSON, if it has one, without parsing it. */
export function errorJson(entry: LogEntry): string | undefined {
  return entry instanceof CapturedEntry ? entry.errorJson : entry.error && toJson(entry.error);
}
