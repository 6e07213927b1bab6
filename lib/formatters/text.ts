import { flatten, quote } from '../core/capture/json-text.js';
import type { LogEntry } from '../core/entry/entry.js';
import { errorJson, isoTime, propertiesJson } from '../core/entry/json-line.js';
import type { Level } from '../core/entry/levels.js';
import { oneLine } from '../core/entry/printable.js';
import { oneLineMessage } from './one-line-message.js';

// Consecutive entries often start with the same text, so the last text is kept and reused.
let headTime = NaN;
let headLevel: Level | undefined;
let headText = '';

let lastCategories: readonly string[] | undefined;
let lastActivityId: string | undefined;
let contextText = '';

const categoryTexts = new WeakMap<readonly string[], string>();

function head(time: number, level: Level): string {
  if (time !== headTime || level !== headLevel) {
    headText = flatten(`${isoTime(time)} ${level.toUpperCase().padEnd(5)} `);
    headTime = time;
    headLevel = level;
  }
  return headText;
}

/** Entries of one route share their list of categories, so its text is made once. */
function context(categories: readonly string[], activityId: string | undefined): string {
  if (categories !== lastCategories || activityId !== lastActivityId) {
    let names = categoryTexts.get(categories);
    if (names === undefined) {
      names = flatten(`[${oneLine(categories.join(', '))}] `);
      categoryTexts.set(categories, names);
    }
    contextText = activityId === undefined ? names : flatten(`${names}${activityId} `);
    lastCategories = categories;
    lastActivityId = activityId;
  }
  return contextText;
}

/** The `text` format: one line for people and for grep, with no gap where a field is absent. */
export function textLine(entry: LogEntry): string {
  const { kind, durationMs, title, eventId, priority } = entry;
  let line = head(entry.time, entry.level) + context(entry.categories, entry.activityId);
  line += oneLineMessage(entry);
  if (durationMs !== undefined) line += ` (${durationMs} ms)`;
  else if (kind === 'start') line += ' (started)';
  if (title !== undefined) line += ` title=${quote(title)}`;
  if (eventId !== undefined) line += ` eventId=${oneLine(String(eventId))}`;
  if (priority !== undefined) line += ` priority=${priority}`;
  const properties = propertiesJson(entry);
  if (properties !== undefined) line += ` ${properties}`;
  const error = errorJson(entry);
  return error === undefined ? line : `${line} error=${error}`;
}
