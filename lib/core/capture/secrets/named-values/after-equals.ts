import { isAt, matchAt, type Secret, secretUntil } from '../mask.js';
import { quotedAt } from '../quoted-text.js';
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
/** A call that is given nothing but placeholders, such as `md5(?)` or `any($1)`. */
const SQL_CALL = new RegExp(
  String.raw`[a-z]\w{1,31}\((?:(?:\?|\$\d{1,3})(?:, ?)?){1,8}\)${END_OF_TERM}`,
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
    // In `password='ab'cd` the quotes are part of the value.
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
  if (!isAt(IN_SQL, text, name.start)) return false;
  if (isAt(SQL_CALL, text, value)) return true;
  const reference = matchAt(SQL_REFERENCE, text, value);
  return reference !== null && [undefined, name.text.split('.').at(-1)].includes(reference[1]);
}

/** With spaces around the sign it may be code or SQL, so only a literal or a setting is masked. */
function spacedValue(text: string, name: Name, afterSign: number): Secret | undefined {
  // The sign may be the start of `=>`.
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
