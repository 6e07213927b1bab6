import type { Formatter, LogEntry } from '../../core/entry/entry.js';
import { isoTime } from '../../core/entry/json-line.js';
import type { Level } from '../../core/entry/levels.js';
import { oneLine } from '../../core/entry/printable.js';

/** The facilities of RFC 5424, by their usual names. */
export type SyslogFacility =
  | 'kern'
  | 'user'
  | 'mail'
  | 'daemon'
  | 'auth'
  | 'syslog'
  | 'lpr'
  | 'news'
  | 'uucp'
  | 'cron'
  | 'authpriv'
  | 'ftp'
  | 'ntp'
  | 'audit'
  | 'alert'
  | 'clock'
  | `local${0 | 1 | 2 | 3 | 4 | 5 | 6 | 7}`;

/** Each facility's code is its place in this list (RFC 5424, table 1). */
export const FACILITIES: readonly SyslogFacility[] = [
  'kern',
  'user',
  'mail',
  'daemon',
  'auth',
  'syslog',
  'lpr',
  'news',
  'uucp',
  'cron',
  'authpriv',
  'ftp',
  'ntp',
  'audit',
  'alert',
  'clock',
  'local0',
  'local1',
  'local2',
  'local3',
  'local4',
  'local5',
  'local6',
  'local7',
];

/** The settings that shape a message. */
export interface MessageSettings {
  readonly facility: SyslogFacility;
  readonly maxSize: number;
  readonly appName?: string;
  readonly structuredDataId?: string;
  readonly bom?: boolean;
}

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

const BOM = '\ufeff';
const CUT_MARK = Buffer.from('...[cut]');
const NOT_ASCII = /[^ -~]/;

/** Returns a function that builds an entry's RFC 5424 message, without framing. */
export function syslogMessage(
  settings: MessageSettings,
  format: Formatter,
): (entry: LogEntry) => Buffer {
  const { appName, structuredDataId, bom, maxSize } = settings;
  const facility = FACILITIES.indexOf(settings.facility);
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

/** Returns printable ASCII without spaces, or `-` for a missing value. */
function headerField(value: string | undefined, maxLength: number): string {
  return value ? value.slice(0, maxLength).replace(/[^!-~]/g, '_') : '-';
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
  // Move back to the first byte of a UTF-8 character.
  while (((message[end] ?? 0) & 0xc0) === 0x80) end--;
  return Buffer.concat([message.subarray(0, end), CUT_MARK]);
}
