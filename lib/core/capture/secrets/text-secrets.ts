import { secretAfterWord, secretInUrl, webTokenAt } from './credentials.js';
import { MASK, type Secret } from './mask.js';
import { secretAfterColon } from './named-values/after-colon.js';
import { secretAfterEquals } from './named-values/after-equals.js';
import { secretAfterEncodedSign, secretInElement } from './named-values/url-and-xml.js';
import type { SecretNames } from './secret-names.js';

/**
 * The trigger characters. Every secret that can be found in text has one in it or beside it.
 * `writeString` watches for them as it writes and calls `secretAt` for each, so other text costs
 * nothing to search.
 */
export const TRIGGERS = '=:%>BbJ';

/** Where the frames of a stack start. */
export const FIRST_FRAME = '\n    at ';

const FRAME = new RegExp(FIRST_FRAME);
const TRIGGER = new RegExp(`[${TRIGGERS}]`, 'g');

const isDigit = (code: number): boolean => code >= 0x30 && code <= 0x39;

/** Rules out most triggers by the characters on each side. */
export function mayTrigger(before: number, trigger: number, next: number): boolean {
  switch (trigger) {
    case 0x3a: // A colon, but not that of a time, a port or a place in a file. JSON has a quote.
      return !isDigit(next) || before === 0x22 || before === 0x27 || before === 0x20;
    case 0x62: // bearer
      return next === 0x65;
    case 0x42: // Bearer, BEARER, BEGIN and Basic
      return next === 0x65 || next === 0x45 || next === 0x61;
    case 0x25: // %3D and %3A
      return next === 0x33;
    case 0x4a: // eyJ
      return before === 0x79;
    default:
      return true;
  }
}

/**
 * Whether the trigger counts only after a secret's name: `=`, `>`, or a `:` that is not a URL's.
 */
export function followsName(trigger: number, next: number): boolean {
  return trigger === 0x3d || trigger === 0x3e || (trigger === 0x3a && next !== 0x2f);
}

/** Returns the secret that the trigger at `index` belongs to, if any. */
export function secretAt(text: string, index: number, names: SecretNames): Secret | undefined {
  const secret = candidateAt(text, index, names);
  if (secret === undefined || secret.end <= secret.start) return undefined;
  // A collector masks again what its senders have masked, and that must change nothing.
  const isMasked = secret.end - secret.start <= MASK.length && text.startsWith(MASK, secret.start);
  return isMasked ? undefined : secret;
}

function candidateAt(text: string, index: number, names: SecretNames): Secret | undefined {
  switch (text.charCodeAt(index)) {
    case 0x3a: // :
      if (codeAt(text, index + 1) === 0x2f && codeAt(text, index + 2) === 0x2f)
        return codeAt(text, index + 3) === 0x2f ? undefined : secretInUrl(text, index + 3);
      return names.inText.mayEndAt(text, index) ? secretAfterColon(text, index, names) : undefined;
    case 0x3d: // =
      return names.inText.mayEndAt(text, index) ? secretAfterEquals(text, index, names) : undefined;
    case 0x3e: // >
      return names.inText.mayEndAt(text, index) ? secretInElement(text, index, names) : undefined;
    case 0x25: // %
      return secretAfterEncodedSign(text, index, names);
    case 0x4a: // J
      return index >= 2 ? webTokenAt(text, index - 2) : undefined;
    default:
      // The third letter of each word is A, G or S, which rules out `be` and `before`.
      return 'aAGs'.includes(text.charAt(index + 2)) ? secretAfterWord(text, index) : undefined;
  }
}

/** Returns 0 outside the text, where `charCodeAt` would make the engine deoptimise the caller. */
function codeAt(text: string, index: number): number {
  return index >= 0 && index < text.length ? text.charCodeAt(index) : 0;
}

/** Returns the first secret whose trigger is at `from` or later. */
function nextSecret(text: string, from: number, names: SecretNames): Secret | undefined {
  for (TRIGGER.lastIndex = from; TRIGGER.test(text);) {
    const index = TRIGGER.lastIndex - 1;
    const mayBeSecret = mayTrigger(
      codeAt(text, index - 1),
      codeAt(text, index),
      codeAt(text, index + 1),
    );
    const secret = mayBeSecret ? secretAt(text, index, names) : undefined;
    if (secret !== undefined && secret.end > from) return secret;
  }
  return undefined;
}

/** Masks each secret in the text. Pass the `first` one if it has already been found. */
export function maskSecrets(
  text: string,
  names: SecretNames,
  first = nextSecret(text, 0, names),
): string {
  if (first === undefined) return text;
  // Not `indexOf`, which the optimiser may move into the loop, where it takes quadratic time.
  const frames = text.search(FRAME);
  let masked = '';
  let copied = 0;
  for (let secret: Secret | undefined = first; secret; secret = nextSecret(text, copied, names)) {
    if (secret.start >= copied) masked += text.slice(copied, secret.start) + (secret.shown ?? MASK);
    // An unclosed quote in an error's message must not hide the stack's frames.
    const isInHead = Math.max(secret.start, copied) < frames;
    copied = isInHead ? Math.min(secret.end, frames) : secret.end;
  }
  return masked + text.slice(copied);
}
