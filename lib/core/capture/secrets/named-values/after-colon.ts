import { isAt, MASK, matchAt, type Secret, secretUntil } from '../mask.js';
import { endOfBrackets, quotedAt } from '../quoted-text.js';
import type { SecretNames } from '../secret-names.js';
import {
  EMPTY,
  insideQuotes,
  isTokenLike,
  LINE_START,
  type Name,
  nameBefore,
  skip,
  SPACES,
  WORD_ENDING_LINE,
} from './syntax.js';

/** Inside an object, line breaks may also come before a value. */
const BLANKS = /(?:\s|\\{1,8}[nrt]){0,64}/y;
/** Matches at a key of an object, after `{` or `,`. */
const MEMBER_START = /(?<=[{,](?:\s|\\{1,8}[nrt]){0,64})/y;
const BRACKET = /[{[]/y;
/** A bracket that opens data rather than prose: a string or a key follows it. */
const BRACKET_OF_DATA = /[{[]\s{0,64}(?:\\{0,15}["']|\w{1,64}: ["'{[\d])/y;
const NO_JSON_VALUE = /(?:true|false|null|undefined)\b|[\s,}\]]|$/y;
/** Matches at the first colon of PostgreSQL's `"token"::text`. */
const SQL_CAST = /(?<=")::[a-z]{2}/iy;
const END_OF_MEMBER = /[\s,}\]"]/g;

/** A member such as `name: 'password'` that names a `value` beside it. Its group is that name. */
const NAMING =
  /\b(?:name|key|property|field|path|param)\\{0,15}["']?: ?\\{0,15}["']([^"'\\]{1,100})\\{0,15}["']/
    .source;
const SEPARATOR = /,(?:\s|\\{1,8}n){0,32}/.source;
const NAME_BEFORE = new RegExp(`(?<=${NAMING}${SEPARATOR})`, 'iy');
const NAME_AFTER = new RegExp(
  `(?:(?!value\\W{0,16}:)[^{}]){1,256}?${SEPARATOR}\\\\{0,15}["']?${NAMING}`,
  'iy',
);

/** A parser's `Unexpected token: ...` quotes no secret. */
const PARSER_TOKEN = /(?<=unexpected )token/iy;

/**
 * Finds the secret after the `:` at `sign`: in JSON, a printed object, GraphQL, YAML or a header.
 */
export function secretAfterColon(
  text: string,
  sign: number,
  names: SecretNames,
): Secret | undefined {
  const name = nameBefore(text, sign);
  if (name === undefined) return undefined;
  // In `{ name: 'password', value: 'abc' }` it is the neighbour that names the secret.
  const isValue = /^value$/i.test(name.text);
  const beside =
    isValue && (matchAt(NAME_BEFORE, text, name.start) ?? matchAt(NAME_AFTER, text, sign));
  const isSecret = names.has(beside ? (beside[1] as string) : name.text);
  if (!isSecret || isAt(PARSER_TOKEN, text, name.start)) return undefined;
  if (isAt(SQL_CAST, text, sign)) return undefined;

  const isInObject = isAt(MEMBER_START, text, name.start);
  const isJsonKey = isInObject && name.quote !== '';
  const start = skip(isJsonKey ? BLANKS : SPACES, text, sign + 1);
  // The quote in `"Enter your password:"` closes a string instead of opening one.
  if (!isJsonKey && isAt(EMPTY, text, start)) return undefined;
  const quoted = insideQuotes(text, start);
  if (quoted) return quoted;

  // The mask gets the same quotes as the name, so that JSON stays valid.
  const shown = name.quote + MASK + name.quote;
  if (isInObject && isAt(isJsonKey ? BRACKET : BRACKET_OF_DATA, text, start))
    return { start, end: endOfBrackets(text, start), shown };
  if (!isJsonKey) return start > sign + 1 ? bareValue(text, name, start) : undefined;
  if (isAt(NO_JSON_VALUE, text, start) || quotedAt(text, start)) return undefined;
  return { ...secretUntil(END_OF_MEMBER, text, start), shown };
}

/** How an `Authorization` header starts. */
const SCHEME = /(?:basic|bearer|digest|token|negotiate|ntlm|oauth|apikey|aws4-hmac-sha256) /iy;
const COOKIES = /[\w.%-]{1,100}=/y;
const END_OF_LINE = /[\r\n]|\\{1,8}[rn]|\\{0,15}["'](?=[,}\]]|\s|$)(?<!="[^"\n]{0,256}")/g;
const END_OF_COOKIES = /[\r\n]|\\{1,8}[rn]|"(?=[,}\]]|$)|(?<!;) /g;
const END_OF_BARE = /[\s"]|\\{1,8}[rn]|[,;.')\]}]{1,4}(?:\s|$)/g;
const NUMBER_IN_OBJECT = /\d{1,32}(?:\s{0,64}\}|,\s{1,64}\w{1,64}:)/y;
const NEW_LINE_AFTER = /[^\s"]{1,1024}(?:\r?\n|\\[rn])/y;

/**
 * Finds a value without quotes. Prose has `token: expired`, so the value must look like a header's
 * or like a token.
 */
function bareValue(text: string, name: Name, start: number): Secret | undefined {
  if (isAt(NUMBER_IN_OBJECT, text, start) && isAt(MEMBER_START, text, name.start))
    return secretUntil(END_OF_MEMBER, text, start);
  if (/cookie$/i.test(name.text) && isAt(COOKIES, text, start))
    return secretUntil(END_OF_COOKIES, text, start);
  const startsLine = isAt(LINE_START, text, name.start);
  if (/authorization$/i.test(name.text) && isAt(SCHEME, text, start)) {
    const credential = SCHEME.lastIndex;
    // As in `Digest username="ann", response="..."`.
    const hasParameters = isAt(/\w{1,32}=[^=\s]/y, text, credential);
    if (hasParameters) return secretUntil(END_OF_LINE, text, credential);
    const isCredential = startsLine || /^[A-Z]/.test(text.charAt(start));
    if (isCredential) return secretUntil(END_OF_BARE, text, credential);
  }
  const isLine =
    startsLine && isAt(name.start > 0 ? WORD_ENDING_LINE : NEW_LINE_AFTER, text, start);
  return isLine || isTokenLike(text, start) ? secretUntil(END_OF_BARE, text, start) : undefined;
}
