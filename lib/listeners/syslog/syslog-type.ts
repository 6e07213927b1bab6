import { checkTls, tlsField } from '../../delivery/tls.js';
import { formatField } from '../../formatters/options.js';
import { sentFormat } from '../../formatters/resolve-format.js';
import { type Field, optional, scalar } from '../../schema/field.js';
import { refusal } from '../../schema/messages.js';
import { SettingError } from '../../schema/options-error.js';
import { size, wholeNumber } from '../../schema/quantities.js';
import { choice, flag, text } from '../../schema/values.js';
import { type ListenerType, remoteType } from '../listener-type.js';
import { FACILITIES } from './options.js';
import { SyslogListener } from './syslog-listener.js';

/** Room for the longest header and structured data. */
const SMALLEST_MESSAGE = 1024;
const LARGEST_DATAGRAM = 65_507;

/** Small batches, since a burst of datagrams overflows the receiver's buffer. */
const UDP_DELIVERY = { batch: { entries: 50, interval: 0 } };
const STREAM_DELIVERY = { batch: { interval: 0 } };

function matching(pattern: RegExp, noun: string, like: string): Field<string> {
  return scalar(
    { kind: 'json', schema: { type: 'string', pattern: pattern.source } },
    (input) => (typeof input === 'string' && pattern.test(input) ? input : undefined),
    (input) => refusal(input, noun, `write it like ${like}`),
  );
}

/** Sends RFC 5424 messages to a syslog daemon. */
export function syslogType(): ListenerType {
  return remoteType({
    fields: () => ({
      host: optional(
        matching(/^(?:[\w.-]+|[\dA-Fa-f]*:[\dA-Fa-f]*:[\w:.%]*)$/, 'a host', '"logs.example.com"'),
        'Default: 127.0.0.1.',
      ),
      port: optional(wholeNumber({ min: 1, max: 65_535 }), 'Default: 514, or 6514 for TLS.'),
      protocol: optional(choice(['udp', 'tcp', 'tls'], 'a protocol'), 'Default: udp.'),
      tls: tlsField(),
      facility: optional(choice(FACILITIES, 'a facility'), 'Default: user.'),
      appName: optional(text(), "Default: the entry's service."),
      format: optional(formatField(), "Default: the JSON line with the entry's id."),
      structuredDataId: optional(
        matching(
          /^(?=.{1,32}$)[\w.-]+@\d[\d.]*$/,
          'a name and an enterprise number',
          '"log@32473"',
        ),
        "Adds structured data of this name, with the entry's ids.",
      ),
      bom: optional(flag(), 'Marks text that is not ASCII as UTF-8.'),
      maxSize: optional(size({ min: SMALLEST_MESSAGE }), 'A longer message is cut. Default: 8096.'),
    }),
    check({ tls, protocol = tls ? 'tls' : 'udp', maxSize = 0, format }, formats) {
      if (tls && protocol !== 'tls') {
        const advice = 'set protocol to tls, or leave it out';
        throw new SettingError(['tls'], `it has no effect over ${protocol}; ${advice}`);
      }
      if (protocol === 'udp' && maxSize > LARGEST_DATAGRAM) {
        const fault = `${maxSize} is too large; the most for udp is ${LARGEST_DATAGRAM}`;
        throw new SettingError(['maxSize'], fault);
      }
      checkTls(tls);
      sentFormat(format, formats);
    },
    create(options, context) {
      const { host = '127.0.0.1', protocol = options.tls ? 'tls' : 'udp' } = options;
      const { port = protocol === 'tls' ? 6514 : 514 } = options;
      const format = sentFormat(options.format, context);
      const destination = `${protocol}://${host}:${port}`;
      const deliveryDefaults = protocol === 'udp' ? UDP_DELIVERY : STREAM_DELIVERY;
      return {
        listener: new SyslogListener({ ...options, host, port, protocol }, format),
        destination,
        deliveryDefaults,
      };
    },
  });
}
