import { isError } from '../errors.js';
import { isFlag, MASK } from './mask.js';

/** A masked copy has a bounded depth and size. Anything past either bound is masked whole. */
const MAX_DEPTH = 16;
const MAX_VALUES = 2000;

/**
 * Masks a value. A list keeps its length and a plain object its keys, so the shape stays visible.
 */
export function maskValues(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(maskOne);
  if (typeof value !== 'object' || value === null) return maskOne(value);
  if (value.constructor !== Object && Object.getPrototypeOf(value) !== null) return MASK;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, maskOne(item)]));
}

function maskOne(value: unknown): unknown {
  return value === undefined || isFlag(value) ? value : MASK;
}

/**
 * Copies `root`, masking the values of `keys` at any depth and passing other strings through
 * `maskText`. An error is not changed, since capture masks each error itself.
 */
export function maskWithin(
  root: unknown,
  keys: readonly string[],
  maskText: (text: string) => string,
): unknown {
  let left = MAX_VALUES;
  const copy = (value: unknown, depth: number): unknown => {
    if (typeof value === 'string') return maskText(value);
    if (typeof value !== 'object' || value === null || isError(value)) return value;
    if (depth > MAX_DEPTH || left-- <= 0) return MASK;
    if (ArrayBuffer.isView(value)) return value;
    const { toJSON } = value as { toJSON?: unknown };
    if (typeof toJSON === 'function') return copy(toJSON.call(value), depth + 1);
    if (Array.isArray(value)) return value.map((item) => copy(item, depth + 1));
    const entries = Object.entries(value as Record<string, unknown>);
    const masked = entries.map(([key, item]) => [
      key,
      keys.includes(key) ? maskValues(item) : copy(item, depth + 1),
    ]);
    // Returning the original lets its class formatter apply, and lets a Map keep its content.
    const isSame = masked.every(([, item], index) => item === entries[index]?.[1]);
    return isSame ? value : Object.fromEntries(masked);
  };
  return copy(root, 0);
}
