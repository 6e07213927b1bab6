import type { Secret } from '../secrets/mask.js';
import type { SecretNames } from '../secrets/secret-names.js';
import {
  followsName,
  maskSecrets,
  mayTrigger,
  secretAt,
  TRIGGERS,
} from '../secrets/text-secrets.js';
import { out } from './output.js';

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const LETTER_U = 0x75;

/** What each byte of UTF-8 needs: nothing, a check for a secret, or the letter of its escape. */
const PLAIN = 0;
const TRIGGER = 1;
const NEEDS = new Uint8Array(256).fill(LETTER_U, 0, 0x20);
// Every non-ASCII character that needs an escape starts with one of the last three bytes.
for (const byte of [0x7f, 0xc2, 0xe2, 0xef]) NEEDS[byte] = LETTER_U;
for (const trigger of TRIGGERS) NEEDS[trigger.charCodeAt(0)] = TRIGGER;
for (const character of '"\\\b\f\n\r\t')
  NEEDS[character.charCodeAt(0)] = JSON.stringify(character).charCodeAt(2);

/** For each pair of bytes, one bit for each byte that is not plain. This halves the look-ups. */
const PAIRS = new Uint8Array(0x10000);
const rows = [0, 2].map((second) => NEEDS.map((need) => second | Math.sign(need)));
NEEDS.forEach((need, byte) => PAIRS.set(rows[Math.sign(need)] as Uint8Array, byte << 8));

/** Up to this length, a loop over the characters is faster than a call into the runtime. */
const MAX_SHORT = 28;

// The engine has many kinds of string, and would otherwise look up the method for each character.
// eslint-disable-next-line @typescript-eslint/unbound-method
const { charCodeAt } = String.prototype;

/**
 * Writes `text` as a JSON string that is also safe to print. If `names` is given and the text
 * contains a secret, this writes nothing and returns the first secret.
 */
export function writeString(text: string, names?: SecretNames): Secret | undefined {
  const { length } = text;
  // Each character takes up to six bytes as JSON, and `writeLong` needs three more for UTF-8.
  out.reserve(length * 9 + 8);
  return length > MAX_SHORT ? writeLong(text, names) : writeShort(text, names);
}

/** Writes `text` with its secrets masked. Returns true if it had none. */
export function writeMasked(text: string, names: SecretNames | undefined): boolean {
  const secret = writeString(text, names);
  if (secret !== undefined) writeString(maskSecrets(text, names as SecretNames, secret));
  return secret === undefined;
}

/** Reads the text a character at a time. */
function writeShort(text: string, names: SecretNames | undefined): Secret | undefined {
  const { view, size } = out;
  const { length } = text;
  view.setUint8(size, QUOTE);
  let at = size + 1;
  for (let index = 0; index < length; index++) {
    const code = charCodeAt.call(text, index);
    if (code >= 0x80 || NEEDS[code] !== PLAIN) return writeRest(text, index, at, names);
    view.setUint8(at, code);
    at = (at + 1) | 0;
  }
  view.setUint8(at, QUOTE);
  out.size = at + 1;
  return undefined;
}

/**
 * Continues from the first character that is not plain. It is a separate function so that
 * `writeShort` stays small enough to inline.
 */
function writeRest(
  text: string,
  first: number,
  start: number,
  names: SecretNames | undefined,
): Secret | undefined {
  const { view } = out;
  const { length } = text;
  let at = start;
  for (let index = first; index < length; index++) {
    const code = charCodeAt.call(text, index);
    const need = code < 0x80 ? (NEEDS[code] as number) : LETTER_U;
    if (need <= TRIGGER) {
      if (need === TRIGGER && names !== undefined) {
        const next = index + 1 < length ? charCodeAt.call(text, index + 1) : 0;
        const secret = mayBeSecret(at, code, next, names)
          ? secretAt(text, index, names)
          : undefined;
        if (secret !== undefined) return secret;
      }
      view.setUint8(at, code);
      at = (at + 1) | 0;
    } else if (need !== LETTER_U) {
      view.setUint16(at, (BACKSLASH << 8) | need);
      at += 2;
    } else if (needsEscape(code)) return writeLong(text, names);
    else at = writeUtf8(at, code);
  }
  view.setUint8(at, QUOTE);
  out.size = at + 1;
  return undefined;
}

