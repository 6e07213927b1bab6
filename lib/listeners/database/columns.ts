import type { LogEntry } from '../../core/entry/entry.js';

/** The kind of value in a column. Each dialect maps it to an SQL type. */
export type ColumnType = 'id' | 'time' | 'word' | 'uuid' | 'text' | 'number' | 'integer' | 'json';

export interface Column {
  readonly name: string;
  /** The field of the entry, or the derived value, that fills the column. */
  readonly field: keyof LogEntry | 'categoryKeys' | 'formatted';
  readonly type: ColumnType;
  readonly required?: true;
}

/** The columns that an entry is read back from. */
export const ENTRY_COLUMNS: readonly Column[] = [
  { name: 'time', field: 'time', type: 'time', required: true },
  { name: 'level', field: 'level', type: 'word', required: true },
  { name: 'message', field: 'message', type: 'text', required: true },
  { name: 'categories', field: 'categories', type: 'json', required: true },
  { name: 'activity_id', field: 'activityId', type: 'uuid' },
  { name: 'span_id', field: 'spanId', type: 'word' },
  { name: 'parent_span_id', field: 'parentSpanId', type: 'word' },
  { name: 'kind', field: 'kind', type: 'word' },
  { name: 'duration_ms', field: 'durationMs', type: 'number' },
  { name: 'priority', field: 'priority', type: 'number' },
  { name: 'event_id', field: 'eventId', type: 'json' },
  { name: 'title', field: 'title', type: 'text' },
  { name: 'properties', field: 'properties', type: 'json' },
  { name: 'error', field: 'error', type: 'json' },
  { name: 'service', field: 'service', type: 'text' },
  { name: 'host', field: 'host', type: 'text' },
  { name: 'pid', field: 'pid', type: 'integer' },
  { name: 'id', field: 'id', type: 'id', required: true },
];

/** Every column that an insert fills, which is all but `seq`. */
export const COLUMNS: readonly Column[] = [
  ...ENTRY_COLUMNS,
  { name: 'category_keys', field: 'categoryKeys', type: 'text', required: true },
  { name: 'formatted', field: 'formatted', type: 'text' },
];

/** Returns a line of `CREATE TABLE` for each column. */
export function columnDefinitions(types: Readonly<Record<ColumnType, string>>): string[] {
  return COLUMNS.map(
    ({ name, type, required }) => `${name} ${types[type]}${required ? ' NOT NULL' : ''}`,
  );
}
