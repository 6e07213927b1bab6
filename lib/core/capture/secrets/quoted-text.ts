import { matchAt } from './mask.js';

/** A quote. It has backslashes before it if its text is itself inside a string. */
const OPENING = /\\{0,15}["']/y;
const BACKSLASH = 0x5c;

/** A string inside a text. */
export interface Quoted {
  /** Its opening quote, with that quote's backslashes. */
  readonly quote: string;
  /** Where its content starts and ends. */
  readonly start: number;
  readonly end: number;
  /** The index after its closing quote. */
  readonly next: number;
}

/** Returns the string that opens at `index`, if any. An unclosed string runs to the end. */
export function quotedAt(text: string, index: number): Quoted | undefined {
  const lead = text.charAt(index);
  if (lead !== '"' && lead !== "'" && lead !== '\\') return undefined;
  const quote = matchAt(OPENING, text, index)?.[0];
  if (quote === undefined) return undefined;
  const char = quote.slice(-1);
  const start = index + quote.length;
  for (let at = text.indexOf(char, start); at >= 0; at = text.indexOf(char, at + 1)) {
    let first = at;
    while (first > start && text.charCodeAt(first - 1) === BACKSLASH) first--;
    const length = at + 1 - first;
    // With fewer backslashes than the opening, it closes the string around this one.
    if (length < quote.length) return { quote, start, end: first, next: first };
    // Each backslash of the content is written as `2 * quote.length` of them.
    if (length % (2 * quote.length) !== quote.length) continue;
    // SQL and connection strings escape a quote by doubling it.
    if (quote === char && text[at + 1] === char) at++;
    else return { quote, start, end: at + 1 - quote.length, next: at + 1 };
  }
  return { quote, start, end: text.length, next: text.length };
}

const STRUCTURE = /[{}[\]]|\\{0,15}["']/g;

/** Returns the index after the object or list that opens at `index`. */
export function endOfBrackets(text: string, index: number): number {
  let depth = 0;
  for (let at = index, match; (match = matchAt(STRUCTURE, text, at));) {
    at = quotedAt(text, match.index)?.next ?? match.index + 1;
    if (match[0] === '{' || match[0] === '[') depth++;
    else if ((match[0] === '}' || match[0] === ']') && --depth === 0) return at;
  }
  return text.length;
}
