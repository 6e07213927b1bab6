// Takes the values out of a SQL statement. It knows the dialect, so it can read every kind of
// literal. `maskLiterals` has a harder job, to guess at a statement inside an error's message.
import { ownCopy } from '../core/capture/json-text.js';

/** They differ in quotes, escapes and comments. */
export type Dialect = 'postgresql' | 'mysql';

/** A statement without its values. */
export interface Statement {
  readonly text: string;
  /** The same, short enough for a message. */
  readonly name: string;
}

const MAX_TEXT_LENGTH = 4000;
const MAX_NAME_LENGTH = 120;
/** Lists are shortened only after reading, so more is read than is kept. */
const MAX_READ_LENGTH = 4 * MAX_TEXT_LENGTH;
const MAX_CACHED = 1000;
const MAX_CACHED_LENGTH = 8000;

const caches = { postgresql: new Map<string, Statement>(), mysql: new Map<string, Statement>() };

/** Replaces each string and number by `?`, drops comments, and shortens lists of values. */
export function readStatement(sql: string, dialect: Dialect): Statement {
  const cache = caches[dialect];
  const cached = sql.length <= MAX_CACHED_LENGTH ? cache.get(sql) : undefined;
  if (cached !== undefined) return cached;
  const shape = shortenLists(withoutValues(sql, dialect));
  const text = shortStatement(shape, MAX_TEXT_LENGTH);
  const statement = { text, name: shortStatement(text, MAX_NAME_LENGTH) };
  if (sql.length <= MAX_CACHED_LENGTH) {
    if (cache.size >= MAX_CACHED) cache.clear();
    cache.set(ownCopy(sql), statement);
  }
  return statement;
}

const COLUMNS = /^(select(?: distinct)?) .*? (?=from )/i;

/** Cuts a statement to `length`. A query's columns go first, since its tables say more. */
export function shortStatement(text: string, length: number): string {
  if (text.length <= length) return text;
  const short = text.replace(COLUMNS, '$1 … ');
  return short.length <= length ? short : `${short.slice(0, length - 1)}…`;
}

const WORD = String.raw`[a-z_\x80-\uffff][\w$\x80-\uffff]*`;
const NUMBER = String.raw`\.?\d(?:e[+-]\d|[\w.])*`;

/**
 * The groups are: white space or a line comment, the start of a block comment, the start of a
 * string, and a number. Any other token is kept.
 */
const TOKENS: Readonly<Record<Dialect, RegExp>> = {
  postgresql: new RegExp(
    String.raw`(\s+|--[^\n\r]*)|(/\*)|((?:[ebxn]|u&)?'|\$(?:[a-z_\x80-\uffff][\w\x80-\uffff]*)?\$)|(${NUMBER})|"[^"]*"|\$\d+|${WORD}|[^]`,
    'iy',
  ),
  mysql: new RegExp(
    String.raw`(\s+|(?:#|--(?=\s|$))[^\n]*)|(/\*)|([bxn]?'|")|(${NUMBER})|\x60[^\x60]*\x60|${WORD}|[^]`,
    'iy',
  ),
};

function withoutValues(sql: string, dialect: Dialect): string {
  const tokens = TOKENS[dialect];
  let shape = '';
  let needsSpace = false;
  for (let at = 0; at < sql.length;) {
    if (shape.length >= MAX_READ_LENGTH) return `${shape.slice(0, MAX_READ_LENGTH)} …`;
    tokens.lastIndex = at;
    const [token, space, comment, quote, number] = tokens.exec(sql) as RegExpExecArray;
    at += token.length;
    if (comment) at = endOfComment(sql, at, dialect === 'postgresql');
    else if (quote) at = endOfString(sql, at, quote, dialect);
    if (space || comment) {
      needsSpace = shape !== '';
      continue;
    }
    shape += (needsSpace ? ' ' : '') + (quote || number ? '?' : token);
    needsSpace = false;
  }
  return shape;
}

function endOfComment(sql: string, start: number, canNest: boolean): number {
  let depth = 1;
  for (let at = start; at < sql.length; at++) {
    const pair = sql[at] === '*' || sql[at] === '/' ? sql.slice(at, at + 2) : '';
    if (pair === '*/' && --depth === 0) return at + 2;
    if (pair === '/*' && canNest) depth++;
    if (pair === '*/' || (pair === '/*' && canNest)) at++;
  }
  return sql.length;
}

/**
 * A server's settings decide whether a backslash escapes a quote, and this assumes its default. If
 * that is wrong, the text after the string could be a value. So when a string that has a backslash
 * seems to end right before a letter or a digit, the rest of the statement is left out.
 */
function endOfString(sql: string, start: number, opening: string, dialect: Dialect): number {
  if (opening.startsWith('$')) {
    const end = sql.indexOf(opening, start);
    return end < 0 ? sql.length : end + opening.length;
  }
  const quote = opening.at(-1);
  const hasEscapes = dialect === 'mysql' || /^e/i.test(opening);
  let hasBackslash = false;
  for (let at = start; at < sql.length; at++) {
    if (sql[at] === '\\') {
      hasBackslash = true;
      if (hasEscapes) at++;
    } else if (sql[at] === quote) {
      if (sql[++at] === quote) continue;
      return hasBackslash && /[^\s),;:|=<>]/.test(sql[at] ?? ' ') ? sql.length : at;
    }
  }
  return sql.length;
}

const VALUE = String.raw`(?:-?\?|\$\d+)`;
/** The end is optional, because the statement may have been cut inside the list. */
const LIST = new RegExp(
  String.raw`\b(in ?\(|array\[) ?${VALUE}(?: ?, ?${VALUE})* ?(?=[)\]]|,? …$)`,
  'gi',
);
const ROW = String.raw`\((?:[^()]|\([^()]*\))*\)`;
const ROWS = new RegExp(
  String.raw`\b(values ?${ROW})(?: ?, ?${ROW})+(?: ?,(?: ?\([^()]*)? …$)?`,
  'gi',
);

/** The same statement with more values or more rows is still the same statement. */
function shortenLists(shape: string): string {
  return shape.replace(LIST, '$1?').replace(ROWS, '$1, …');
}
