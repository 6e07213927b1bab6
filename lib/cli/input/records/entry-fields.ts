import { type Level, LEVELS } from '../../../core/entry/levels.js';
import { GCP_SEVERITIES } from '../../../formatters/presets/gcp.js';
import { type Fields, fieldsOf, isFields } from '../lines/json-object.js';
import { activityIdOf, fromLogger } from './other-loggers.js';

function levelOf<Value>(table: Readonly<Record<Level, Value>>, value: unknown): Level | undefined {
  // Where two levels share a value, the common one is meant.
  return (['info', 'debug', ...LEVELS] as const).find((level) => table[level] === value);
}

function fromEcs(line: Fields): Fields {
  const { 'error.type': name, 'error.message': message, 'error.stack_trace': stack } = line;
  return {
    ...line,
    time: line['@timestamp'],
    level: line['log.level'],
    categories: line.tags ?? [],
    activityId: activityIdOf(line['trace.id']),
    spanId: line['span.id'],
    eventId: line['event.code'],
    error: name === undefined ? undefined : withStack({ name, message }, stack),
    service: line['service.name'],
    host: line['host.hostname'],
    pid: line['process.pid'],
  };
}

function fromGcp(line: Fields): Fields {
  return {
    ...line,
    level: levelOf(GCP_SEVERITIES, line.severity),
    categories: line.categories ?? [],
    activityId: activityIdOf(line['logging.googleapis.com/trace']),
    spanId: line['logging.googleapis.com/spanId'],
    error: line.error === undefined ? undefined : withStack(fieldsOf(line.error), line.stack_trace),
    service: fieldsOf(line.serviceContext).service,
  };
}

/** These presets write a trace even for an error that has only a name and a message. */
function withStack(error: Fields, stack: unknown): Fields {
  return typeof stack === 'string' && stack.includes('\n') ? { ...error, stack } : error;
}

/** Whether the line is in our `json` format, and not another logger's with a key `categories`. */
function isOwn({ level, categories, time, timestamp, message, msg }: Fields): boolean {
  const hasOtherKeys =
    (time === undefined && timestamp !== undefined) || (message === undefined && msg !== undefined);
  return typeof level === 'string' && Array.isArray(categories) && !hasOtherKeys;
}

/** A line converted to the keys of the `json` format, not yet checked. */
export interface Converted {
  readonly fields: Fields;
  /** It is from a logger that can be set to write no time. */
  readonly mayLackTime?: boolean;
}

/** Converts a line of any format that is read. Others stay as they are. */
export function entryFields(line: Fields): Converted {
  if (isOwn(line)) return { fields: line };
  if (line.level !== undefined) {
    const mayLackTime = line.msg !== undefined || line.message !== undefined;
    return { fields: fromLogger(line), mayLackTime };
  }
  if (line['log.level'] !== undefined) return { fields: fromEcs(line) };
  if (line.severity !== undefined) return { fields: fromGcp(line) };
  // winston's `logstash` format
  const { '@fields': rest, '@message': message, '@timestamp': timestamp } = line;
  if (!isFields(rest)) return { fields: line };
  return { fields: fromLogger({ ...rest, message, timestamp }), mayLackTime: true };
}
