import { Redaction } from '../core/capture/secrets/redaction.js';
import { oneLine } from '../core/entry/printable.js';

const MAX_SHOWN_LENGTH = 80;
const MAX_LISTED = 30;

/** A value as an error message shows it: short, on one line, and without a URL's credentials. */
export function showValue(value: unknown): string {
  if (typeof value === 'function') return 'a function';
  if (Array.isArray(value)) return 'a list';
  if (value instanceof RegExp) return oneLine(String(value).slice(0, MAX_SHOWN_LENGTH));
  if (typeof value === 'object' && value !== null) {
    const kind = Object.prototype.toString.call(value).slice('[object '.length, -1);
    return kind === 'Object'
      ? 'an object'
      : `${/^[AEIO]/.test(kind) ? 'an' : 'a'} ${oneLine(kind)}`;
  }
  if (typeof value !== 'string') return String(value);
  const text = new Redaction({}).maskText(value);
  const short = text.length > MAX_SHOWN_LENGTH ? `${text.slice(0, MAX_SHOWN_LENGTH)}…` : text;
  return oneLine(JSON.stringify(short));
}

/** The error message for a refused value: `"10 meg" is not a size; write it like "10MB"`. */
export function invalidValue(value: unknown, noun: string, advice?: string): string {
  const problem = value === undefined ? `${noun} is needed` : `${showValue(value)} is not ${noun}`;
  return advice === undefined ? problem : `${problem}; ${advice}`;
}

/** Returns `did you mean "level"?` if a name is close to `given`, or else lists the names. */
export function suggestion(given: unknown, names: readonly string[]): string {
  if (names.length === 0) return 'there are none';
  const closest = typeof given === 'string' ? closestTo(given.toLowerCase(), names) : undefined;
  if (closest !== undefined) return `did you mean ${showValue(closest)}?`;
  const listed = oneLine(names.slice(0, MAX_LISTED).join(', '));
  return `use one of ${listed}${names.length > MAX_LISTED ? ', …' : ''}`;
}

function closestTo(given: string, names: readonly string[]): string | undefined {
  if (given.length > MAX_SHOWN_LENGTH) return undefined;
  const within = (edits: number): string | undefined =>
    names.slice(0, 200).find((name) => isWithin(edits, given, name.toLowerCase()));
  return within(1) ?? (given.length < 5 ? undefined : within(2));
}

/** Whether `edits` insertions, deletions, replacements or swaps turn `left` into `right`. */
function isWithin(edits: number, left: string, right: string): boolean {
  if (left === right) return true;
  if (edits === 0 || left.length - right.length > edits || right.length - left.length > edits)
    return false;
  let start = 0;
  while (left[start] === right[start]) start++;
  const skipping = (fromLeft: number, fromRight: number): boolean =>
    isWithin(edits - 1, left.slice(start + fromLeft), right.slice(start + fromRight));
  const isSwap = left[start] === right[start + 1] && left[start + 1] === right[start];
  return skipping(1, 1) || skipping(1, 0) || skipping(0, 1) || (isSwap && skipping(2, 2));
}
