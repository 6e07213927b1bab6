import { LATEST_TIME } from '../../../core/capture/bytes/write-time.js';
import { errorParts } from '../../../core/capture/errors.js';
import type { LogEntry } from '../../../core/entry/entry.js';
import { type Level, LEVELS, parseLevel } from '../../../core/entry/levels.js';
import { fitsField } from '../../../core/entry/read-entry.js';
import { type Fields, fieldsOf, isFields } from '../lines/json-object.js';
import { withoutColours } from '../lines/raw-text.js';

/** winston's npm and syslog levels that `parseLevel` does not know. */
const LEVEL_NAMES = new Map<string, Level>([
  ['silly', 'verbose'],
  ['http', 'debug'],
  ['notice', 'info'],
  ['crit', 'fatal'],
  ['alert', 'fatal'],
  ['emerg', 'fatal'],
]);

/** Keys of the `pino` format that are named as an entry's fields. */
const DETAILS = ['parentSpanId', 'kind', 'durationMs', 'priority', 'eventId', 'title'] as const;

const TIME =
  /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)(?:[.,:](\d{1,9}))? ?(?:(Z)|([+-]\d\d):?(\d\d))?$/;

const isText = (value: unknown): value is string => typeof value === 'string';

/** A custom level of pino's counts as the standard one below it. */
function levelOf(level: unknown): Level | undefined {
  if (typeof level === 'number') return level < 70 ? LEVELS[Math.floor(level / 10) - 1] : undefined;
  if (!isText(level)) return undefined;
  const name = withoutColours(level).toLowerCase();
  return parseLevel(name) ?? LEVEL_NAMES.get(name);
}

/** Epoch milliseconds or seconds, or a date with the year first. Without a zone it is local. */
export function timeOf(given: unknown): number | undefined {
  let time = isText(given) && /^\d{10,13}(?:\.\d+)?$/.test(given) ? Number(given) : given;
  if (isText(time)) {
    const [, day, clock, fraction = '0', utc = '', hours, minutes] = TIME.exec(time) ?? [];
    time = day && Date.parse(`${day}T${clock}.${fraction}${hours ? `${hours}:${minutes}` : utc}`);
  } else if (typeof time === 'number' && time >= 1e9 && time < 1e10) {
    time = Math.round(time * 1000);
  }
  return typeof time === 'number' && time >= 0 && time <= LATEST_TIME ? time : undefined;
}

/** A trace id, perhaps at the end of a resource name, as a UUID. */
export function activityIdOf(trace: unknown): string | undefined {
  if (!isText(trace)) return undefined;
  return /^([\da-f]{8})([\da-f]{4})([\da-f]{4})([\da-f]{4})([\da-f]{12})$/
    .exec(trace.slice(-32))
    ?.slice(1)
    .join('-');
}

/**
 * Moves a line's members into an entry's fields. These loggers mix their own keys with the user's,
 * so a member that does not fit its field is not an error: it stays a property.
 */
class Conversion {
  readonly fields: Fields = {};
  private readonly used = new Set(['level']);

  constructor(private readonly line: Fields) {
    this.fields.level = levelOf(line.level);
  }

  /**
   * Fills the field from the key, unless it is filled. `convert` returns `undefined` to skip it.
   */
  move(key: string, field: keyof LogEntry, convert = (value: unknown): unknown => value): void {
    if (this.line[key] === undefined || this.fields[field] !== undefined) return;
    const value = convert(this.line[key]);
    if (value === undefined || !fitsField(field, value)) return;
    this.fields[field] = value;
    this.used.add(key);
  }

  drop(key: string): void {
    this.used.add(key);
  }

  /** Moves the members that all these loggers share, and turns the rest into properties. */
  finish(): Fields {
    const { fields } = this;
    for (const key of ['time', 'timestamp', '@timestamp']) this.move(key, 'time', timeOf);
    this.move('context', 'categories', (name) => [name]);
    this.move('trace_id', 'activityId', activityIdOf);
    this.move('span_id', 'spanId');
    this.move('hostname', 'host');
    this.move('pid', 'pid');
    const rest = Object.entries(this.line).filter(([key]) => !this.used.has(key));
    const properties = { ...Object.fromEntries(rest), ...fieldsOf(fields.properties) };
    fields.properties = Object.keys(properties).length > 0 ? properties : undefined;
    fields.message ??= '';
    fields.categories ??= [];
    return fields;
  }
}

function pinoError(err: unknown): Fields {
  const { type, ownType, ...rest } = fieldsOf(err);
  return { name: type, ...rest, ...(ownType !== undefined && { type: ownType }) };
}

function fromPino(line: Fields): Fields {
  const conversion = new Conversion(line);
  if (line.audit === true && conversion.fields.level !== undefined) {
    conversion.fields.level = 'audit';
    conversion.drop('audit');
  }
  conversion.move('msg', 'message');
  conversion.move('message', 'message');
  conversion.move('categories', 'categories');
  // The `pino` format repeats the first category there.
  if ((conversion.fields.categories as unknown[] | undefined)?.[0] === line.context) {
    conversion.drop('context');
  }
  conversion.move('name', 'service');
  conversion.move('err', 'error', pinoError);
  conversion.move('properties', 'properties');
  for (const key of DETAILS) conversion.move(key, key);
  return conversion.finish();
}

/** Nest's `ConsoleLogger` writes the same keys as winston, and its `params` beside them. */
function fromWinston(line: Fields): Fields {
  const conversion = new Conversion(line);
  if (typeof line.timestamp === 'number') conversion.move('params', 'properties');
  // An object that was logged alone is under `message`.
  conversion.move('message', 'properties');
  if (!isFields(line.message) || conversion.fields.properties !== line.message) {
    conversion.move('message', 'message', (value) =>
      isText(value) ? value : JSON.stringify(value),
    );
  }
  conversion.move('timestamp', 'time', timeOf);
  conversion.move('context', 'categories', (name) => [name]);
  conversion.move('label', 'categories', (name) => [name]);
  conversion.move('service', 'service');
  conversion.move('error', 'error');
  conversion.move('stack', 'error', (value) => {
    // nest-winston puts the stack in a list.
    const stack: unknown = Array.isArray(value) && value.length === 1 ? value[0] : value;
    return isText(stack) ? errorParts(stack) : undefined;
  });
  return conversion.finish();
}

/**
 * Converts a line of pino, winston or Nest's `ConsoleLogger` to the keys of the `json` format. Its
 * `time` is absent if the line has none that can be read.
 */
export function fromLogger(line: Fields): Fields {
  const isWinston =
    isText(line.level) &&
    line.message !== undefined &&
    line.msg === undefined &&
    (line.timestamp !== undefined || line.time === undefined);
  return isWinston ? fromWinston(line) : fromPino(line);
}
