import { escapeCharacter } from '../entry/printable.js';

/** Valid in JSON, but terminals and editors act on them: C1 controls, line separators and bidi. */
const INVISIBLE = /[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g;

/** Matches a character that is not printable ASCII, that JSON escapes, or that is `=` or `@`. */
const NOT_PLAIN = /[^ !#-<>?A-[\]-~]/;

/** Whether `text` can go between quotes unchanged. The limits allow such text more room. */
export function isPlainText(text: string): boolean {
  return !NOT_PLAIN.test(text);
}

/** `JSON.stringify` for captured data, with a result that is also safe to print. */
export function toJson(value: unknown): string {
  const json = JSON.stringify(value);
  // These two scans together take a tenth of the time of the search that they avoid.
  const isAscii = Buffer.byteLength(json) === json.length && !json.includes('\x7f');
  return isAscii ? json : json.replace(INVISIBLE, escapeCharacter);
}

/** Returns a string as JSON. */
export function quote(text: string): string {
  return isPlainText(text) ? `"${text}"` : toJson(text);
}

/**
 * Makes the engine join a concatenated string now. Otherwise, text that is cached for many lines
 * would be read piece by piece for each of them.
 */
export function flatten(text: string): string {
  Number(text);
  return text;
}

/**
 * Returns a copy that is safe to cache. A slice would keep the whole of its source text alive.
 * Using the text as a key also interns it, which makes comparisons fast.
 */
export function ownCopy(text: string): string {
  const holder = Object.create(null) as Record<string, true>;
  holder[text] = true;
  return Object.keys(holder)[0] as string;
}
