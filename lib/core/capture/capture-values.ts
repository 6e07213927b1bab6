import { out } from './bytes/output.js';
import type { CaptureRules } from './capture-rules.js';
import { Capture } from './capture.js';
import { merge, NO_PROPERTIES, propertySet, type PropertySet } from './property-set.js';
import { moreItems } from './text-capture.js';

/** The keys of a value that is not an object. */
export const BARE_VALUE_KEYS: readonly string[] = ['value'];
const VALUE_START = '"value":'.length;

/** Captures one value as properties. */
function captureSet(capture: Capture, value: unknown): PropertySet {
  const start = out.size;
  capture.properties(value);
  const json = out.take(start);
  return json === '' ? NO_PROPERTIES : propertySet(json, capture.keys ?? BARE_VALUE_KEYS);
}

/**
 * Captures a call's values as one set. Objects are merged. Other values go into the property
 * `value`, in order, and so do the members that a later argument would overwrite.
 */
export function captureValues(capture: Capture, values: readonly unknown[]): PropertySet {
  if (values.length <= 1)
    return values.length === 0 ? NO_PROPERTIES : captureSet(capture, values[0]);
  let merged = NO_PROPERTIES;
  const others: string[] = [];
  for (const [index, value] of values.entries()) {
    // The entry's reserve has room for the truncation markers of the first two values.
    if (index >= 2 && !capture.takeItem(index)) {
      others.push(`"${moreItems(values.length - index)}"`);
      break;
    }
    const set = captureSet(capture, value);
    const replaced: string[] = [];
    if (set.keys === BARE_VALUE_KEYS) others.push(set.json.slice(VALUE_START));
    else merged = merge(merged, set, replaced);
    if (replaced.length > 0) others.push(`{${replaced.join(',')}}`);
  }
  if (others.length === 0) return merged;

  const valueOf = (items: string[]): PropertySet =>
    propertySet(
      `"value":${items.length === 1 ? items[0] : `[${items.join(',')}]`}`,
      BARE_VALUE_KEYS,
    );
  const replaced: string[] = [];
  const all = merge(merged, valueOf(others), replaced);
  return replaced.length === 0 ? all : merge(merged, valueOf([`{${replaced[0]}}`, ...others]));
}

/** Captures properties that many entries will share, as if `used` bytes were already taken. */
export function captureShared(rules: CaptureRules, value: unknown, used: number): PropertySet {
  return captureAlone(rules, used, (capture) => captureSet(capture, value));
}

/** Returns any value except `undefined` as masked JSON. */
export function captureJson(rules: CaptureRules, value: unknown): string {
  return captureAlone(rules, 0, (capture) => {
    const start = out.size;
    capture.value(value, 0);
    return out.take(start);
  });
}

function captureAlone<Result>(
  rules: CaptureRules,
  used: number,
  work: (capture: Capture) => Result,
): Result {
  const start = out.size;
  try {
    const first = new Capture(rules, used);
    const result = work(first);
    return first.found ? work(new Capture(rules, used, first.found)) : result;
  } finally {
    out.release(start);
  }
}
