// The names and attributes of queries and calls, by the stable semantic conventions.
import type { Attributes } from '@opentelemetry/api';
import type { Outbound, SpanOutcome } from '../core/scope/span-bridge.js';
import { endAttributes, methodAttributes } from './attributes.js';

/** The conventions' names for an entry's properties. Other properties keep their own. */
const NAMES = new Map([
  ['db', 'db.system.name'],
  ['statement', 'db.query.text'],
  ['url', 'url.full'],
  ['status', 'http.response.status_code'],
]);

const SERVER = /^(\w+):\/\/\[?([^/?\]]*?)\]?(?::(\d+))?(?:[/?]|$)/;

/** Returns a span's name and first attributes. The name has no path or key, so there are few. */
export function clientStart(
  kind: Outbound,
  name: string,
): { name: string; attributes: Attributes } {
  if (kind === 'sql') return { name, attributes: {} };
  const [verb = ''] = name.split(' ', 1);
  if (kind === 'redis') {
    return { name: verb, attributes: { 'db.system.name': 'redis', 'db.operation.name': verb } };
  }
  const attributes = methodAttributes(verb);
  return { name: attributes['http.request.method'] === verb ? verb : 'HTTP', attributes };
}

/** Returns a span's last attributes, and whether it failed. The conventions count a 4xx too. */
export function clientEnd(
  kind: Outbound,
  outcome: SpanOutcome,
): { attributes: Attributes; failed: boolean } {
  const { status, url } = outcome.properties ?? {};
  const badStatus = typeof status === 'number' && status >= 400 ? `${status}` : undefined;
  const failed = outcome.failed || badStatus !== undefined;
  const attributes = kind === 'http' && typeof url === 'string' ? serverAttributes(url) : {};
  for (const [key, value] of Object.entries(endAttributes(outcome, false))) {
    if (key !== 'method') attributes[NAMES.get(key) ?? key] = value;
  }
  if (failed) {
    // Drivers give all their errors one name, and tell them apart by `code`.
    const { code, name } = (outcome.error ?? {}) as { code?: unknown; name?: string };
    attributes['error.type'] = typeof code === 'string' ? code : (name ?? badStatus ?? '_OTHER');
  }
  return { attributes, failed };
}

function serverAttributes(url: string): Attributes {
  const [, scheme, address, port] = SERVER.exec(url) ?? [];
  if (address === undefined) return {};
  return {
    'server.address': address,
    'server.port': Number(port ?? (scheme === 'https' ? 443 : 80)),
  };
}
