// Masks the values that are written into a SQL statement, and keeps its shape.
import { isAt, MASK, matchAt } from './mask.js';

const NAME = /[\w.$"`[\]\\]{1,200}/.source;
const TABLE = String.raw`${NAME}(?:\s{1,64}(?:as )?${NAME})?\s{1,64}`;
const CONDITION = String.raw`where\s[\s(]{0,64}(?:not |\w{1,32}\()?${NAME}\)?\s?(?:[=<>!@]|->|(?:not )?(?:in ?\(|i?like \W|between )|is (?:not )?null)`;

/**
 * The start of a statement. Prose has these verbs too, so each needs the clause that follows it.
 * The search for a `from` stops at the next `select`, which keeps it linear.
 */
const STATEMENT = new RegExp(
  [
    String.raw`\b(?:insert|replace|merge)(?: ignore)? into ${NAME}\s{0,64}(?:\(\s{0,64}${NAME}[,)]|values ?\(|(?:as ${NAME} )?(?:\(["\`]|using )|set ${NAME} ?=)`,
    String.raw`\bupdate ${TABLE}set\s{1,64}${NAME} ?=`,
    String.raw`\b(?:delete|select\s(?:(?!select\s)[^]){0,20000}?)\sfrom\s{1,64}${TABLE}(?:${CONDITION}|(?:\w{4,5} ){0,2}join ${TABLE}on )`,
  ].join('|'),
  'i',
);

const VERB =
  /^[\s(]{0,64}(?:\/\*|--|(?:select|insert|update|delete|replace|merge|with|call|exec|execute|do|set|copy|create|alter|grant)\s)/i;
const DEFINITION = /^\s{0,64}(?:create|alter)\s/i;

/** A string's opening quote, a number, or the dash that Knex puts before the database's message. */
const TOKEN =
  /(?<!\w)[enxb]?'|(?<![\w$.])(?:0x[\da-f]+|\d+(?:\.\d+)?(?:e[+-]?\d+)?)| - (?=[a-z])/gi;
/** Only a number after one of these is a value. Others are part of the shape, as in `limit 1`. */
const BEFORE_NUMBER = /(?<=(?:[=<>(,[+*-]|\b(?:between|and|then|else))\s{0,64})/iy;
/** The dash may also be a subtraction, so a string that is compared is masked after it too. */
const BEFORE_COMPARED = /(?<=(?:[=<>]|\blike|\bin ?\(|\]',) {0,2})/iy;
const QUOTE_OR_ESCAPE = /\\[^]|''|'/g;
const WORD = /\w/y;

/** Whether `text`, the value of a field such as `query`, is a statement. */
export function isStatement(text: unknown): text is string {
  return typeof text === 'string' && VERB.test(text);
}

/** Masks the values of a statement that appears anywhere in a message. */
export function maskStatementIn(text: string): string {
  const start = text.search(STATEMENT);
  return start < 0 ? text : text.slice(0, start) + maskLiterals(text.slice(start), true);
}

/** Masks a statement's strings and numbers. With `mayEnd`, a message may follow the statement. */
export function maskLiterals(sql: string, mayEnd = false): string {
  const keepsNumbers = DEFINITION.test(sql);
  let hasEnded = false;
  let masked = '';
  let copied = 0;
  for (let at = 0, match; (match = matchAt(TOKEN, sql, at));) {
    const { 0: token, index } = match;
    at = index + token.length;
    if (token === ' - ') {
      hasEnded = mayEnd;
    } else if (!token.endsWith("'")) {
      if (hasEnded || keepsNumbers || !isAt(BEFORE_NUMBER, sql, index)) continue;
      masked += sql.slice(copied, index) + MASK;
      copied = at;
    } else if (!hasEnded || isAt(BEFORE_COMPARED, sql, index)) {
      const end = endOfString(sql, at);
      // PostgreSQL writes three dots for a value that it has left out itself.
      if (end > at && sql.slice(at, end) !== '...') {
        masked += sql.slice(copied, at) + MASK;
        copied = end;
      }
      at = end + 1;
    }
  }
  return masked + sql.slice(copied);
}

/**
 * A backslash escapes a quote in MySQL but not in PostgreSQL. If it is wrongly read as an escape,
 * the next quote is really the start of another value. So a quote that is followed by a word does
 * not end the string.
 */
function endOfString(sql: string, start: number): number {
  for (let at = start, match; (match = matchAt(QUOTE_OR_ESCAPE, sql, at));) {
    at = match.index + match[0].length;
    if (match[0] === "'" && !isAt(WORD, sql, at)) return match.index;
  }
  return sql.length;
}
