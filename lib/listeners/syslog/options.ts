import type { TlsOptions } from '../../delivery/tls.js';
import type { Format } from '../../formatters/options.js';
import type { Size } from '../../schema/units.js';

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

/** The settings of `{ type: 'syslog' }`, which sends RFC 5424 messages. */
export interface SyslogListenerOptions {
  /** Default: `127.0.0.1`. */
  host?: string;
  /** Default: 514, or 6514 for TLS. */
  port?: number;
  /** Default: `udp`, or `tls` if there are `tls` settings. */
  protocol?: 'udp' | 'tcp' | 'tls';
  tls?: TlsOptions;
  /** Default: `user`. */
  facility?: SyslogFacility;
  /** Default: the entry's `service`, or else `node`. */
  appName?: string;
  /** The text after the header. Default: the JSON line with the entry's `id`. */
  format?: Format;
  /** Names an element of structured data that holds the entry's ids, such as `log@32473`. */
  structuredDataId?: string;
  /** Marks text that is not ASCII as UTF-8. Default: `true`, but for JSON, which allows no mark. */
  bom?: boolean;
  /** A longer message is cut. Default: 8,096 bytes. */
  maxSize?: Size;
}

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
