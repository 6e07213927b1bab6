/** What is written in place of a secret. */
export const MASK = '[Redacted]';

/** A boolean or null shows only whether there is a secret, so it is not masked. */
export function isFlag(value: unknown): boolean {
  return typeof value === 'boolean' || value === null;
}

/** Where a secret is in a text. */
export interface Secret {
  readonly start: number;
  readonly end: number;
  /** Its replacement. Default: `MASK`. */
  readonly shown?: string;
}

/** Runs a sticky or global `pattern` from `index`. */
export function matchAt(pattern: RegExp, text: string, index: number): RegExpExecArray | null {
  pattern.lastIndex = index;
  return pattern.exec(text);
}

/** Whether a sticky `pattern` matches at `index`. */
export function isAt(pattern: RegExp, text: string, index: number): boolean {
  pattern.lastIndex = index;
  return pattern.test(text);
}

/** Returns the range from `start` to the first match of the global pattern `end`, or to the end. */
export function secretUntil(end: RegExp, text: string, start: number): Secret {
  let index = matchAt(end, text, start)?.index;
  if (index === undefined) return { start, end: text.length };
  // Inside JSON text a quote has backslashes, which must stay with it.
  if (text[index] === '"') while (index > start && text[index - 1] === '\\') index--;
  return { start, end: index };
}
