import { MASK } from '../../core/capture/secrets/mask.js';

/** These are masked whatever `redact` says. */
const CREDENTIALS = ['authorization', 'proxy-authorization', 'cookie'];

/** Returns the headers that `requests.headers` lists, or `undefined` if the caller sent none of them. */
export function pickHeaders(
  headers: Readonly<Record<string, unknown>>,
  names: readonly string[],
): object | undefined {
  const pairs = names.flatMap((name) => {
    const values = Object.hasOwn(headers, name) ? [headers[name] ?? []].flat() : [];
    if (values.length === 0) return [];
    // Brokers give a header as bytes.
    const texts = values.map((each) => (Buffer.isBuffer(each) ? each.toString() : each));
    return [[name, CREDENTIALS.includes(name) ? MASK : texts.length > 1 ? texts : texts[0]]];
  });
  return pairs.length > 0 ? (Object.fromEntries(pairs) as object) : undefined;
}
