import { quote, toJson } from '../../core/capture/json-text.js';
import { fieldsJson } from '../../core/entry/captured-entry.js';
import type { LogEntry } from '../../core/entry/entry.js';
import { propertiesJson } from '../../core/entry/json-line.js';
import type { Level } from '../../core/entry/levels.js';
import { categoriesMember, detailMembers, member, traceIdOf } from './members.js';

/** pino has no audit level, and anything above 50 would page someone. */
const PINO_LEVELS: Readonly<Record<Level, number>> = {
  verbose: 10,
  debug: 20,
  info: 30,
  warn: 40,
  error: 50,
  fatal: 60,
  audit: 30,
};

/** The keys of a pino line that are not the user's. */
const PINO_KEYS: readonly string[] = [
  ...['level', 'time', 'pid', 'hostname', 'name', 'audit', 'context', 'categories'],
  ...['trace_id', 'span_id', 'parentSpanId', 'kind', 'durationMs', 'priority', 'eventId', 'title'],
  ...['properties', 'err', 'msg'],
];

let reservedKey: RegExp | undefined;

/** Properties go at the top level, as in pino. One with a reserved key goes under `properties`. */
function propertyMembers(entry: LogEntry): string {
  const json = propertiesJson(entry);
  if (json === undefined || json === '{}') return '';
  reservedKey ??= new RegExp(`"(?:${PINO_KEYS.join('|')})":`);
  if (!reservedKey.test(json)) return `,${json.slice(1, -1)}`;
  const all = Object.entries(entry.properties ?? {});
  const clashing = all.filter(([key]) => PINO_KEYS.includes(key));
  const free = fieldsJson(Object.fromEntries(all.filter(([key]) => !PINO_KEYS.includes(key))));
  if (clashing.length === 0) return free;
  return `${free},"properties":${toJson(Object.fromEntries(clashing))}`;
}

function errMember({ error }: LogEntry): string {
  if (error === undefined) return '';
  const { name, message, type, ...rest } = error;
  // An error's own `type` would take the place of its class's name.
  return `,"err":${toJson({ type: name, message, ...rest, ...(type !== undefined && { ownType: type }) })}`;
}

/** The `pino` format: a line that pino-pretty and pino's transports read. */
export function pinoLine(entry: LogEntry): string {
  return (
    `{"level":${PINO_LEVELS[entry.level]},"time":${entry.time}` +
    member('pid', entry.pid) +
    member('hostname', entry.host) +
    member('name', entry.service) +
    (entry.level === 'audit' ? ',"audit":true' : '') +
    member('context', entry.categories[0]) +
    (entry.categories.length > 1 ? categoriesMember('categories', entry) : '') +
    member('trace_id', traceIdOf(entry)) +
    member('span_id', entry.spanId) +
    detailMembers(entry) +
    propertyMembers(entry) +
    errMember(entry) +
    `,"msg":${quote(entry.message)}}`
  );
}
