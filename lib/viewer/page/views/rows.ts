import type { LogEntry } from '../../../core/entry/entry.js';
import { oneLine, valueText } from '../../../core/entry/printable.js';
import { errorHeadline } from '../../../formatters/error-text.js';
import { readableDuration } from '../../../formatters/pretty/duration.js';
import { closedRequest } from '../../../formatters/request.js';
import { element } from '../dom.js';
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
export function entrySummary({ error, properties = {} }: LogEntry): string {
  if (error) return shortText(errorHeadline(error));
  const pairs = Object.entries(properties).slice(0, 12);
  return shortText(pairs.map(([key, value]) => `${key}=${valueText(value)}`).join('  '));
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
  const { mainEntry, start, severity, entries } = activity;
  const durationMs = activity.closing?.durationMs;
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
    element('span', 'text', element('bdi', 'name', name), element('bdi', 'gist', shortText(note))),
    element('span', 'service', shortText(mainEntry.service ?? '')),
    element('span', 'count', numberText(entries.length)),
    element('span', 'duration', durationMs === undefined ? '' : readableDuration(durationMs)),
    meter(durationMs),
  );
}
