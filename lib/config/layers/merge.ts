import { isBranch, isRecord, memberOf } from '../../schema/plain-data.js';
import { parseFlag } from '../../schema/units.js';
import { isListener } from '../options/listener-options.js';

/** Merges one setting. It is called only where the file has a value. */
type Merge = (code: unknown, file: unknown) => unknown;

/**
 * Merges a file's settings over those in code. It runs before either is checked, so that one may
 * complete the other. Objects merge by key, in any letter case; a list or a single value replaces.
 */
export function mergeLayers(code: unknown, file: Record<string, unknown>): unknown {
  return isRecord(code) ? mergeKeys({ ...code }, file, mergeForOption) : code;
}

/** How a top-level option is merged. `name` is in lower case. */
function mergeForOption(name: string): Merge {
  switch (name) {
    case 'listeners':
      return (code, file) => mergeKeys(code, file, () => mergeListener);
    case 'sources':
    case 'specialsources':
      return (code, file) => mergeKeys(code, file, () => mergeSource);
    case 'redact':
    case 'holduntilerror':
    case 'throttle':
      return mergeFlagOrSettings;
    default:
      return mergeKeys;
  }
}

/** Merges two objects, and keeps the code's spelling of each key. Any other value replaces. */
function mergeKeys(
  code: unknown,
  file: unknown,
  mergeFor: (name: string) => Merge = () => mergeKeys,
): unknown {
  if (!isBranch(code) || !isBranch(file)) return file;
  const merged = new Map(Object.entries(code));
  const spellings = new Map(Object.keys(code).map((key) => [key.toLowerCase(), key]));
  for (const [fileKey, value] of Object.entries(file)) {
    const name = fileKey.toLowerCase();
    const key = spellings.get(name) ?? fileKey;
    const inCode = merged.get(key);
    const isEmpty = value === null || value === undefined;
    merged.set(key, isEmpty ? (inCode ?? value) : mergeFor(name)(inCode, value));
  }
  return Object.fromEntries(merged);
}

function mergeListener(code: unknown, file: unknown): unknown {
  const type = typeOf(file);
  // Another type has other settings, so none of those in code are kept.
  if (type !== undefined && type !== typeOf(code)) return file;
  return mergeKeys(isListener(code) ? { use: code } : code, file);
}

function typeOf(listener: unknown): unknown {
  const type = isListener(listener) ? undefined : memberOf(listener, 'type');
  return typeof type === 'string' ? type.trim().toLowerCase() : (type ?? undefined);
}

/** A source is either the names of its listeners, or an object that has them under `listeners`. */
function mergeSource(code: unknown, file: unknown): unknown {
  if (code === undefined || isBranch(code) === isBranch(file)) return mergeKeys(code, file);
  const asObject = (source: unknown): unknown =>
    isBranch(source) ? source : { listeners: source };
  return mergeKeys(asObject(code), asObject(file));
}

/** `redact: true` in a file must not drop the keys that the code has added. */
function mergeFlagOrSettings(code: unknown, file: unknown): unknown {
  return isBranch(code) && parseFlag(file) === true ? code : mergeKeys(code, file);
}
