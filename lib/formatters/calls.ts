// Reads what the instruments write: the entries of queries and outgoing calls, and their sums.
import type { LogEntry, LogValue } from '../core/entry/entry.js';
import { readableDuration } from './pretty/duration.js';

/** A statement that one activity runs this often is a likely N+1. */
export const MANY_TIMES = 10;

/** The first category of a query or an outgoing call. */
export type CallCategory = 'Sql' | 'Redis' | 'HttpClient';

/** A statement that a closing entry names as a likely N+1. */
export interface RepeatedQuery {
  readonly statement: string;
  readonly count: number;
  readonly durationMs: number;
}

/** What a closing entry says of its activity's queries and calls. */
export interface CallSums {
  /** Such as `25 queries in 12.5 ms`. */
  readonly texts: readonly string[];
  readonly repeated: readonly RepeatedQuery[];
  /** The properties that these were read from. */
  readonly keys: readonly string[];
}

/** Returns the kind of call that `entry` starts or stops, or `undefined` for any other entry. */
export function callCategory({ kind, categories, message }: LogEntry): CallCategory | undefined {
  const [first] = categories;
  // A scope that the app itself gave one of these names has it as its message too.
  if (kind === undefined || first === message) return undefined;
  return first === 'Sql' || first === 'Redis' || first === 'HttpClient' ? first : undefined;
}

/** Returns the whole statement of a query's `stop` entry, or `undefined` for any other entry. */
export function statementOf(entry: LogEntry): string | undefined {
  if (entry.kind !== 'stop' || callCategory(entry) === undefined) return undefined;
  const statement = entry.properties?.['statement'];
  return typeof statement === 'string' ? statement : undefined;
}

/** Returns the properties of a query or a call that only repeat its message. */
export function keysInMessage(entry: LogEntry): string[] {
  const category = callCategory(entry);
  if (category === undefined) return [];
  const { message, properties: { statement, method, url, status } = {} } = entry;
  if (category !== 'HttpClient') {
    return statement === message || message.includes('…') ? ['statement'] : [];
  }
  const words: unknown[] = message.split(' ');
  return [
    ...(words.includes(method) ? ['method'] : []),
    ...(typeof url === 'string' && words.includes(url.replace(/^https?:\/\//, '')) ? ['url'] : []),
    ...(typeof status === 'number' && words.includes(String(status)) ? ['status'] : []),
  ];
}

/** `1,024`. It does not use `Intl`, which is slow to load. */
export function countText(count: number): string {
  return String(count).replace(/\B(?=(?:\d{3})+$)/g, ',');
}

const SUMS = [
  ['queries', 'queryMs', 'query'],
  ['calls', 'callMs', 'call'],
] as const;

function isRepeatedQuery(value: LogValue): value is LogValue & RepeatedQuery {
  const { statement, count, durationMs } = (value ?? {}) as Partial<RepeatedQuery>;
  return typeof statement === 'string' && Number.isInteger(count) && typeof durationMs === 'number';
}

/** Reads the sums of a `stop` entry. A property of the app's with another shape is left alone. */
export function callSums({ properties = {} }: LogEntry): CallSums {
  const texts: string[] = [];
  const keys: string[] = [];
  for (const [many, time, one] of SUMS) {
    const [count, ms] = [properties[many], properties[time]];
    if (typeof count !== 'number' || typeof ms !== 'number') continue;
    texts.push(`${countText(count)} ${count === 1 ? one : many} in ${readableDuration(ms)}`);
    keys.push(many, time);
  }
  const listed = properties['repeatedQueries'];
  const all = Array.isArray(listed) ? (listed as LogValue[]) : [];
  if (all.length === 0 || !all.every(isRepeatedQuery)) return { texts, repeated: [], keys };
  return { texts, repeated: all, keys: [...keys, 'repeatedQueries'] };
}
