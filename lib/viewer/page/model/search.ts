import type { LogEntry, LogValue } from '../../../core/entry/entry.js';
import { parseLevel, RANK } from '../../../core/entry/levels.js';
import { valueText } from '../../../core/entry/printable.js';
import { namePattern } from '../../../core/routing/name-pattern.js';
import { errorText } from '../../../formatters/error-text.js';
import type { UrlState } from './url-state.js';

/** One word or phrase of a search, in lower case. */
export interface Term {
  readonly text: string;
  readonly excluded: boolean;
}

/** Reads `declined "card ending" -health userId=7`. Any text is a search. */
export function termsOf(search: string): Term[] {
  return [...search.toLowerCase().matchAll(/(-(?=\S))?(?:"([^"]*)"?|(\S+))/g)]
    .map(([, minus, phrase, word]) => ({ text: phrase ?? word ?? '', excluded: minus === '-' }))
    .filter(({ text }) => text !== '');
}

function addPairs(lines: string[], path: string, value: LogValue | undefined): void {
  if (value === undefined) return;
  if (typeof value !== 'object' || value === null)
    return void lines.push(`${path}=${valueText(value)}`);
  for (const [key, member] of Object.entries(value)) {
    addPairs(lines, Array.isArray(value) ? path : `${path}.${key}`, member);
  }
}

const texts = new WeakMap<LogEntry, string>();

/**
 * All that can be found in an entry, a line for each part. Fields and properties are `.key=value`.
 */
function textOf(entry: LogEntry): string {
  let text = texts.get(entry);
  if (text !== undefined) return text;
  const {
    message,
    categories,
    activityId = '',
    error,
    properties,
    service,
    host,
    title,
    eventId,
  } = entry;
  // Without its hyphens, an activity id is a W3C trace id.
  const lines = [message, ...categories, activityId, activityId.replaceAll('-', '')];
  for (const [key, value] of Object.entries({ service, host, title, eventId })) {
    addPairs(lines, `.${key}`, value);
  }
  addPairs(lines, '', properties);
  if (error) lines.push(errorText(error));
  texts.set(entry, (text = `${lines.join('\n').toLowerCase()}\n`));
  return text;
}

type Test = (entry: LogEntry) => boolean;

/** `userId=7` is the whole of a key and a value, so that it does not find user 71. */
function termTest(text: string): Test {
  if (!/^[^=\s]+=./.test(text)) return (entry) => textOf(entry).includes(text);
  const pair = `.${text}\n`;
  return (entry) => textOf(entry).includes(pair) || entry.message.toLowerCase().includes(text);
}

function levelTest(name: string): Test | undefined {
  const least = parseLevel(name);
  if (least === undefined) return undefined;
  // A filter for warnings or errors leaves out audit entries, although they rank higher.
  const isProblem = RANK[least] >= RANK.warn && least !== 'audit';
  return ({ level }) => RANK[level] >= RANK[least] && !(isProblem && level === 'audit');
}

/** Returns a test for a group of entries: each filter must match one, and no excluded term any. */
export function filterOf({
  q,
  level,
  category,
}: Pick<UrlState, 'q' | 'level' | 'category'>): (entries: readonly LogEntry[]) => boolean {
  const terms = termsOf(q);
  const isCategory = namePattern(category);
  const wanted = [
    levelTest(level),
    category === '' ? undefined : ({ categories }: LogEntry) => categories.some(isCategory),
    ...terms.filter(({ excluded }) => !excluded).map(({ text }) => termTest(text)),
  ].filter((test) => test !== undefined);
  const unwanted = terms.filter(({ excluded }) => excluded).map(({ text }) => termTest(text));
  return (entries) =>
    wanted.every((test) => entries.some(test)) && !unwanted.some((test) => entries.some(test));
}
