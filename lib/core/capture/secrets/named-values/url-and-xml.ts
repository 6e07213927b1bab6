import { matchAt, type Secret, secretUntil } from '../mask.js';
import type { SecretNames } from '../secret-names.js';

// `%3Ftoken%3Dabc` is `?token=abc`, and `%22token%22%3A%22abc%22` is `"token":"abc"`.
const ENCODED_NAME = /(?<=%(?:3F|26|23)([\w.+-]{1,100}))%3D/iy;
const END_OF_ENCODED_VALUE = /%26|[&#\s"]/g;
const ENCODED_MEMBER = /(?<=%22([\w.+-]{1,100})%22)%3A(?:%20|\+)?%22/iy;
const END_OF_ENCODED_STRING = /(?<!%5C)%22|[&#\s"]/gi;

/** Finds the secret after the `%3D` or `%3A` at `sign`, in a URL or JSON that is inside a query. */
export function secretAfterEncodedSign(
  text: string,
  sign: number,
  names: SecretNames,
): Secret | undefined {
  const pair = matchAt(ENCODED_NAME, text, sign);
  const match = pair ?? matchAt(ENCODED_MEMBER, text, sign);
  const name = match?.[1];
  if (!match || !name || !(names.has(name) || (pair && names.hasInQuery(name)))) return undefined;
  const end = pair ? END_OF_ENCODED_VALUE : END_OF_ENCODED_STRING;
  return secretUntil(end, text, sign + match[0].length);
}

const CLOSING_TAG = /(?<=<\/(?:[\w.-]{1,32}:)?([\w.-]{1,100}))>/y;
const CDATA_BEFORE = /(?<=<!\[CDATA\[([^<]{1,4096})\]\]>)/y;

/**
 * Finds the text of the XML element whose closing tag ends at `sign`, if it has a secret's name.
 */
export function secretInElement(
  text: string,
  sign: number,
  names: SecretNames,
): Secret | undefined {
  const name = matchAt(CLOSING_TAG, text, sign)?.[1];
  if (name === undefined || !names.has(name)) return undefined;
  const end = text.lastIndexOf('<', sign);
  const data = matchAt(CDATA_BEFORE, text, end)?.[1];
  if (data !== undefined) return { start: end - 3 - data.length, end: end - 3 };
  const start = text.lastIndexOf('>', end) + 1;
  return start > 0 && text.slice(start, end).trim() !== '' ? { start, end } : undefined;
}