/** Writes a character of two or three bytes, and returns where it ends. */
function writeUtf8(at: number, code: number): number {
  const lastTwo = 0x8080 | ((code << 2) & 0x3f00) | (code & 0x3f);
  if (code < 0x800) out.view.setUint16(at, 0x4000 | lastTwo);
  else out.view.setUint32(at, 0xe0000000 | ((code >> 12) << 24) | (lastTwo << 8));
  return at + (code < 0x800 ? 2 : 3);
}

/**
 * Lets the runtime encode the text as UTF-8 further on in the output. Then copies it back four
 * bytes at a time, and stops at each byte that is not plain.
 */
function writeLong(text: string, names: SecretNames | undefined): Secret | undefined {
  const { view, size } = out;
  const start = size + text.length * 6 + 8;
  const end = start + out.bytes.utf8Write(text, start);
  // Zeroes on each side give every byte two neighbours. They are not plain, so they end the loop.
  view.setUint16(start - 2, 0);
  view.setInt32(end, 0);
  view.setUint8(size, QUOTE);
  const isAscii = end - start === text.length;
  // The character at `index` starts at the byte `counted`.
  let index = 0;
  let counted = start;
  // How far each byte moves back. Every escape reduces the distance.
  let gap = start - size - 1;
  for (let from = start; ; from = (from + 1) | 0) {
    from = copyPlain(from, gap);
    const byte = view.getUint8(from);
    const need = NEEDS[byte] as number;
    if (need > TRIGGER && need !== LETTER_U) {
      view.setUint16(from - gap--, (BACKSLASH << 8) | need);
      continue;
    }
    if (need === TRIGGER && !(names && mayBeSecret(from, byte, view.getUint8(from + 1), names)))
      continue;
    if (from === end) break;

    index += isAscii ? from - counted : countCharacters(counted, from);
    counted = from;
    if (need === TRIGGER) {
      const secret = secretAt(text, index, names as SecretNames);
      if (secret !== undefined) return secret;
    } else if (needsEscape(charCodeAt.call(text, index))) {
      writeEscape(from - gap, charCodeAt.call(text, index));
      const bytes = byte < 0x80 ? 1 : byte < 0xe0 ? 2 : 3;
      from += bytes - 1;
      gap -= 6 - bytes;
    }
  }
  view.setUint8(end - gap, QUOTE);
  out.size = end - gap + 1;
  return undefined;
}

/**
 * A quick first test of a trigger by its neighbours. The earlier ones are in `out`, before `at`.
 */
function mayBeSecret(at: number, trigger: number, next: number, names: SecretNames): boolean {
  const before = out.view.getUint8(at - 1);
  if (!mayTrigger(before, trigger, next)) return false;
  if (!followsName(trigger, next) || before === QUOTE) return true;
  return names.inText.mayEndIn(out.view.getUint8(at - 2), before);
}

/** Copies bytes `gap` places back, including the first that is not plain. Returns its index. */
function copyPlain(start: number, gap: number): number {
  const { view } = out;
  for (let from = start; ; from = (from + 4) | 0) {
    const word = view.getInt32(from, true);
    view.setInt32((from - gap) | 0, word, true);
    const special = (PAIRS[word & 0xffff] as number) | ((PAIRS[word >>> 16] as number) << 2);
    if (special !== 0) return from + 31 - Math.clz32(special & -special);
  }
}

/** Returns the length that some bytes of UTF-8 have as a JavaScript string. */
function countCharacters(start: number, end: number): number {
  const { view } = out;
  let count = 0;
  for (let at = start; at < end; at++) {
    if (at + 4 <= end && (view.getInt32(at) & 0x80808080) === 0) {
      count += 4;
      at += 3;
      continue;
    }
    const byte = view.getUint8(at);
    if ((byte & 0xc0) !== 0x80) count += byte >= 0xf0 ? 2 : 1;
  }
  return count;
}

/**
 * Whether this is a control character, half of a surrogate pair (which the runtime encodes as
 * U+FFFD), or a line separator or change of direction, which terminals and editors act on.
 */
function needsEscape(code: number): boolean {
  return (
    code < 0xa0 ||
    (code >= 0x2028 && code <= 0x202e) ||
    (code >= 0x2066 && code <= 0x2069) ||
    (code >= 0xd800 && code <= 0xdfff)
  );
}

function writeEscape(start: number, code: number): void {
  const { view } = out;
  view.setUint16(start, (BACKSLASH << 8) | LETTER_U);
  for (let digit = 0; digit < 4; digit++) {
    view.setUint8(
      start + 2 + digit,
      '0123456789abcdef'.charCodeAt((code >> (12 - 4 * digit)) & 15),
    );
  }
}
