import { isAt } from '../mask.js';
import { END, maskRanges, type TextRange } from './ranges.js';

const ENCODED_BYTE = String.raw`%[89A-Fa-f][\dA-Fa-f]`;
const LABEL = String.raw`(?:[\p{L}\p{M}\p{N}-]|${ENCODED_BYTE}){1,63}`;
/** It is all ASCII or has no ASCII, because Chinese and Japanese put no space after an address. */
const TOP_LEVEL = String.raw`[Xx][Nn]--[A-Za-z\d-]{1,59}|[A-Za-z]{2,24}|(?:(?![A-Za-z])[\p{L}\p{M}]|${ENCODED_BYTE}){2,63}`;
const AT_DOMAIN = String.raw`(?:@|%40|%2540)((?:${LABEL}\.){1,8}(?:${TOP_LEVEL}))${END}`;
/** A version, or a file name whose extension is not a top-level domain. */
const NOT_A_DOMAIN =
  /^v?\d+\.(?:\d+|x)[.-]|\.(?:png|jpe?g|gif|svg|webp|avif|ico|css|[cm]?[jt]sx?|json|tgz|service)$/i;
/** Surrogates count, because the name is read one UTF-16 unit at a time. */
const NAME_CHARACTER = String.raw`[\p{L}\p{M}\p{N}\p{Cs}_.+'-]`;
const NAME_ESCAPE = new RegExp(`%2[7BDEbde]|%5[Ff]|${ENCODED_BYTE}`, 'y');
const ANY_ESCAPE = new RegExp(String.raw`%[\dA-Fa-f]{2}|\\[nrt]|(?<=\x1b)\[[\d;]{1,12}m`, 'y');
/** pnpm names a folder `name@host.com+owner+repo`, and a peer in it `1.0.0_@scope.io+name`. */
const PNPM_FOLDER = /(?<=[\\/]\.pnpm[\\/]@?[\w.+-]{1,214}|\.\d{1,9}_)@/y;

// Compiled on first use, since a pattern with Unicode classes adds half a millisecond to start-up.
let atDomain: RegExp | undefined;
let nameCharacter: RegExp | undefined;

/** Reads back from the `@` to the start of the name. It never passes another `@` or `%40`. */
function nameStart(text: string, at: number): number {
  nameCharacter ??= new RegExp(NAME_CHARACTER, 'u');
  let start = at;
  while (start > 0) {
    const before = text.charAt(start - 1);
    const inName = before === '%' ? isAt(NAME_ESCAPE, text, start - 1) : nameCharacter.test(before);
    if (!inName) break;
    start--;
  }
  if (start > 0 && isAt(ANY_ESCAPE, text, start - 1)) {
    // In `CORP\t@example.com` the letter is the whole name, so it cannot be part of an escape.
    if (text[start - 1] !== '\\' || ANY_ESCAPE.lastIndex < at) start = ANY_ESCAPE.lastIndex;
  }
  while (start < at && ".'".includes(text.charAt(start))) start++;
  return start;
}

function locateEmail(text: string, match: RegExpExecArray): TextRange | undefined {
  if (NOT_A_DOMAIN.test(match[1] ?? '')) return undefined;
  const end = match.index + match[0].length;
  if (text[end] === '+' && isAt(PNPM_FOLDER, text, match.index)) return undefined;
  const start = nameStart(text, match.index);
  return start < match.index ? [start, end] : undefined;
}

/** Masks e-mail addresses. */
export function maskEmails(text: string): string {
  if (!text.includes('@') && !text.includes('%')) return text;
  return maskRanges(text, (atDomain ??= new RegExp(AT_DOMAIN, 'gu')), locateEmail);
}
