import { type Field, scalar } from '../../schema/field.js';
import { invalidValue } from '../../schema/messages.js';
import { either, oneOrMany } from '../../schema/shapes.js';
import { parseFlag } from '../../schema/units.js';
import { flag } from '../../schema/values.js';

/** Whether a host, such as `api.example.com` or `[::1]:3000`, gets the trace headers. */
export type HostTest = (host: string, scheme: string | undefined) => boolean;

const PATTERN = /^([\w*.-]+|\[[\da-f:.*]+\])(?::(\d{1,5}|\*))?$/i;
const IPV4_PATTERN = /^\d[\d.*]*$/;
const PORT = /:\d+$/;

/** The schema of `propagate`. */
export function hostsField(): Field<boolean | string[]> {
  const pattern = scalar(
    { kind: 'json', schema: { type: 'string' } },
    (input) => (typeof input === 'string' && PATTERN.test(input) ? input : undefined),
    (input) =>
      invalidValue(input, 'a host pattern', 'write it like "*.example.com" or "localhost:3000"'),
  );
  return either({ flag: flag(), patterns: oneOrMany(pattern) }, (input) =>
    parseFlag(input) === undefined ? 'patterns' : 'flag',
  );
}

/** Compiles `propagate`. If `scheme` is `undefined`, a host without a port has an unknown one. */
export function hostTest(hosts: boolean | readonly string[]): HostTest {
  if (typeof hosts === 'boolean') return () => hosts;
  const allowed = new RegExp(`^(?:${hosts.map(toRegExp).join('|')})$`, 'i');
  return (host, scheme) => allowed.test(PORT.test(host) ? host : `${host}:${defaultPort(scheme)}`);
}

function defaultPort(scheme: string | undefined): number {
  if (scheme === undefined) return 0;
  return scheme === 'https' ? 443 : 80;
}

function toRegExp(pattern: string): string {
  const [, name = '', port = '*'] = PATTERN.exec(pattern) ?? [];
  // `10.*` means addresses. Anybody can register a name that starts with `10.`.
  const anything = IPV4_PATTERN.test(name) ? '[\\d.]*' : '.*';
  const host = name.replace(/[.[\]]/g, '\\$&').replace(/\*+/g, anything);
  return `${host}\\.?:${port === '*' ? '\\d+' : port}`;
}
