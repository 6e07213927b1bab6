// The files of this folder find a secret in text by the name before it, and share these parts.
//
// Each pattern that only looks at text is bounded. An unbounded one runs only over text that is
// then masked and skipped. So a scan is linear.
//
// The text may be inside JSON, even several levels deep. That is why a quote may have backslashes
// before it (`\\{0,15}"`), and why a line break may be spelled `\n`.
import { isAt, matchAt, type Secret, secretUntil } from '../mask.js';
import { type Quoted, quotedAt } from '../quoted-text.js';

/** The name before a `=` or a `:`. */
export interface Name {
  readonly text: string;
  /** Where it starts, including its opening quote. */
  readonly start: number;
  /** Its closing quote, with that quote's backslashes. Empty if it has none. */
  readonly quote: string;
  /** Whether there are spaces between it and the sign. */
  readonly isSpaced: boolean;
}

// Both patterns have four groups: the opening quote, the name, the closing quote and the spaces.
const QUOTED_NAME = /(?<=(\\{0,15}["'`])([^"'`\\\n=]{1,100})(\\{0,15}["'`])([ \t]{0,32}))/y;
const BARE_NAME = /(?<=()([\w.%[\]+\u00c0-\ud7ff-]{1,100})()([ \t]{0,32}))/y;

/** Reads the name that ends at the `=` or `:` at `sign`. */
export function nameBefore(text: string, sign: number): Name | undefined {
  const match = matchAt(BARE_NAME, text, sign) ?? matchAt(QUOTED_NAME, text, sign);
  if (match === null) return undefined;
  const [, opening = '', found = '', quote = '', spaces = ''] = match;
  const first = sign - spaces.length - quote.length - found.length;
  // Inside JSON text, what looks like the start of the name may be the end of an escape.
  const name = text[first - 1] === '\\' ? found.replace(/^(?:[nrt]|u0026)/, '') : found;
  const start = first + found.length - name.length - opening.length;
  return { text: decodeAscii(name), start, quote, isSpaced: spaces !== '' };
}

/** Unlike `decodeURIComponent`, this never throws. */
function decodeAscii(name: string): string {
  if (!name.includes('%')) return name;
  return name.replace(/%([0-7][\da-f])/gi, (_, hex: string) =>
    String.fromCharCode(parseInt(hex, 16)),
  );
}

/** What may come between a sign and its value. */
// eslint-disable-next-line no-control-regex -- A printed object may be in colour.
export const SPACES = /[ \t]{0,32}(?:\x1b\[\d{1,3}m)?/y;

/** Matches at the start of a line, also after indentation and a `- `, `< ` or `> `. */
export const LINE_START = /(?<=(?:^|\n|\\n)[ \t]{0,32}(?:[-<>] )?)/y;

/** No value: what follows is a space, the next pair, or the quote that closes a JSON string. */
export const EMPTY = /\s|$|&(?:[\w.%[\]+-]{1,100}=|$)|\\{0,15}["'](?:[,}\]]["\\{}[\]\s]|[}\]]?$)/y;

/** A single word that is the rest of its line, and does not look like code. */
export const WORD_ENDING_LINE = /[^\s"'=>([{][^\s"]{0,1024}(?<!\)[,;]?)(?=\r?\n|\\[rn]|$)/y;

/** Returns the index after a match of `pattern` at `index`, or `index` if there is none. */
export function skip(pattern: RegExp, text: string, index: number): number {
  return isAt(pattern, text, index) ? pattern.lastIndex : index;
}

/** Node prints a multi-line string as several strings joined by `+`. */
const PLUS = / \+\n {1,64}(?=["'])/y;

const END_OF_OUTER_STRING = /"(?=[,}\]])/g;

/** Returns the content of the string at `index`. The quotes are not part of the secret. */
export function insideQuotes(text: string, index: number): Secret | undefined {
  const first = quotedAt(text, index);
  if (first === undefined || first.end === first.start) return undefined;
  // An unclosed apostrophe ends with the JSON string that contains it.
  if (first.end === text.length && first.quote === "'")
    return secretUntil(END_OF_OUTER_STRING, text, first.start);
  let last = first;
  while (isAt(PLUS, text, last.next)) last = quotedAt(text, PLUS.lastIndex) as Quoted;
  return { start: first.start, end: last.end };
}

const WORD = /[^\s"',;]{6,256}/y;

/** A path, a URL, a pair, a date, an address, a call, or a number with a unit. */
const NOT_A_TOKEN =
  /^[a-z-]+\/[a-z\d/_-]+$|^[a-zA-Z_]+=[^=]|^[/.([{<]|:|^\d{4}-\d\d-\d\d|@.*\.[a-z]|\(|^[\d.]+-?[a-z]{1,10}\.?$/;

/** Whether the word at `start` mixes letters and digits, and is nothing else that is familiar. */
export function isTokenLike(text: string, start: number): boolean {
  const word = matchAt(WORD, text, start)?.[0] ?? '';
  return /\d/.test(word) && /[a-z]/i.test(word) && !NOT_A_TOKEN.test(word);
}
