import { isBranch, isRecord, memberOf } from '../../schema/plain-data.js';
import { parseFlag } from '../../schema/units.js';
import { isListener } from '../options/listener-schema.js';

const SWITCHABLE = ['redact', 'holduntilerror'];

/**
 * Lays a file's settings over those in code, before either is checked, so that one may complete
 * the other. Objects merge by key, in any letter case; a list or a single value replaces.
 */
export function mergeLayers(code: unknown, file: Record<string, unknown>): unknown {
  return isRecord(code) ? merge({ ...code }, file, []) : code;
}

function merge(under: unknown, over: unknown, path: readonly string[]): unknown {
  if (over === null || over === undefined) return under;
  const group = path.length === 2 ? path[0] : undefined;
  if (group === 'listeners') {
    const type = typeOf(over);
    // Another type has other settings, so none carry over.
    if (type !== undefined && type !== typeOf(under)) return over;
    if (isListener(under)) return mergeKeys({ use: under }, over, path);
  }
  if ((group === 'sources' || group === 'specialsources') && under !== undefined) {
    if (isBranch(under) !== isBranch(over)) return mergeKeys(longForm(under), longForm(over), path);
  }
  // `redact: true` in a file must not drop the keys that code has added.
  if (SWITCHABLE.includes(path.join('.')) && isBranch(under) && parseFlag(over) === true)
    return under;
  return mergeKeys(under, over, path);
}

function mergeKeys(under: unknown, over: unknown, path: readonly string[]): unknown {
  if (!isBranch(under) || !isBranch(over)) return over;
  const merged = new Map(Object.entries(under));
  const spellings = new Map(Object.keys(under).map((key) => [key.toLowerCase(), key]));
  for (const [given, value] of Object.entries(over)) {
    const name = given.toLowerCase();
    const key = spellings.get(name) ?? given;
    merged.set(key, merge(merged.get(key), value, [...path, name]) ?? value);
  }
  return Object.fromEntries(merged);
}

function typeOf(listener: unknown): unknown {
  const type = isListener(listener) ? undefined : memberOf(listener, 'type');
  return typeof type === 'string' ? type.trim().toLowerCase() : (type ?? undefined);
}

function longForm(source: unknown): unknown {
  return isBranch(source) ? source : { listeners: source };
}
