import type { Formatter, LogEntry } from '../../core/entry/entry.js';
import { type Level, LEVELS } from '../../core/entry/levels.js';
import { oneLine } from '../../core/entry/printable.js';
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
function depthOf({ activityId, kind, parentSpanId, categories }: LogEntry): number {
  if (activityId === undefined) return 0;
  if (kind !== undefined && (parentSpanId === undefined || categories.includes('Http'))) return 0;
  return Math.max(0, Math.min(categories.length - 1, MAX_DEPTH));
}

function categoryOf({ activityId, kind, categories, message }: LogEntry): string {
  if (activityId === undefined) return categories.join(',');
  const [first = ''] = categories;
  // A scope's name is its message already.
  return kind !== undefined && first === message ? '' : first;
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
    for (const more of below) text += NEXT_LINE + more;
    return text;
  };
}
