import type { LogEntry } from '../../core/entry/entry.js';
import { errorJson } from '../../core/entry/json-line.js';
import { oneLine } from '../../core/entry/printable.js';
import { errorText } from '../error-text.js';

/** An error's JSON up to the first frame of its stack, if nothing before that is escaped. */
const HEAD = /^\{"name":"([^"\\]*)","message":"([^"\\]+)","stack":"[^"\\]*(?=\\n {4}at )/;
const HAS_OTHERS = /"(?:cause|errors)":/;
const LETTER_N = 0x6e;

/** What `errorText` would give, for an error with no causes and no escapes but its line breaks. */
function cutFromJson(json: string): string | undefined {
  const head = HEAD.exec(json);
  if (head === null) return undefined;
  const start = head[0].length;
  const end = json.indexOf('"', start);
  for (let at = start; at >= 0 && at < end; at = json.indexOf('\\', at + 2)) {
    if (json.charCodeAt(at + 1) !== LETTER_N) return undefined;
  }
  const told = `${head[1]}: ${head[2]}${json.slice(start, end)}`;
  if (end === json.length - 2) return told;
  const details = json.slice(end + 2);
  return HAS_OTHERS.test(details) ? undefined : `${told}\\n    {${details}`;
}

/**
 * `{exception}` on one line. The usual error is cut from its JSON, where its line breaks are spelled
 * `\n` already; parsing it and splitting its stack would halve the rate of such entries.
 */
export function oneLineException(entry: LogEntry): string {
  const json = errorJson(entry);
  if (json === undefined) return '';
  return cutFromJson(json) ?? (entry.error ? oneLine(errorText(entry.error)) : '');
}
