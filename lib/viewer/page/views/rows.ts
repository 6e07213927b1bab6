import type { LogEntry } from '../../../core/entry/entry.js';
import { oneLine, valueText } from '../../../core/entry/printable.js';
import { callCategory, callSums, keysInMessage } from '../../../formatters/calls.js';
import { errorHeadline } from '../../../formatters/error-text.js';
import { readableDuration } from '../../../formatters/pretty/duration.js';
import { closedRequest } from '../../../formatters/request.js';
import { type Child, element } from '../dom.js';
import { listTimeText, numberText } from '../format.js';
import { type Activity, severityOf } from '../model/activity.js';

/** More than any row can show. The rest would only slow the layout. */
const MAX_TEXT_LENGTH = 300;
const FULL_METER_MS = 5000;

/** Logged text, cut to what a row can show. */
export function shortText(text: string): string {
  return oneLine(text.slice(0, MAX_TEXT_LENGTH));
}

export function levelBadge({ level }: LogEntry): HTMLElement {
  return element('span', `level ${level}`, level);
}

/** Tells a query or an outgoing call from a scope of the app's, and from an incoming request. */
export function callTag(entry: LogEntry): Child {
  const category = callCategory(entry);
  return category && element('span', 'tag', category);
}

/** A short warning beside a name. */
export function flag(text: 'failed' | 'slow' | 'likely N+1'): HTMLElement {
  return element('span', 'flag', text);
}

/** What a `stop` entry warns of. */
export function flagsOf(entry: LogEntry | undefined): Child[] {
  if (entry?.kind !== 'stop') return [];
  return [
    // A long statement pushes its error out of sight.
    entry.error !== undefined && callCategory(entry) !== undefined && flag('failed'),
    entry.properties?.['slow'] === true && flag('slow'),
    callSums(entry).repeated.length > 0 && flag('likely N+1'),
  ];
}

/** The status of a request, or how any other activity ended. */
export function statusBadge({ closing }: Activity): HTMLElement {
  if (!closing)
    return element('span', { class: 'status', title: 'It has no closing entry yet' }, '…');
  const request = closedRequest(closing);
  const plain = severityOf(closing) === 'ok' ? 'OK' : 'failed';
  const text = request?.aborted ? 'aborted' : String(request?.status ?? plain);
  return element('span', `status ${severityOf(closing)}`, text);
}

/** A request's method and route, or the outermost scope's name. */
export function activityName({ mainEntry }: Activity): string {
  const request = closedRequest(mainEntry);
  if (!request) return shortText(mainEntry.message);
  return shortText(
    `${request.method} ${valueText(mainEntry.properties?.['route'] ?? request.url)}`,
  );
}

/** An entry's error or properties, in short. */
export function entrySummary(entry: LogEntry): string {
  const { error, kind, properties = {} } = entry;
  if (error) return shortText(errorHeadline(error));
  const { texts = [], keys = [] } = kind === 'stop' ? callSums(entry) : {};
  const shown = [...keys, ...keysInMessage(entry)];
  if (kind === 'stop' && properties['slow'] === true) shown.push('slow');
  const pairs = Object.entries(properties)
    .filter(([key]) => !shown.includes(key))
    .slice(0, 12)
    .map(([key, value]) => `${key}=${valueText(value)}`);
  return shortText([...texts, ...pairs].join('  '));
}

function headings(kind: string, cells: Readonly<Record<string, string>>): HTMLElement {
  const spans = Object.entries(cells).map(([name, text]) => element('span', name, text));
  return element('div', { class: `headings ${kind}`, 'aria-hidden': 'true' }, ...spans);
}

export function entryHeadings(): HTMLElement {
  return headings('entry', {
    time: 'Time',
    kind: 'Level',
    category: 'Category',
    text: 'Message',
    duration: 'Duration',
  });
}

export function entryRow(entry: LogEntry): HTMLElement {
  const { time, categories, message, durationMs } = entry;
  return element(
    'div',
    `row entry ${severityOf(entry)}`,
    element('span', 'time', listTimeText(time)),
    element('span', 'kind', levelBadge(entry)),
    element('span', 'category', shortText(categories[0] ?? '')),
    element(
      'span',
      'text',
      element('bdi', {}, shortText(message)),
      ...flagsOf(entry),
      element('bdi', 'gist', entrySummary(entry)),
    ),
    element('span', 'duration', durationMs === undefined ? '' : readableDuration(durationMs)),
  );
}

export function activityHeadings(): HTMLElement {
  return headings('activity', {
    time: 'Started',
    kind: 'Status',
    text: 'Activity',
    service: 'Service',
    count: 'Entries',
    duration: 'Duration',
    meter: '',
  });
}

/** On a logarithmic scale, so that a row keeps its bar whatever else is in the list. */
function meter(durationMs = 0): HTMLElement {
  const bar = element('span', 'meter');
  const length = Math.log1p(Math.max(durationMs, 0)) / Math.log1p(FULL_METER_MS);
  bar.style.setProperty('--length', String(length));
  return bar;
}

export function activityRow(activity: Activity): HTMLElement {
  const { mainEntry, closing, start, severity, entries } = activity;
  const durationMs = closing?.durationMs;
  const problem =
    severity === 'ok' ? undefined : entries.find((entry) => severityOf(entry) === severity);
  const url = closedRequest(mainEntry)?.url ?? '';
  const name = activityName(activity);
  const plain = name.endsWith(url) ? '' : url;
  const note =
    problem?.error?.message ?? (problem && problem !== mainEntry ? problem.message : plain);
  return element(
    'div',
    `row activity ${severity}`,
    element('span', 'time', listTimeText(start)),
    element('span', 'kind', statusBadge(activity)),
    element(
      'span',
      'text',
      callTag(mainEntry),
      element('bdi', 'name', name),
      ...flagsOf(closing),
      element('bdi', 'gist', shortText(note)),
    ),
    element('span', 'service', shortText(mainEntry.service ?? '')),
    element('span', 'count', numberText(entries.length)),
    element('span', 'duration', durationMs === undefined ? '' : readableDuration(durationMs)),
    meter(durationMs),
  );
}
