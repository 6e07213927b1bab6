import { isAt, MASK, matchAt, type Secret, secretUntil } from './mask.js';
import { endOfBrackets, type Quoted, quotedAt } from './quoted-text.js';
import type { SecretNames } from './secret-names.js';

/** The name before a `=` or a `:`. */
interface Name {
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
function nameBefore(text: string, sign: number): Name | undefined {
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

// eslint-disable-next-line no-control-regex -- A printed object may be in colour.
const SPACES = /[ \t]{0,32}(?:\x1b\[\d{1,3}m)?/y;
/** Inside an object, line breaks may also come before a value. */
const BLANKS = /(?:\s|\\{1,8}[nrt]){0,64}/y;
/** Matches at the start of a line, also after indentation and a `- `, `< ` or `> `. */
const LINE_START = /(?<=(?:^|\n|\\n)[ \t]{0,32}(?:[-<>] )?)/y;

function skip(pattern: RegExp, text: string, index: number): number {
  return isAt(pattern, text, index) ? pattern.lastIndex : index;
}

/** Node prints a multi-line string as several strings joined by `+`. */
const PLUS = / \+\n {1,64}(?=["'])/y;
const END_OF_OUTER_STRING = /"(?=[,}\]])/g;

/** Returns the content of the string at `index`. The quotes are not part of the secret. */
function insideQuotes(text: string, index: number): Secret | undefined {
  const first = quotedAt(text, index);
  if (first === undefined || first.end === first.start) return undefined;
  // An unclosed apostrophe ends with the JSON string that contains it.
  if (first.end === text.length && first.quote === "'")
    return secretUntil(END_OF_OUTER_STRING, text, first.start);
  let last = first;
  while (isAt(PLUS, text, last.next)) last = quotedAt(text, PLUS.lastIndex) as Quoted;
  return { start: first.start, end: last.end };
}

/** No value: what follows is a space, the next pair, or the quote that closes a JSON string. */
const EMPTY = /\s|$|&(?:[\w.%[\]+-]{1,100}=|$)|\\{0,15}["'](?:[,}\]]["\\{}[\]\s]|[}\]]?$)/y;
/** What may follow a whole SQL term: a space, the next assignment, or a cast. */
const END_OF_TERM = /(?=[,;)]?(?:[\s"]|\\"|$)|[,;)&] ?["`]?[\w.]{1,64}["`]?=|::\w)/.source;
const FLAG_OR_PLACEHOLDER = new RegExp(
  `(?:true|false|null|undefined|\\?|\\$\\d{1,3})${END_OF_TERM}`,
  'iy',
);
/** Matches at a column's name after `SET`, `WHERE`, a comma or the like. */
const IN_SQL = /(?<=(?:\b(?:set|where|and|or|on|update)\s|,)[\s(]{0,64}(?:["`]\w{1,64}["`]\.)?)/iy;
/** A numbered placeholder, or a reference to a name: `b.token`, `:token` or `VALUES(token)`. */
const SQL_REFERENCE = new RegExp(
  `(?:[@:]p?\\d{1,3}|(?:["\`]?\\w{1,64}["\`]?\\.["\`]?|[:@]|values\\(\`?)(\\w{1,64})\`?)${END_OF_TERM}`,
  'iy',
);
/** Matches at the name of a URL's parameter. */
const IN_QUERY = /(?<=[?&#]|&amp;|\\u0026)/y;
// A `state` or `grant_type` parameter comes before or after this one in the same query.
const OAUTH_BEFORE = /(?<=\b(?:state|grant_type)=[^&?#\s"]*(?:&[^&?#\s"]*){0,8}&)/y;
const OAUTH_AFTER = /[^&?#\s"=]*={0,2}(?:&[^&?#\s"]*){0,8}&(?:state|grant_type)=/y;
// A semicolon separates this pair from the one before or after it, as in a connection string.
const SETTING_BEFORE = /(?<=;|=[^;\n]{0,256}; )/y;
const SETTING_AFTER =
  /(?:(?! [\w.-]{1,64}=)[^;\n"]){0,256};(?: ?[a-z][\w .-]{0,63}=|$|\\{0,15}["\n]|'(?![^\s,)}\]]))/iy;

// Where each kind of value ends.
const END_IN_QUERY = /[&#\s"]|\\u0026/g;
const END_OF_SETTING = /[;\r\n]|"(?![^\s;",}\]]{1,64}(?:;|$))/g;
const END_OF_WORD = /[\s"]|&(?=[\w.%[\]+-]{1,100}=)/g;
const END_OF_BRACES = /(?<=\})(?!\})(?<!(?<!\})\}\})/g;

/**
 * Finds the secret after the `=` at `sign`: in a query, a connection string, SQL or a config file.
 */
export function secretAfterEquals(
  text: string,
  sign: number,
  names: SecretNames,
): Secret | undefined {
  const name = nameBefore(text, sign);
  if (name === undefined) return undefined;
  const start = sign + 1;
  const isInQuery = isAt(IN_QUERY, text, name.start);
  const isSecret =
    names.has(name.text) ||
    (isInQuery && names.hasInQuery(name.text)) ||
    (isOAuthCode(text, name, start) && !names.allows(name.text));
  if (!isSecret || isWorkingFolder(text, name, start)) return undefined;
  if (name.isSpaced || text[start] === ' ') return spacedValue(text, name, start);
  if (isNoSecret(text, name, start)) return undefined;

  // The value is a secret. What surrounds it decides where it ends.
  const quoted = quotedAt(text, start);
  if (quoted && name.quote !== '') return insideQuotes(text, start);
  if (quoted) {
    const hasMore = /\w/.test(text.charAt(quoted.next));
    return { start, end: hasMore ? secretUntil(END_OF_WORD, text, quoted.next).end : quoted.next };
  }
  if (isInQuery) return secretUntil(END_IN_QUERY, text, start);
  if (!isSetting(text, name, start)) return secretUntil(END_OF_WORD, text, start);
  // ODBC puts braces around a value that contains a semicolon.
  const rest = text[start] === '{' ? secretUntil(END_OF_BRACES, text, start).end : start;
  return { start, end: secretUntil(END_OF_SETTING, text, rest).end };
}

/** `code` is a secret only among the other parameters of OAuth. */
function isOAuthCode(text: string, name: Name, value: number): boolean {
  if (name.text !== 'code') return false;
  return isAt(OAUTH_AFTER, text, value) || isAt(OAUTH_BEFORE, text, name.start);
}

/** Tells the shell's `PWD=/app` from ODBC's password. */
function isWorkingFolder(text: string, name: Name, value: number): boolean {
  const isPwd = name.text === 'PWD' || name.text === 'OLDPWD';
  return isPwd && text[value] === '/' && !isSetting(text, name, value);
}

/** Whether the pair is in a connection string, where only a semicolon ends a value. */
function isSetting(text: string, name: Name, value: number): boolean {
  return isAt(SETTING_BEFORE, text, name.start) || isAt(SETTING_AFTER, text, value);
}

/** Whether the value is empty, a flag, a placeholder, or SQL's reference to the same column. */
function isNoSecret(text: string, name: Name, value: number): boolean {
  if (isAt(EMPTY, text, value) || isAt(FLAG_OR_PLACEHOLDER, text, value)) return true;
  const reference = isAt(IN_SQL, text, name.start) ? matchAt(SQL_REFERENCE, text, value) : null;
  return reference !== null && [undefined, name.text.split('.').at(-1)].includes(reference[1]);
}

/** A single word that is the rest of its line, and does not look like code. */
const WORD_ENDING_LINE = /[^\s"'=>([{][^\s"]{0,1024}(?<!\)[,;]?)(?=\r?\n|\\[rn]|$)/y;

/** With spaces around the sign it may be code or SQL, so only a literal or a setting is masked. */
function spacedValue(text: string, name: Name, afterSign: number): Secret | undefined {
  const start = skip(SPACES, text, text[afterSign] === '>' ? afterSign + 1 : afterSign);
  if (isNoSecret(text, name, start)) return undefined;
  const quoted = insideQuotes(text, start);
  if (quoted) {
    // In `"a"."token" = "b"."id"` the quotes are those of an identifier.
    return text[start] === '"' && text[quoted.end + 1] === '.' ? undefined : quoted;
  }
  if (!name.isSpaced || name.quote !== '') return undefined;
  if (isAt(SETTING_BEFORE, text, name.start)) return secretUntil(END_OF_SETTING, text, start);
  const isLine = isAt(LINE_START, text, name.start) && isAt(WORD_ENDING_LINE, text, start);
  return isLine || isTokenLike(text, start) ? secretUntil(END_OF_WORD, text, start) : undefined;
}

/** Matches at a key of an object, after `{` or `,`. */
const MEMBER_START = /(?<=[{,](?:\s|\\{1,8}[nrt]){0,64})/y;
const BRACKET = /[{[]/y;
/** A bracket that opens data rather than prose: a string or a key follows it. */
const BRACKET_OF_DATA = /[{[]\s{0,64}(?:\\{0,15}["']|\w{1,64}: ["'{[\d])/y;
const NO_JSON_VALUE = /(?:true|false|null|undefined)\b|[\s,}\]]|$/y;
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
  const isValue = /^value$/i.test(name.text);
  const beside =
    isValue && (matchAt(NAME_BEFORE, text, name.start) ?? matchAt(NAME_AFTER, text, sign));
  const isSecret = names.has(beside ? (beside[1] as string) : name.text);
  if (!isSecret || isAt(PARSER_TOKEN, text, name.start)) return undefined;

  const isInObject = isAt(MEMBER_START, text, name.start);
  const isMember = isInObject && name.quote !== '';
  const start = skip(isMember ? BLANKS : SPACES, text, sign + 1);
  // The quote in `"Enter your password:"` closes a string instead of opening one.
  if (!isMember && isAt(EMPTY, text, start)) return undefined;
  const quoted = insideQuotes(text, start);
  if (quoted) return quoted;

  // The mask gets the same quotes as the name, so that JSON stays valid.
  const shown = name.quote + MASK + name.quote;
  if (isInObject && isAt(isMember ? BRACKET : BRACKET_OF_DATA, text, start))
    return { start, end: endOfBrackets(text, start), shown };
  if (!isMember) return start > sign + 1 ? bareValue(text, name, start) : undefined;
  if (isAt(NO_JSON_VALUE, text, start) || quotedAt(text, start)) return undefined;
  return { ...secretUntil(END_OF_MEMBER, text, start), shown };
}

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
    const hasParameters = isAt(/\w{1,32}=[^=\s]/y, text, credential);
    if (hasParameters) return secretUntil(END_OF_LINE, text, credential);
    const isCredential = startsLine || /^[A-Z]/.test(text.charAt(start));
    if (isCredential) return secretUntil(END_OF_BARE, text, credential);
  }
  const isLine =
    startsLine && isAt(name.start > 0 ? WORD_ENDING_LINE : NEW_LINE_AFTER, text, start);
  return isLine || isTokenLike(text, start) ? secretUntil(END_OF_BARE, text, start) : undefined;
}

const WORD = /[^\s"',;]{6,256}/y;
/** A path, a URL, a pair, a date, an address, a call, or a number with a unit. */
const NOT_A_TOKEN =
  /^[a-z-]+\/[a-z\d/_-]+$|^[a-zA-Z_]+=[^=]|^[/.([{<]|:|^\d{4}-\d\d-\d\d|@.*\.[a-z]|\(|^[\d.]+-?[a-z]{1,10}\.?$/;

/** Whether the word at `start` mixes letters and digits, and is nothing else that is familiar. */
function isTokenLike(text: string, start: number): boolean {
  const word = matchAt(WORD, text, start)?.[0] ?? '';
  return /\d/.test(word) && /[a-z]/i.test(word) && !NOT_A_TOKEN.test(word);
}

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
