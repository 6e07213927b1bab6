import type { LogEntry } from '../../core/entry/entry.js';
import { errorJson, isoTime, propertiesJson } from '../../core/entry/json-line.js';
import { type Column, type ColumnType, ENTRY_COLUMNS } from './columns.js';

/** An entry that is about to be inserted. */
export interface NewRow {
  readonly entry: LogEntry;
  readonly formatted: string | undefined;
}

/** A row as it is read: each column as text, so that no setting of the driver can change it. */
export type TextRow = Readonly<Record<string, string | null>>;

const REPLACEMENT = '\ufffd';

/** `JSON.stringify` escapes only lone surrogates. `\\` is matched so that it is skipped. */
const UNSTORABLE_ESCAPE = /\\(?:\\|u0000|ud[89a-f][\da-f]{2})/g;

/** Puts U+FFFD in place of what a database cannot store: NUL, and half of a surrogate pair. */
function storableText(text: string): string {
  if (!/[\0\ud800-\udfff]/.test(text)) return text;
  return text.replace(/[\0\p{Surrogate}]/gu, REPLACEMENT);
}

/** Like `storableText`, for JSON, in which those characters are escaped. */
function storableJson(json: string): string {
  if (!json.includes('\\u')) return json;
  return json.replace(UNSTORABLE_ESCAPE, (escape) => (escape === '\\\\' ? escape : REPLACEMENT));
}

/** Joins categories as `|one|two|`. They are lower-cased here, so the collation does not matter. */
function categoryKeys(categories: readonly string[]): string {
  return `|${categories.map((name) => name.toLowerCase()).join('|')}|`;
}

function valueOf(
  { entry, formatted }: NewRow,
  field: Column['field'],
): string | number | undefined {
  switch (field) {
    case 'time':
      return isoTime(entry.time);
    case 'formatted':
      return formatted;
    case 'categoryKeys':
      return categoryKeys(entry.categories);
    case 'properties':
      return propertiesJson(entry);
    case 'error':
      return errorJson(entry);
    case 'categories':
    case 'eventId':
      return JSON.stringify(entry[field]);
    default:
      return entry[field];
  }
}

/** Returns a row's value for a column, as text that a database can store. A time is in ISO 8601. */
export function columnText(row: NewRow, { field, type }: Column): string | undefined {
  const value = valueOf(row, field);
  if (typeof value !== 'string') return value?.toString();
  return type === 'json' ? storableJson(value) : storableText(value);
}

function parseValue(text: string, type: ColumnType): unknown {
  switch (type) {
    case 'time':
      return Date.parse(text);
    case 'number':
    case 'integer':
      return Number(text);
    case 'json':
      return JSON.parse(text);
    default:
      return text;
  }
}

export function entryOf(row: TextRow): LogEntry {
  const entry: Record<string, unknown> = {};
  for (const { name, field, type } of ENTRY_COLUMNS) {
    const text = row[name];
    if (typeof text === 'string') entry[field] = parseValue(text, type);
  }
  return entry as unknown as LogEntry;
}
