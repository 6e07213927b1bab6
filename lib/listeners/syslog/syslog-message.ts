import type { Formatter, LogEntry } from '../../core/entry/entry.js';
import { isoTime } from '../../core/entry/json-line.js';
import type { Level } from '../../core/entry/levels.js';
import { oneLine } from '../../core/entry/printable.js';
import { FACILITIES, type SyslogListenerOptions } from './options.js';

/** `fatal` is "critical", since a daemon may write an "emergency" to every terminal. */
const SEVERITIES: Readonly<Record<Level, number>> = {
  verbose: 7,
  debug: 7,
  info: 6,
  audit: 5,
  warn: 4,
  error: 3,
  fatal: 2,
};

/** What rsyslog takes unless told otherwise. */
const DEFAULT_MAX_SIZE = 8096;
const BOM = '\ufeff';
const CUT_MARK = Buffer.from('...[cut]');
const NOT_ASCII = /[^ -~]/;

/** Makes the RFC 5424 message of each entry, without framing. `format` gives its text. */
export function syslogMessage(
  options: SyslogListenerOptions & { maxSize?: number },
  format: Formatter,
): (entry: LogEntry) => Buffer {
  const { appName, structuredDataId, bom, maxSize = DEFAULT_MAX_SIZE } = options;
  const facility = FACILITIES.indexOf(options.facility ?? 'user');
  return (entry) => {
    // Relays pass messages on line by line, so a line break would start a forged one there.
    const text = oneLine(format(entry));
    const marked = NOT_ASCII.test(text) && (bom ?? !text.startsWith('{"'));
    const parts = [
      `<${facility * 8 + SEVERITIES[entry.level]}>1`,
      isoTime(entry.time),
      headerField(entry.host, 255),
      headerField(appName ?? entry.service ?? 'node', 48),
      headerField(entry.pid?.toString(), 128),
      headerField(entry.categories[0], 32),
      structuredDataId === undefined ? '-' : structuredData(structuredDataId, entry),
      marked ? BOM + text : text,
    ];
    return cut(Buffer.from(parts.join(' ')), maxSize);
  };
}

/** Printable ASCII without spaces, or `-` for nothing. */
function headerField(value: string | undefined, longest: number): string {
  return value ? value.slice(0, longest).replace(/[^!-~]/g, '_') : '-';
}

function structuredData(name: string, { id, level, activityId, spanId }: LogEntry): string {
  const parameters = Object.entries({ id, level, activityId, spanId }).map(([key, value]) =>
    value === undefined ? '' : ` ${key}="${value.replace(/["\\\]]/g, '\\$&')}"`,
  );
  return `[${name}${parameters.join('')}]`;
}

function cut(message: Buffer, maxSize: number): Buffer {
  if (message.length <= maxSize) return message;
  let end = maxSize - CUT_MARK.length;
  // Back to the first byte of a character.
  while (((message[end] ?? 0) & 0xc0) === 0x80) end--;
  return Buffer.concat([message.subarray(0, end), CUT_MARK]);
}
