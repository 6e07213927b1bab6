import { MASK } from '../mask.js';

export type TextRange = readonly [start: number, end: number];

/**
 * Masks the range that `locate` returns for each match of `candidates`. Every repeat in those
 * patterns is bounded, so a scan is linear. Ranges that overlap become one mask, so a chance
 * match just before a real value cannot leave the end of that value in the text.
 */
export function maskRanges(
  text: string,
  candidates: RegExp,
  locate: (text: string, match: RegExpExecArray) => TextRange | undefined,
): string {
  let masked = '';
  let copied = 0;
  candidates.lastIndex = 0;
  for (let match = candidates.exec(text); match; match = candidates.exec(text)) {
    candidates.lastIndex = match.index + 1;
    const range = locate(text, match);
    if (!range) continue;
    if (range[0] >= copied) masked += text.slice(copied, range[0]) + MASK;
    copied = Math.max(copied, range[1]);
  }
  return copied === 0 ? text : masked + text.slice(copied);
}

/** A value starts a word, or follows an escape (`%20`, `\n`, a colour) that ends like a word. */
export const START = String.raw`(?<=^|[^A-Za-z\d]|%[\dA-Fa-f]{2}|\\[nrt]|\x1b\[[\d;]{1,12}m)`;
export const END = String.raw`(?![A-Za-z\d])`;

/** What may separate groups of digits. */
export const SPACE = String.raw`[ \u00a0\u202f+]|%20`;
