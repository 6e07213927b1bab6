import type { LogEntry } from '../../core/entry/entry.js';
import { isoTime } from '../../core/entry/json-line.js';
import { oneLine, printableLines, valueText } from '../../core/entry/printable.js';
import { errorText } from '../../formatters/error-text.js';

/** Returns a subject such as `[shop] ERROR: payment failed`. */
export function defaultSubject({ service, level, message }: LogEntry): string {
  return `${service === undefined ? '' : `[${service}] `}${level.toUpperCase()}: ${message}`;
}

/** Returns the message, a line for each field and property that the entry has, and its error. */
export function defaultBody(entry: LogEntry): string {
  const fields = Object.entries({
    Time: isoTime(entry.time),
    Level: entry.level,
    Categories: entry.categories.join(', '),
    Title: entry.title,
    Event: entry.eventId,
    Activity: entry.activityId,
    Service: entry.service,
    Host: entry.host,
    Process: entry.pid,
  }).filter(([, value]) => value !== undefined);
  const properties = Object.entries(entry.properties ?? {});
  const sections = [
    printableLines(entry.message).join('\n    '),
    fields.map(([name, value]) => oneLine(`${name}:`.padEnd(12) + String(value))).join('\n'),
    properties.map(([key, value]) => oneLine(`  ${key}: ${valueText(value)}`)).join('\n'),
    entry.error ? printableLines(errorText(entry.error)).join('\n  ') : '',
  ];
  return sections.filter((section) => section !== '').join('\n\n');
}
