import { isoTime } from '../core/entry/json-line.js';

/** The UTC fields of `clock` hold the wall time; `offset` is minutes east of UTC. */
type Field = (clock: Date, offset: number) => string;
/** Writes a fraction of a second, given the three digits of the milliseconds. */
type Fraction = (milliseconds: string) => string;

const MONTHS =
  'January February March April May June July August September October November December'.split(
    ' ',
  );
const DAYS = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ');

/** .NET's standard patterns, as its invariant culture defines them. `O` is handled separately. */
const STANDARD: Readonly<Record<string, string>> = {
  d: 'MM/dd/yyyy',
  D: 'dddd, dd MMMM yyyy',
  f: 'dddd, dd MMMM yyyy HH:mm',
  F: 'dddd, dd MMMM yyyy HH:mm:ss',
  g: 'MM/dd/yyyy HH:mm',
  G: 'MM/dd/yyyy HH:mm:ss',
  m: 'MMMM dd',
  M: 'MMMM dd',
  r: "ddd, dd MMM yyyy HH:mm:ss 'GMT'",
  R: "ddd, dd MMM yyyy HH:mm:ss 'GMT'",
  s: 'yyyy-MM-ddTHH:mm:ss',
  t: 'HH:mm',
  T: 'HH:mm:ss',
  u: 'yyyy-MM-dd HH:mm:ssZ',
  U: 'dddd, dd MMMM yyyy HH:mm:ss',
  y: 'yyyy MMMM',
  Y: 'yyyy MMMM',
};
const ALWAYS_UTC: ReadonlySet<string> = new Set('rRuU');

const pad = (value: number, digits = 2): string => String(value).padStart(digits, '0');
const monthName = (clock: Date): string => MONTHS[clock.getUTCMonth()] ?? '';
const dayName = (clock: Date): string => DAYS[clock.getUTCDay()] ?? '';
const offsetHours = (offset: number, digits: number): string =>
  `${offset < 0 ? '-' : '+'}${pad(Math.floor(Math.abs(offset) / 60), digits)}`;

const FIELDS: Readonly<Record<string, Field>> = {
  y: (clock) => String(clock.getUTCFullYear() % 100),
  yy: (clock) => pad(clock.getUTCFullYear() % 100),
  yyy: (clock) => pad(clock.getUTCFullYear(), 3),
  yyyy: (clock) => pad(clock.getUTCFullYear(), 4),
  yyyyy: (clock) => pad(clock.getUTCFullYear(), 5),
  M: (clock) => String(clock.getUTCMonth() + 1),
  MM: (clock) => pad(clock.getUTCMonth() + 1),
  MMM: (clock) => monthName(clock).slice(0, 3),
  MMMM: monthName,
  d: (clock) => String(clock.getUTCDate()),
  dd: (clock) => pad(clock.getUTCDate()),
  ddd: (clock) => dayName(clock).slice(0, 3),
  dddd: dayName,
  H: (clock) => String(clock.getUTCHours()),
  HH: (clock) => pad(clock.getUTCHours()),
  h: (clock) => String(clock.getUTCHours() % 12 || 12),
  hh: (clock) => pad(clock.getUTCHours() % 12 || 12),
  m: (clock) => String(clock.getUTCMinutes()),
  mm: (clock) => pad(clock.getUTCMinutes()),
  s: (clock) => String(clock.getUTCSeconds()),
  ss: (clock) => pad(clock.getUTCSeconds()),
  t: (clock) => (clock.getUTCHours() < 12 ? 'A' : 'P'),
  tt: (clock) => (clock.getUTCHours() < 12 ? 'AM' : 'PM'),
  z: (_, offset) => offsetHours(offset, 1),
  zz: (_, offset) => offsetHours(offset, 2),
  zzz: (_, offset) => `${offsetHours(offset, 2)}:${pad(Math.abs(offset) % 60)}`,
};

/** Quoted text, an escape, `%` with a letter, a word, or any other character. */
const PIECES = /'[^']*'?|"(?:\\.|[^"\\])*"|\\.|%[A-Za-z]|[A-Za-z]+|./sy;
/** The letters of .NET's specifiers, and `Y`, `D` and `S`, which other libraries use. */
const SPECIFIER = /^[yMdHhmsfFtzKgYDS]/;
/** `T` and `Z` do not count, because ISO 8601 puts them next to fields. */
const OTHER_LETTER = /[^yMdHhmsfFtzKgYDSTZ]/;
const FULL_FIELD = '(?:yyyy|MM|dd|HH|hh|mm|ss|fff|tt|zzz)';
/** In `yyyy\MM\dd` the backslashes separate fields, and nobody means them as escapes. */
const SEPARATOR = new RegExp(String.raw`^[\\%]${FULL_FIELD}`);
/** In `"yyyy-MM-dd"` and `dd","HH` the quotes belong to the JSON or CSV around the time. */
const PRINTED_QUOTES = new RegExp(String.raw`^"[,;]"$|\b(?:T?${FULL_FIELD})+Z?\b`);

type Token = { text: string } | { specifier: string };

