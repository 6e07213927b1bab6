import { checkTls, tlsField, type TlsOptions } from '../../delivery/tls.js';
import { type Format, formatField } from '../../formatters/options.js';
import { resolveRemoteFormat } from '../../formatters/resolve-format.js';
import { type Field, optional, scalar } from '../../schema/field.js';
import { invalidValue } from '../../schema/messages.js';
import { SettingError } from '../../schema/options-error.js';
import { size, wholeNumber } from '../../schema/quantities.js';
import type { Size } from '../../schema/units.js';
import { choice, flag, text } from '../../schema/values.js';
import { type ListenerType, remoteType } from '../listener-type.js';
import { SyslogListener, type SyslogSettings } from './syslog-listener.js';
import { FACILITIES, type SyslogFacility } from './syslog-message.js';

/** The settings of `{ type: 'syslog' }`, which sends RFC 5424 messages. */
export interface SyslogListenerOptions {
  /** Default: `127.0.0.1`. */
  host?: string;
  /** Default: 514, or 6514 for TLS. */
  port?: number;
  /** Default: `udp`, or `tls` if there are `tls` settings. */
  protocol?: 'udp' | 'tcp' | 'tls';
  /** Certificates and other TLS settings. */
  tls?: TlsOptions;
  /** Default: `user`. */
  facility?: SyslogFacility;
  /** Default: the entry's `service`, or else `node`. */
  appName?: string;
  /** The text after the header. Default: the JSON line with the entry's `id`. */
  format?: Format;
  /** Names an element of structured data that holds the entry's ids, such as `log@32473`. */
  structuredDataId?: string;
  /**
   * Puts a byte order mark before text that is not ASCII. Default: `true`, except for JSON, which
   * does not allow one.
   */
  bom?: boolean;
  /** A longer message is cut. Default: 8,096 bytes. */
  maxSize?: Size;
}

const DEFAULT_HOST = '127.0.0.1';
const DEFAULT_PROTOCOL = 'udp';
const DEFAULT_PORT = 514;
const DEFAULT_TLS_PORT = 6514;
const DEFAULT_FACILITY = 'user';
/** The longest message that rsyslog accepts by default. */
const DEFAULT_MAX_SIZE = 8096;

/** Room for the longest header and structured data. */
const MIN_MESSAGE_SIZE = 1024;
const MAX_DATAGRAM_SIZE = 65_507;

/** Small batches, since a burst of datagrams overflows the receiver's buffer. */
const UDP_DELIVERY = { batch: { entries: 50, interval: 0 } };
const TCP_DELIVERY = { batch: { interval: 0 } };

/** Sends RFC 5424 messages to a syslog daemon. */
export function syslogType(): ListenerType {
  return remoteType({
    fields: () => ({
      host: optional(
        textMatching(
          /^(?:[\w.-]+|[\dA-Fa-f]*:[\dA-Fa-f]*:[\w:.%]*)$/,
          'a host',
          '"logs.example.com"',
        ),
        `Default: ${DEFAULT_HOST}.`,
      ),
      port: optional(
        wholeNumber({ min: 1, max: 65_535 }),
        `Default: ${DEFAULT_PORT}, or ${DEFAULT_TLS_PORT} for TLS.`,
      ),
      protocol: optional(
        choice(['udp', 'tcp', 'tls'], 'a protocol'),
        `Default: ${DEFAULT_PROTOCOL}, or tls if there are tls settings.`,
      ),
      tls: tlsField(),
      facility: optional(choice(FACILITIES, 'a facility'), `Default: ${DEFAULT_FACILITY}.`),
      appName: optional(text(), "Default: the entry's service, or else node."),
      format: optional(formatField(), "Default: the JSON line with the entry's id."),
      structuredDataId: optional(
        textMatching(
          /^(?=.{1,32}$)[\w.-]+@\d[\d.]*$/,
          'a name and an enterprise number',
          '"log@32473"',
        ),
        "Adds structured data of this name, with the entry's ids.",
      ),
      bom: optional(flag(), 'Marks text that is not ASCII as UTF-8.'),
      maxSize: optional(
        size({ min: MIN_MESSAGE_SIZE }),
        `A longer message is cut. Default: ${DEFAULT_MAX_SIZE}.`,
      ),
    }),
    check(options, formats) {
      const { tls, protocol, maxSize } = withDefaults(options);
      if (tls && protocol !== 'tls') {
        const advice = 'set protocol to tls, or leave it out';
        throw new SettingError(['tls'], `it has no effect over ${protocol}; ${advice}`);
      }
      if (protocol === 'udp' && maxSize > MAX_DATAGRAM_SIZE) {
        const message = `${maxSize} is too large; the most for udp is ${MAX_DATAGRAM_SIZE}`;
        throw new SettingError(['maxSize'], message);
      }
      checkTls(tls);
      resolveRemoteFormat(options.format, formats);
    },
    create(options, context) {
      const settings = withDefaults(options);
      const { protocol, host, port } = settings;
      return {
        listener: new SyslogListener(settings, resolveRemoteFormat(options.format, context)),
        destination: `${protocol}://${host}:${port}`,
        deliveryDefaults: protocol === 'udp' ? UDP_DELIVERY : TCP_DELIVERY,
      };
    },
  });
}

/** Fills in the defaults of options that have passed the schema. */
export function withDefaults(
  options: SyslogListenerOptions & { maxSize?: number },
): SyslogSettings {
  const {
    host = DEFAULT_HOST,
    protocol = options.tls ? 'tls' : DEFAULT_PROTOCOL,
    port = protocol === 'tls' ? DEFAULT_TLS_PORT : DEFAULT_PORT,
    facility = DEFAULT_FACILITY,
    maxSize = DEFAULT_MAX_SIZE,
  } = options;
  return { ...options, host, protocol, port, facility, maxSize };
}

function textMatching(pattern: RegExp, noun: string, example: string): Field<string> {
  return scalar(
    { kind: 'json', schema: { type: 'string', pattern: pattern.source } },
    (input) => (typeof input === 'string' && pattern.test(input) ? input : undefined),
    (input) => invalidValue(input, noun, `write it like ${example}`),
  );
}
