import type { Formatter, LogEntry } from '../../core/entry/entry.js';
import { isoTime } from '../../core/entry/json-line.js';
import { RANK } from '../../core/entry/levels.js';
import { oneLine } from '../../core/entry/printable.js';

/** How a mail is written. */
export interface Layout {
  readonly subject: Formatter;
  readonly body: Formatter;
  /** The kinds of entry that a digest shows in full. */
  readonly details: number;
}

/** Entries that say the same thing. */
interface Kind {
  readonly first: LogEntry;
  last: LogEntry;
  count: number;
}

const LONGEST_SUBJECT = 160;
const LONGEST_BODY = 16_384;
/** Kinds that get one line each, after those that are shown in full. */
const MOST_LISTED = 100;
const RULE = '-'.repeat(72);

function cut(text: string, longest: number): string {
  if (text.length <= longest) return text;
  return `${text.slice(0, longest).replace(/[\ud800-\udbff]$/, '')}…`;
}

function counted(count: number, one: string, many: string): string {
  return `${count} ${count === 1 ? one : many}`;
}

/** A word with a digit in it is taken for an id, so "order 17 failed" is like "order 18 failed". */
function keyOf({ level, service, categories, message, error }: LogEntry): string {
  const shape = (text = ''): string =>
    text.slice(0, 500).replace(/[\w-]+/g, (word) => (/\d/.test(word) ? '#' : word));
  const parts = [level, service, categories[0], shape(message), error?.name, shape(error?.message)];
  return JSON.stringify(parts);
}

/** The most severe first, and else in the order of their first entries. */
function kindsOf(entries: readonly LogEntry[]): Kind[] {
  const kinds = new Map<string, Kind>();
  for (const entry of entries) {
    const key = keyOf(entry);
    const kind = kinds.get(key) ?? { first: entry, last: entry, count: 0 };
    kind.last = entry;
    kind.count++;
    kinds.set(key, kind);
  }
  return [...kinds.values()].sort((a, b) => RANK[b.first.level] - RANK[a.first.level]);
}

/** One short line. `=?` would open an encoded word, which a mail program turns into any text. */
function subjectLine(text: string): string {
  return cut(oneLine(text), LONGEST_SUBJECT).replaceAll('=?', '= ?');
}

function span(first: LogEntry, last: LogEntry): string {
  return `from ${isoTime(first.time)} to ${isoTime(last.time)}`;
}

function detail({ first, last, count }: Kind, body: Formatter): string {
  const repeats = count === 1 ? '' : `${count} like this, ${span(first, last)}. The first:\n\n`;
  return `${RULE}\n${repeats}${cut(body(first), LONGEST_BODY)}`;
}

function summary(kinds: readonly Kind[]): string {
  const lines = kinds
    .slice(0, MOST_LISTED)
    .map(
      ({ first, count }) =>
        `${count} x ${first.level}: ${cut(oneLine(first.message), LONGEST_SUBJECT)}`,
    );
  const unlisted = kinds.slice(MOST_LISTED).reduce((sum, { count }) => sum + count, 0);
  if (unlisted > 0) lines.push(`and ${counted(unlisted, 'more entry', 'more entries')}`);
  return `${RULE}\nNot shown in full:\n\n${lines.join('\n')}`;
}

/** The mail for one entry or the digest of many, which has a bounded size however many they are. */
export function composeMail(
  entries: readonly LogEntry[],
  { subject, body, details }: Layout,
): { subject: string; text: string } {
  const kinds = kindsOf(entries);
  const { first: worst } = kinds[0] as Kind;
  const headline = subjectLine(subject(worst));
  if (entries.length === 1) return { subject: headline, text: cut(body(worst), LONGEST_BODY) };

  const whole = span(entries[0] as LogEntry, entries.at(-1) as LogEntry);
  const parts = [
    `${entries.length} entries of ${counted(kinds.length, 'kind', 'kinds')}, ${whole}.`,
    ...kinds.slice(0, details).map((kind) => detail(kind, body)),
  ];
  if (kinds.length > details) parts.push(summary(kinds.slice(details)));
  return { subject: `${headline} (and ${entries.length - 1} more)`, text: parts.join('\n\n') };
}
