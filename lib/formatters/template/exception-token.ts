import type { LogEntry } from '../../core/entry/entry.js';
import { errorJson } from '../../core/entry/json-line.js';
import { oneLine } from '../../core/entry/printable.js';
import { errorText } from '../error-text.js';

/** Matches an error's JSON up to its first stack frame, if nothing before that is escaped. */
const HEAD = /^\{"name":"([^"\\]*)","message":"([^"\\]+)","stack":"[^"\\]*(?=\\n {4}at )/;
const HAS_OTHERS = /"(?:cause|errors)":/;
const LETTER_N = 0x6e;

/**
 * Returns the one-line form of `errorText`, if the error has no causes and its stack has no escapes
 * except line breaks.
 */
function sliceFromJson(json: string): string | undefined {
  const head = HEAD.exec(json);
  if (head === null) return undefined;
  const start = head[0].length;
  const end = json.indexOf('"', start);
  for (let at = start; at >= 0 && at < end; at = json.indexOf('\\', at + 2)) {
    if (json.charCodeAt(at + 1) !== LETTER_N) return undefined;
  }
  const text = `${head[1]}: ${head[2]}${json.slice(start, end)}`;
  if (end === json.length - 2) return text;
  const details = json.slice(end + 2);
  return HAS_OTHERS.test(details) ? undefined : `${text}\\n    {${details}`;
}

/**
 * Returns `{exception}` on one line. A typical error is sliced from its JSON, where line breaks are
 * already escaped. Parsing it and splitting its stack would halve the rate of such entries.
 */
export function oneLineException(entry: LogEntry): string {
  const json = errorJson(entry);
  if (json === undefined) return '';
  return sliceFromJson(json) ?? (entry.error ? oneLine(errorText(entry.error)) : '');
}
