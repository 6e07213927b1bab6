// Finds the values in a SQL statement. It knows the dialect, so it can read every kind of literal.
// `maskLiterals` has a harder job, to guess at a statement inside an error's message.
//
// No pattern here repeats a group, since a long enough match of one overflows the engine's stack.

/** They differ in quotes, escapes and comments. */
export type Dialect = 'postgresql' | 'mysql';

const LETTER = String.raw`a-z_\x80-\uffff`;
const IN_WORD = String.raw`[\d$${LETTER}]`;
const SPACE = String.raw`[\t-\r ]`;
/** A single space is already as it should be. */
const SPACES = String.raw`${SPACE}{2,}|[\t-\r]`;
const NUMBER = String.raw`(?<!${IN_WORD})\.?\d[\w.]*(?:(?<=[\d.]e)[+-]\d+)?`;

/**
 * Finds the next part that cannot simply be copied. The groups are: white space or a line comment,
 * the start of a block comment, the start of a string, and a number. Any other match is kept.
 */
const TOKENS: Readonly<Record<Dialect, RegExp>> = {
  postgresql: new RegExp(
    String.raw`(${SPACES}|--[^\n\r]*)|(/\*)|('|(?<!${IN_WORD})(?:(?:[ebxn]|u&)'|\$(?:[${LETTER}][\d${LETTER}]*)?\$))|(${NUMBER})|"[^"]*"`,
    'gi',
  ),
  // The server runs what is inside `/*!` and `*/`, so a string there may hold a `*/`.
  mysql: new RegExp(
    String.raw`(${SPACES}|(?:#|--(?![^\0- ]))[^\n]*)|(/\*(?!m?!))|(['"]|(?<!${IN_WORD})[bxn]')|(${NUMBER})|\x60[^\x60]*\x60`,
    'gi',
  ),
};

