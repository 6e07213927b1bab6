import type { Formatter, LogEntry } from '../../core/entry/entry.js';
import { isoTime } from '../../core/entry/json-line.js';
import { RANK } from '../../core/entry/levels.js';
import { oneLine } from '../../core/entry/printable.js';

/** How a mail is written. */
export interface MailLayout {
  readonly subject: Formatter;
  readonly body: Formatter;
  /** How many groups of entries a digest shows in full. */
  readonly details: number;
}

/** Entries that say the same thing. The mail calls each group a "kind". */
interface Group {
  readonly first: LogEntry;
  last: LogEntry;
  count: number;
}

const MAX_SUBJECT_LENGTH = 160;
const MAX_BODY_LENGTH = 16_384;
/** The most groups that get one line each, after those that are shown in full. */
const MAX_LISTED = 100;
const RULE = '-'.repeat(72);

function cut(text: string, maxLength: number): string {
  if (text.length <= maxLength) return text;
  return `${text.slice(0, maxLength).replace(/[\ud800-\udbff]$/, '')}…`;
}

function counted(count: number, one: string, many: string): string {
  return `${count} ${count === 1 ? one : many}`;
}

/** A word with a digit counts as an id, so "order 17 failed" is like "order 18 failed". */
function keyOf({ level, service, categories, message, error }: LogEntry): string {
  const shape = (text = ''): string =>
    text.slice(0, 500).replace(/[\w-]+/g, (word) => (/\d/.test(word) ? '#' : word));
  const parts = [level, service, categories[0], shape(message), error?.name, shape(error?.message)];
  return JSON.stringify(parts);
}

/** Groups the entries. The most severe come first, and then those that began first. */
function groupsOf(entries: readonly LogEntry[]): Group[] {
  const groups = new Map<string, Group>();
  for (const entry of entries) {
    const key = keyOf(entry);
    const group = groups.get(key) ?? { first: entry, last: entry, count: 0 };
    group.last = entry;
    group.count++;
    groups.set(key, group);
  }
  return [...groups.values()].sort((a, b) => RANK[b.first.level] - RANK[a.first.level]);
}

/** Makes one short line. `=?` would start an encoded word, which can decode to any text. */
function subjectLine(text: string): string {
  return cut(oneLine(text), MAX_SUBJECT_LENGTH).replaceAll('=?', '= ?');
}

function timeRange(first: LogEntry, last: LogEntry): string {
  return `from ${isoTime(first.time)} to ${isoTime(last.time)}`;
}

function detail({ first, last, count }: Group, body: Formatter): string {
  const repeats =
    count === 1 ? '' : `${count} like this, ${timeRange(first, last)}. The first:\n\n`;
  return `${RULE}\n${repeats}${cut(body(first), MAX_BODY_LENGTH)}`;
}

function summary(groups: readonly Group[]): string {
  const lines = groups
    .slice(0, MAX_LISTED)
    .map(
      ({ first, count }) =>
        `${count} x ${first.level}: ${cut(oneLine(first.message), MAX_SUBJECT_LENGTH)}`,
    );
  const unlisted = groups.slice(MAX_LISTED).reduce((sum, { count }) => sum + count, 0);
  if (unlisted > 0) lines.push(`and ${counted(unlisted, 'more entry', 'more entries')}`);
  return `${RULE}\nNot shown in full:\n\n${lines.join('\n')}`;
}

/** Returns the mail for one entry, or a digest of many. Its size is always bounded. */
export function composeMail(
  entries: readonly LogEntry[],
  { subject, body, details }: MailLayout,
): { subject: string; text: string } {
  const groups = groupsOf(entries);
  const { first: worst } = groups[0] as Group;
  const headline = subjectLine(subject(worst));
  if (entries.length === 1) return { subject: headline, text: cut(body(worst), MAX_BODY_LENGTH) };

  const whole = timeRange(entries[0] as LogEntry, entries.at(-1) as LogEntry);
  const parts = [
    `${entries.length} entries of ${counted(groups.length, 'kind', 'kinds')}, ${whole}.`,
    ...groups.slice(0, details).map((group) => detail(group, body)),
  ];
  if (groups.length > details) parts.push(summary(groups.slice(details)));
  return { subject: `${headline} (and ${entries.length - 1} more)`, text: parts.join('\n\n') };
}
