import type { Formatter, LogEntry } from '../../core/entry/entry.js';
import { type Level, LEVELS, RANK } from '../../core/entry/levels.js';
import { oneLine } from '../../core/entry/printable.js';
import { callCategory, statementOf } from '../calls.js';
import { timePattern } from '../time-pattern.js';
import { prettyBody } from './body.js';
import { readableDuration } from './duration.js';
import { paletteOf } from './palette.js';

/** The options of `prettyFormat`. */
export interface PrettyOptions {
  /** Adds ANSI colours. Default: `false`. */
  readonly colour?: boolean;
  /** Puts the date before the time. Default: `false`. */
  readonly date?: boolean;
}

/** Enough of an activity id to tell it from its neighbours, and for `logwright trace`. */
const SHORT_ID_LENGTH = 8;

/** The category column starts narrow. It widens to hold a longer name, and then stays wide. */
const MIN_CATEGORY_WIDTH = 18;
const MAX_CATEGORY_WIDTH = 32;
const MAX_DEPTH = 8;
const NO_ID = ' '.repeat(SHORT_ID_LENGTH);
/** Only an entry's first line starts at the margin, so no value can look like a new entry. */
const NEXT_LINE = `\n${' '.repeat(13)}`;

/** Returns a level's name in five characters. */
export function levelLabel(level: Level): string {
  return (level === 'verbose' ? 'VERB' : level.toUpperCase()).padEnd(5);
}

/** Each open scope adds a category, so the entry alone tells how deep it is. */
function depthOf(entry: LogEntry): number {
  const { activityId, kind, parentSpanId, categories } = entry;
  if (activityId === undefined) return 0;
  if (kind !== undefined) {
    if (parentSpanId === undefined) return 0;
    if (categories.includes('Http') && callCategory(entry) === undefined) return 0;
  }
  return Math.max(0, Math.min(categories.length - 1, MAX_DEPTH));
}

function categoryOf({ activityId, kind, categories, message }: LogEntry): string {
  if (activityId === undefined) return categories.join(',');
  const [first = ''] = categories;
  // A scope's name is its message already.
  return kind !== undefined && first === message ? '' : first;
}

/** Breaks after a word, or inside one that is longer than a line. */
const STATEMENT_LINE = /.{1,100}(?: |$)|.{1,100}/gu;

/** The whole statement of a query that failed or was slow, if its message is cut short. */
function statementLines(entry: LogEntry): string[] {
  const statement = statementOf(entry);
  if (statement === undefined || RANK[entry.level] < RANK.warn) return [];
  if (statement === entry.message || !entry.message.includes('…')) return [];
  return Array.from(oneLine(statement).matchAll(STATEMENT_LINE), ([line]) => line.trimEnd());
}

/**
 * Returns the `pretty` format: local time, level, activity, category, and then the message,
 * indented by the depth of its scope.
 *
 * @example
 * const out = { type: 'console', format: prettyFormat({ colour: true, date: true }) };
 */
export function prettyFormat({ colour = false, date = false }: PrettyOptions = {}): Formatter {
  const palette = paletteOf(colour);
  const { dim } = palette;
  const clock = timePattern(date ? 'yyyy-MM-dd HH:mm:ss.fff' : 'HH:mm:ss.fff', true);
  const labels = new Map(LEVELS.map((level) => [level, palette.level[level](levelLabel(level))]));
  let width = MIN_CATEGORY_WIDTH;

  return (entry) => {
    const { activityId, kind, durationMs } = entry;
    const category = oneLine(categoryOf(entry));
    if (category.length > width && category.length <= MAX_CATEGORY_WIDTH) width = category.length;
    let guides = '│ '.repeat(depthOf(entry));
    if (kind !== undefined && category === '') guides += kind === 'start' ? '┌ ' : '└ ';

    let text = `${dim(clock(entry.time))} ${labels.get(entry.level)} `;
    text +=
      activityId === undefined
        ? NO_ID
        : palette.byId(activityId, activityId.slice(0, SHORT_ID_LENGTH));
    text += ` ${palette.cyan(category.padEnd(width))} `;
    if (guides !== '') text += dim(guides);
    let note = '';
    if (durationMs !== undefined) note = ` ${dim(readableDuration(durationMs))}`;
    else if (kind === 'start' && category !== '') note = ` ${dim('started')}`;
    const { line, below } = prettyBody(entry, note, palette);
    text += line;
    if (kind === 'stop') below.unshift(...statementLines(entry));
    for (const more of below) text += NEXT_LINE + more;
    return text;
  };
}
