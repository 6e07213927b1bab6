import {
  DATABASE_VALUES,
  NAMED_VALUES,
  type Quotation,
  UNNAMED_VALUES,
} from './error-quotations.js';
import { MASK, matchAt } from './mask.js';
import { endOfBrackets, quotedAt } from './quoted-text.js';
import { maskStatementIn } from './sql-literals.js';
import { FIRST_FRAME } from './text-secrets.js';

/** The settings that the masking of errors depends on. */
export interface ErrorRules {
  /** Whether a database's values are masked. */
  readonly sqlValues: boolean;
  masksKey(key: string): boolean;
}

/** Where a value is in a message, with its field's name if that follows it. */
interface Value {
  readonly start: number;
  readonly end: number;
  readonly name?: string;
}

const QUOTING_CHARACTER = /["'`(=<>\n]/;

/**
 * A quick test that passes every message that quotes a value. One pattern is three times slower.
 */
function mayQuote(text: string): boolean {
  return QUOTING_CHARACTER.test(text) || text.includes(' -') || text.includes('value: ');
}

/** One search for all the quotations is much cheaper than one for each. */
const ANY_QUOTATION = new RegExp(
  [...DATABASE_VALUES, ...NAMED_VALUES, ...UNNAMED_VALUES]
    .map(({ before }) => before.source)
    .join('|'),
);

/**
 * Masks the values that parsers, databases and validators quote in their messages. Without
 * `isError` the text may be the app's own, so a statement is masked only if a failure is reported
 * with it.
 */
export function maskErrorText(text: string, rules: ErrorRules, isError = true): string {
  if (!mayQuote(text)) return text;
  // A stack may have the messages of its causes between its frames. No value spans a frame.
  let masked = '';
  let copied = 0;
  for (let start = 0; start < text.length;) {
    const frame = text.indexOf(FIRST_FRAME, start);
    const end = frame < 0 ? text.length : frame;
    const message = text.slice(start, end);
    const shown = maskMessage(message, rules, isError);
    if (shown !== message) {
      masked += text.slice(copied, start) + shown;
      copied = end;
    }
    start = endOfFrames(text, end);
  }
  return copied === 0 ? text : masked + text.slice(copied);
}

/** Recognises a frame by three characters, because `startsWith` takes about twice as long. */
function endOfFrames(text: string, start: number): number {
  for (let at = start; at >= 0 && at + 5 < text.length; at = text.indexOf('\n', at + 1)) {
    if (text[at + 1] !== ' ' || text[at + 4] !== ' ' || text[at + 5] !== 'a') return at;
  }
  return text.length;
}

/** How Knex, MikroORM, Drizzle and MariaDB's connector join a statement to its failure. */
const STATEMENT_FAILED = / - [a-z]{2,32} |Failed query: |\nsql: |Error: /i;

function maskMessage(message: string, rules: ErrorRules, isError: boolean): string {
  if (!mayQuote(message)) return message;
  let text = maskCommandLine(maskJsonExcerpt(message));
  if (ANY_QUOTATION.test(text)) {
    const isSecret = (name: string): boolean =>
      name.split(/[^\p{L}\p{N}_ -]+/u).some((step) => step !== '' && rules.masksKey(step));
    const always = (): boolean => true;
    for (const form of DATABASE_VALUES)
      text = maskAll(text, form, rules.sqlValues ? always : isSecret);
    for (const form of NAMED_VALUES) text = maskAll(text, form, isSecret);
    for (const form of UNNAMED_VALUES) text = maskAll(text, form, always);
  }
  return rules.sqlValues && (isError || STATEMENT_FAILED.test(text)) ? maskStatementIn(text) : text;
}

/** V8 quotes a few characters on each side of a syntax error. The start of an HTML page is kept. */
const JSON_EXCERPT =
  /Unexpected token '([^']{1,10}|')', (?:\.{3})?(\\{0,15}")(?!<!doctype|<html)[^]{0,200}?\2(?:\.{3})?(?= is not valid JSON)/gi;

function maskJsonExcerpt(text: string): string {
  if (!text.includes(' is not valid JSON')) return text;
  return text.replace(JSON_EXCERPT, (_, token: string, quote: string) => {
    const shown = /^[,:\]}<']$/.test(token) ? token : MASK;
    return `Unexpected token '${shown}', ${quote}${MASK}${quote}`;
  });
}

const COMMAND_LINE = /(Command failed: (?:\w{1,100}=\S{0,500} ){0,16}[^\s=]{1,500} )([^\n]+)/g;

/** Prose may start with these words too, so the line must have an option such as `-p`. */
function maskCommandLine(text: string): string {
  if (!text.includes('Command failed: ')) return text;
  return text.replace(COMMAND_LINE, (line, program: string, args: string) =>
    /(?:^| )--?[a-z]/i.test(args) ? program + MASK : line,
  );
}

function maskAll(text: string, quotation: Quotation, masks: (name: string) => boolean): string {
  const { before, within, form } = quotation;
  let match = matchAt(before, text, 0);
  if (!match || (within !== undefined && !text.includes(within))) return text;
  let masked = '';
  let copied = 0;
  while (match) {
    const start = match.index + match[0].length;
    const literal = form === 'literal' ? literalAt(text, start, quotation) : undefined;
    const next = matchAt(before, text, literal?.end ?? start);
    const value = literal ?? textAt(text, start, next?.index ?? text.length, quotation);
    if (value && value.end > value.start && masks(`${match[1] ?? ''}.${value.name ?? ''}`)) {
      masked += text.slice(copied, value.start);
      masked += form === 'data' ? maskData(text.slice(value.start, value.end)) : MASK;
      copied = value.end;
    }
    match = next;
  }
  return masked + text.slice(copied);
}

const END_OF_JSON_STRING = /(?<!\\)"/;

/**
 * Finds the value that ends at the last `after` before `limit`, where the next quotation begins.
 */
function textAt(
  text: string,
  start: number,
  limit: number,
  { after, form }: Quotation,
): Value | undefined {
  if (after === undefined) return { start, end: limit };
  let rest = text.slice(start, limit);
  if (text.startsWith('\\"', start - 2)) rest = rest.split(END_OF_JSON_STRING, 1)[0] ?? '';
  if (rest === MASK) return undefined;
  let value: Value | undefined = form === 'cut' ? { start, end: start + rest.length } : undefined;
  for (let at = 0, match; (match = matchAt(after, rest, at)); at = after.lastIndex) {
    value = { start, end: start + match.index, name: match[1] };
    // The value is already masked, so this is its end.
    if (match.index === MASK.length && rest.startsWith(MASK)) break;
  }
  return value;
}

const BARE_LITERAL = /[\w.+-]*/y;

function literalAt(text: string, index: number, { after }: Quotation): Value {
  const quoted = quotedAt(text, index);
  const isNested = text[index] === '{' || text[index] === '[';
  const next =
    quoted?.next ??
    (isNested
      ? endOfBrackets(text, index)
      : index + (matchAt(BARE_LITERAL, text, index)?.[0].length ?? 0));
  const name = after && matchAt(after, text, next)?.[1];
  return { start: quoted?.start ?? index, end: quoted?.end ?? next, name };
}

/** A string, with the colon that makes it a key, or a number that is a value. */
const DATA_TOKEN = /(["'`])(?:\\.|.)*?(\1:?|$)|\d(?<=(?:^|[:,[(])\s{0,64}-?\d)[\w.:+-]*/gm;

function maskData(data: string): string {
  return data.replace(DATA_TOKEN, (token, quote: string = '', closing: string = '') =>
    closing.endsWith(':') ? token : quote + MASK + closing,
  );
}