/** Matches after a minus that is a number's sign, and not a subtraction. */
const AFTER_SIGN = /(?<=[(,=<>[]\s{0,8}-)/y;
const WORD = new RegExp(IN_WORD, 'iy');

function isAt(pattern: RegExp, text: string, index: number): boolean {
  pattern.lastIndex = index;
  return pattern.test(text);
}

/**
 * Returns `sql` on one line, without comments, and with a `?` for each string and number. It stops
 * after about `maxLength` characters, and then ends with ` …`. `onValue` gets each literal as written.
 *
 * A server's settings decide whether a backslash escapes a quote, and this assumes the default. If
 * that is wrong, values and code change places. So if a string has a backslash before a quote, and
 * from there on one is left open or runs into a word, all that follows that string is left out.
 */
export function withoutValues(
  sql: string,
  dialect: Dialect,
  maxLength: number,
  onValue?: (literal: string) => void,
): string {
  const tokens = TOKENS[dialect];
  let shape = '';
  let endsInSpace = true;
  let certain: string | undefined;
  for (let at = 0; at < sql.length;) {
    tokens.lastIndex = endOfPlain(sql, at, dialect);
    const match = tokens.exec(sql);
    const [token = '', space, comment, quote, number] = match ?? [];
    let start = match?.index ?? sql.length;
    let end = start + token.length;
    if (number && isAt(AFTER_SIGN, sql, start)) start--;
    else if (!(space ?? comment ?? quote ?? number)) start = end;

    if (endsInSpace && sql[at] === ' ' && at < start) at++;
    if (shape.length + start - at > maxLength) {
      return cutAtWord(shape + sql.slice(at, Math.min(start, at + maxLength)), maxLength);
    }
    if (at < start) {
      shape += sql.slice(at, start);
      endsInSpace = sql[start - 1] === ' ';
    }

    if (comment) end = endOfComment(sql, end, dialect === 'postgresql');
    else if (quote) end = endOfString(sql, end, quote, dialect);
    if (space ?? comment) {
      if (!endsInSpace) shape += ' ';
      endsInSpace = true;
    } else if (quote ?? number) {
      shape += '?';
      endsInSpace = false;
      const literal = sql.slice(start, end);
      onValue?.(literal);
      if (quote && !quote.startsWith('$')) {
        if (certain === undefined && literal.includes(`\\${quote.slice(-1)}`)) certain = shape;
        const isOdd = end > sql.length || isAt(WORD, sql, end);
        if (certain !== undefined && isOdd) return `${certain} …`;
      }
    }
    at = end;
  }
  return endsInSpace ? shape.slice(0, -1) : shape;
}

const SPACE_CODE = 0x20;
const PLAIN_MARKS = new Uint8Array(128);
for (const mark of '(),.*=<>') PLAIN_MARKS[mark.charCodeAt(0)] = 1;

/**
 * Skips words, quoted names and punctuation, and returns a place at or before the next of `TOKENS`.
 * An ORM's statement is mostly these, and a match for each quoted name would be slow.
 */
function endOfPlain(sql: string, start: number, dialect: Dialect): number {
  const quote = dialect === 'mysql' ? '`' : '"';
  // Only the end of a name is safe, since a word may be a string's prefix and a point a number's start.
  let safe = start;
  for (let at = start; at < sql.length; at++) {
    const code = sql.charCodeAt(at);
    if (sql[at] === quote) {
      at = sql.indexOf(quote, at + 1);
      if (at < 0) break;
      safe = at + 1;
    } else if (code === SPACE_CODE) {
      if (sql.charCodeAt(at + 1) <= SPACE_CODE) break;
    } else if (PLAIN_MARKS[code] !== 1 && ((code | 0x20) < 0x61 || (code | 0x20) > 0x7a)) break;
  }
  return safe;
}

/** Half a placeholder would keep its list from being shortened. */
function cutAtWord(shape: string, length: number): string {
  let end = Math.min(length, shape.length);
  const least = end - 64;
  while (end > least && (isAt(WORD, shape, end - 1) || shape[end - 1] === ' ')) end--;
  return `${shape.slice(0, end)} …`;
}

const COMMENT_MARK = /\/\*|\*\//g;

function endOfComment(sql: string, start: number, canNest: boolean): number {
  if (!canNest) return endOf('*/', sql, start);
  COMMENT_MARK.lastIndex = start;
  for (let depth = 1; COMMENT_MARK.test(sql);) {
    depth += sql[COMMENT_MARK.lastIndex - 1] === '*' ? 1 : -1;
    if (depth === 0) return COMMENT_MARK.lastIndex;
  }
  return sql.length;
}

/** Returns the index after the next `closing`. Without one, the index is past the end. */
function endOf(closing: string, sql: string, start: number): number {
  const index = sql.indexOf(closing, start);
  return index < 0 ? sql.length + 1 : index + closing.length;
}

function endOfString(sql: string, start: number, opening: string, dialect: Dialect): number {
  if (opening.startsWith('$')) return endOf(opening, sql, start);
  const quote = opening.slice(-1);
  const hasEscapes = dialect === 'mysql' || opening === "e'" || opening === "E'";
  for (let at = start; ;) {
    at = endOf(quote, sql, at);
    if (at > sql.length) return at;
    if (hasEscapes && isEscaped(sql, at - 1)) continue;
    // In PostgreSQL a string goes on, with the same escapes, if the next line starts with a quote.
    const next = hasEscapes && dialect === 'postgresql' ? nextLine(sql, at) : at;
    if (sql[next] !== quote) return at;
    at = next + 1;
  }
}

function isEscaped(sql: string, index: number): boolean {
  let first = index;
  while (sql[first - 1] === '\\') first--;
  return (index - first) % 2 === 1;
}

const GAP = new RegExp(String.raw`${SPACE}+|--[^\n\r]*`, 'y');

/** Skips white space and line comments, if there is a line break among them. */
function nextLine(sql: string, start: number): number {
  let end = start;
  while (isAt(GAP, sql, end)) end = GAP.lastIndex;
  return /[\n\r]/.test(sql.slice(start, end)) ? end : start;
}

const QUOTED = /^(?:[a-z]&?)?(['"])([^]*)\1$|^(\$[^$]*\$)([^]*)\3$/i;
const ESCAPES: Readonly<Record<string, string>> = { 0: '\0', b: '\b', n: '\n', r: '\r', t: '\t' };

/** Returns the values that are written into a statement, as the server reads them. */
export function valuesIn(sql: string, dialect: Dialect): string[] {
  const values: string[] = [];
  withoutValues(sql, dialect, Infinity, (literal) => {
    const [, quote, quoted, , dollarQuoted] = QUOTED.exec(literal) ?? [];
    const hasEscapes = dialect === 'mysql' || /^e/i.test(literal);
    const unescaped = quoted?.replace(
      hasEscapes ? /\\([^])|''|""/g : /()''/g,
      (pair, escaped?: string) => {
        if (escaped) return ESCAPES[escaped] ?? escaped;
        return pair[0] === quote ? (quote as string) : pair;
      },
    );
    values.push(unescaped ?? dollarQuoted ?? literal);
  });
  return values;
}
