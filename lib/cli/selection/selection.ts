import { queryTest } from '../../core/entry/entry-query.js';
import type { Filter, LogEntry } from '../../core/entry/entry.js';
import { LEVELS, parseLevel } from '../../core/entry/levels.js';
import { valueText } from '../../core/entry/printable.js';
import { errorText } from '../../formatters/error-text.js';
import { invalidValue, suggestion } from '../../schema/messages.js';
import { CommandError } from '../command-error.js';
import { type Criteria, type Prefilter, prefilterFor } from '../input/records/prefilter.js';
import { parseTime } from './parse-time.js';

/** The options that select entries, as `parseArgs` needs them. */
export const SELECTION_OPTIONS = {
  level: { type: 'string', short: 'l' },
  category: { type: 'string', short: 'c', multiple: true },
  activity: { type: 'string', short: 'a' },
  since: { type: 'string' },
  until: { type: 'string' },
  grep: { type: 'string', short: 'g' },
} as const;

/** The options that choose entries, as they were typed. */
export interface SelectionOptions {
  readonly level?: string;
  readonly category?: readonly string[];
  readonly activity?: string;
  readonly since?: string;
  readonly until?: string;
  readonly grep?: string;
}

/** The tests that the options compile to. */
export interface Selection {
  /** Whether any option was given. */
  readonly hasCriteria: boolean;
  readonly matchesEntry: Filter;
  /** Recognises most of the lines that `matchesEntry` would refuse, without parsing them. */
  readonly canSkip: Prefilter | undefined;
  /** Tests a line that is not an entry. It has no fields, so only `--grep` can match it. */
  readonly matchesText: (text: string) => boolean;
}

/** Searches in any letter case for the text itself and, if it is valid, the regular expression. */
function textTest(pattern: string): (text: string) => boolean {
  const literal = pattern.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&');
  let expression = new RegExp(literal, 'i');
  try {
    if (literal !== pattern) expression = new RegExp(`${pattern}|${literal}`, 'i');
  } catch {
    // It is not a valid regular expression, such as `total (net`.
  }
  return (text) => expression.test(text);
}

function mentions(entry: LogEntry, found: (text: string) => boolean): boolean {
  const { message, title, categories, properties = {}, error } = entry;
  return (
    found(message) ||
    (title !== undefined && found(title)) ||
    categories.some(found) ||
    Object.entries(properties).some(([key, value]) => found(`${key}=${valueText(value)}`)) ||
    (error !== undefined && found(errorText(error)))
  );
}

function parseCriteria({
  level,
  category,
  activity,
  since,
  until,
  grep,
}: SelectionOptions): Criteria {
  const parsed = parseLevel(level);
  if (level !== undefined && !parsed) {
    throw new CommandError(`--level: ${invalidValue(level, 'a level', suggestion(level, LEVELS))}`);
  }
  const from = since === undefined ? undefined : parseTime('--since', since);
  const to = until === undefined ? undefined : parseTime('--until', until);
  if ((from ?? -Infinity) > (to ?? Infinity)) {
    throw new CommandError('--since is later than --until, so nothing could match');
  }
  return {
    level: parsed,
    since: from,
    until: to,
    categories: category?.flatMap((each) => each.split(',')).map((name) => name.trim()),
    activity: activity === undefined ? undefined : activityPrefix(activity),
    grep,
  };
}

function fieldTests({ level, since, until, categories, activity }: Criteria): Filter[] {
  const tests: Filter[] = [];
  if ((level ?? since ?? until) !== undefined) tests.push(queryTest({ level, since, until }));
  if (categories !== undefined) {
    const each = categories.map((category) => queryTest({ category }));
    tests.push((entry) => each.some((test) => test(entry)));
  }
  if (activity !== undefined) {
    tests.push((entry) => entry.activityId?.startsWith(activity) === true);
  }
  return tests;
}

/** Compiles the options. Throws a `CommandError` for one that cannot be read. */
export function selectionOf(options: SelectionOptions): Selection {
  const criteria = parseCriteria(options);
  const tests = fieldTests(criteria);
  const needsFields = tests.length > 0;
  const found = options.grep === undefined ? undefined : textTest(options.grep);
  if (found) tests.push((entry) => mentions(entry, found));
  return {
    hasCriteria: tests.length > 0,
    matchesEntry: (entry) => tests.every((test) => test(entry)),
    canSkip: prefilterFor(criteria),
    matchesText: (text) => !needsFields && (found?.(text) ?? true),
  };
}

const TRACEPARENT = /^[\da-f]{2}-([\da-f]{32})-[\da-f]{16}-[\da-f]{2}$/;

/**
 * The start of an activity id as entries spell it. It may be given in any letter case, without its
 * hyphens as tracing back ends show it, or as a whole `traceparent`.
 */
export function activityPrefix(given: string): string {
  const text = given.trim().toLowerCase();
  const digits = TRACEPARENT.exec(text)?.[1] ?? text.replaceAll('-', '');
  if (!/^[\da-f]{1,32}$/.test(digits)) {
    const advice = 'give the id or its first digits, like 4bf92f35';
    throw new CommandError(invalidValue(given, 'an activity id', advice));
  }
  const groups = /^(.{1,8})(.{0,4})(.{0,4})(.{0,4})(.*)$/.exec(digits) ?? [];
  return groups.slice(1).filter(Boolean).join('-');
}
