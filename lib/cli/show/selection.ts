import { queryTest } from '../../core/entry/entry-query.js';
import type { Filter, LogEntry } from '../../core/entry/entry.js';
import { LEVELS, parseLevel } from '../../core/entry/levels.js';
import { valueText } from '../../core/entry/printable.js';
import { errorText } from '../../formatters/error-text.js';
import { refusal, suggestion } from '../../schema/messages.js';
import { activityPrefix } from '../activity-prefix.js';
import { Failure } from '../failure.js';
import { type Shortcut, shortcutFor, type Wanted } from '../input/shortcut.js';
import { parseMoment } from './moment.js';

/** How the options that choose entries are written. */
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

/** What the options let through. */
export interface Selection {
  /** Whether any option was given. */
  readonly narrows: boolean;
  readonly entry: Filter;
  /** Knows most of the lines that `entry` would refuse, without parsing them. */
  readonly canSkip: Shortcut | undefined;
  /** A foreign line has no level, time or category, so of the options only `--grep` can admit it. */
  readonly foreign: (text: string) => boolean;
}

/** Finds the text itself or, if it is one, the regular expression; in any letter case. */
function textTest(pattern: string): (text: string) => boolean {
  const literal = pattern.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&');
  let expression = new RegExp(literal, 'i');
  try {
    if (literal !== pattern) expression = new RegExp(`${pattern}|${literal}`, 'i');
  } catch {
    // It is only text, such as `total (net`.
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

function wantedOf({ level, category, activity, since, until, grep }: SelectionOptions): Wanted {
  const parsed = parseLevel(level);
  if (level !== undefined && !parsed) {
    throw new Failure(`--level: ${refusal(level, 'a level', suggestion(level, LEVELS))}`);
  }
  const from = since === undefined ? undefined : parseMoment('--since', since);
  const to = until === undefined ? undefined : parseMoment('--until', until);
  if ((from ?? -Infinity) > (to ?? Infinity)) {
    throw new Failure('--since is later than --until, so nothing could match');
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

function fieldTests({ level, since, until, categories, activity }: Wanted): Filter[] {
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

/** Compiles the options. Throws a `Failure` for one that cannot be read. */
export function selectionOf(options: SelectionOptions): Selection {
  const wanted = wantedOf(options);
  const tests = fieldTests(wanted);
  const needsFields = tests.length > 0;
  const found = options.grep === undefined ? undefined : textTest(options.grep);
  if (found) tests.push((entry) => mentions(entry, found));
  return {
    narrows: tests.length > 0,
    entry: (entry) => tests.every((test) => test(entry)),
    canSkip: shortcutFor(wanted),
    foreign: (text) => !needsFields && (found?.(text) ?? true),
  };
}