/** Splits a word into runs of one letter. A lone specifier inside an ordinary word is a mistake. */
function wordTokens(word: string): Token[] {
  const ordinary = OTHER_LETTER.test(word);
  return (word.match(/(.)\1*/g) ?? []).map((run) => {
    if (!SPECIFIER.test(run)) return { text: run };
    if (!ordinary || run.length > 1) return { specifier: run };
    // Zone names such as `UK` and `FJT` may be written without quotes.
    if ('FKg'.includes(run)) return { text: run };
    throw new Error(`"${word.slice(0, 20)}" mixes text with "${run}"; put text in single quotes`);
  });
}

function tokensOf(pattern: string): Token[] {
  if (pattern.length === 2 && pattern.startsWith('%') && /[A-Za-z]/.test(pattern)) {
    return [{ specifier: pattern.slice(1) }];
  }
  const tokens: Token[] = [];
  for (let at = 0; at < pattern.length;) {
    PIECES.lastIndex = at;
    let piece = PIECES.exec(pattern)?.[0] ?? pattern.charAt(at);
    if (SEPARATOR.test(pattern.slice(at, at + 5))) piece = piece.charAt(0);
    at += piece.length;

    if (piece.startsWith("'")) {
      if (piece.length < 2 || !piece.endsWith("'")) throw new Error('a quote is never closed');
      tokens.push({ text: piece === "''" ? "'" : piece.slice(1, -1) });
    } else if (/^[A-Za-z]/.test(piece)) {
      tokens.push(...wordTokens(piece));
    } else if (piece.length === 1) {
      tokens.push({ text: piece });
    } else if (piece.startsWith('\\')) {
      tokens.push({ text: piece.slice(1) });
    } else if (piece.startsWith('%')) {
      // Read as .NET reads it, strftime's `%H:%M` would give the hour and the month.
      throw new Error(`"${piece}" works only as a whole pattern; write a time like HH:mm:ss`);
    } else if (PRINTED_QUOTES.test(piece)) {
      tokens.push({ text: '"' }, ...tokensOf(piece.slice(1, -1)), { text: '"' });
    } else {
      tokens.push({ text: piece.slice(1, -1).replace(/\\(.)/gs, '$1') });
    }
  }
  return tokens;
}

function fieldOf(specifier: string, local: boolean): Field {
  if (specifier === 'K') return local ? fieldOf('zzz', local) : () => 'Z';
  const field = FIELDS[specifier];
  if (field) return field;
  throw new Error(
    `"${specifier.slice(0, 20)}" is not part of a time; use fields such as ` +
      'yyyy MM MMM dd ddd HH hh mm ss fff tt zzz K, and put other letters in single quotes',
  );
}

/** `F` drops the zeros at its end, and drops the point before it when no digit is left. */
function fractionOf(specifier: string, point: string): Fraction {
  const { length } = specifier;
  if (specifier === 'fff') return (milliseconds) => milliseconds;
  if (specifier.startsWith('f')) {
    return (milliseconds) => milliseconds.slice(0, length).padEnd(length, '0');
  }
  return (milliseconds) => {
    const digits = milliseconds.slice(0, length).replace(/0+$/, '');
    return digits && point + digits;
  };
}

function customPattern(pattern: string, local: boolean): (time: number) => string {
  let group: Field[] = [];
  const groups = [group];
  const fractions: Fraction[] = [];
  let afterPoint = false;
  for (const token of tokensOf(pattern)) {
    if ('text' in token) {
      group.push(() => token.text);
    } else if (/^(?:f{1,7}|F{1,7})$/.test(token.specifier)) {
      const takesPoint = afterPoint && token.specifier.startsWith('F');
      if (takesPoint) group.pop();
      fractions.push(fractionOf(token.specifier, takesPoint ? '.' : ''));
      groups.push((group = []));
    } else {
      group.push(fieldOf(token.specifier, local));
    }
    afterPoint = 'text' in token && token.text === '.';
  }

  let second = NaN;
  let texts: string[] = [];
  return (time) => {
    const start = Math.floor(time / 1000) * 1000;
    if (start !== second) {
      const offset = local ? -Math.round(new Date(start).getTimezoneOffset()) : 0;
      const clock = new Date(start + offset * 60_000);
      texts = groups.map((fields) => fields.map((field) => field(clock, offset)).join(''));
      second = start;
    }
    const milliseconds = pad(Math.floor(time - start), 3);
    let text = texts[0] ?? '';
    let next = 1;
    for (const fraction of fractions) text += `${fraction(milliseconds)}${texts[next++]}`;
    return text;
  };
}

/**
 * Compiles a .NET pattern: a custom one such as `yyyy-MM-dd HH:mm:ss.fff`, or one letter such as
 * `G`, or `O` for ISO 8601. Throws if it is not one. All but the fraction of a second is worked
 * out once a second.
 */
export function timePattern(pattern: string, local: boolean): (time: number) => string {
  if (pattern === 'O' || pattern === 'o') {
    return local ? customPattern('yyyy-MM-ddTHH:mm:ss.fffzzz', true) : isoTime;
  }
  if (!/^\p{L}$/u.test(pattern)) return customPattern(pattern, local);
  const standard = STANDARD[pattern];
  if (standard) return customPattern(standard, local && !ALWAYS_UTC.has(pattern));
  const alone = pattern === 'K' || pattern in FIELDS ? `, or %${pattern} for that field alone` : '';
  throw new Error(
    `"${pattern}" is not a standard time pattern; a single letter must be one of ` +
      `${Object.keys(STANDARD).join(' ')} o O${alone}`,
  );
}
