import { isAt } from '../mask.js';
import { END, maskRanges, SPACE, START, type TextRange } from './ranges.js';

/** The countries of SWIFT's IBAN registry, by the length of their numbers. */
const IBAN_COUNTRIES = {
  15: 'NO',
  16: 'BE',
  18: 'DK FI FK FO GL NL SD',
  19: 'MK SI',
  20: 'AT BA EE KZ LT LU MN XK',
  21: 'CH HR LI LV',
  22: 'BG BH CR DE GB GE IE ME RS VA',
  23: 'AE GI IL IQ OM SO TL',
  24: 'AD CZ ES MD PK RO SA SE SK TN VG',
  25: 'LY PT ST',
  26: 'IS TR',
  27: 'BI DJ FR GR IT MC MR SM',
  28: 'AL AZ BY CY DO GT HN HU LB NI PL SV',
  29: 'BR EG PS QA UA',
  30: 'JO KW MU YE',
  31: 'MT SC',
  32: 'LC',
  33: 'RU',
};

/**
 * Banks group with spaces in many ways. Hyphens must make groups of four, which rules out UUIDs.
 */
function ibanShape(length: number): RegExp {
  const character = String.raw`[A-Za-z\d]`;
  const wholeGroups = Math.floor((length - 1) / 4);
  const spaced = `${character}(?:(?:${SPACE})?${character}){${length - 1}}`;
  const hyphenated = `(?:${character}{4}-){${wholeGroups}}${character}{${length - wholeGroups * 4}}`;
  return new RegExp(`(?:${spaced}|${hyphenated})${END}`, 'y');
}

/** Built on first use, so that an app without this preset does not pay for them at start-up. */
let shapes: ReadonlyMap<string, RegExp> | undefined;

function shapeOf(country: string): RegExp | undefined {
  shapes ??= new Map(
    Object.entries(IBAN_COUNTRIES).flatMap(([length, countries]) => {
      const shape = ibanShape(Number(length));
      return countries.split(' ').map((each) => [each, shape] as const);
    }),
  );
  return shapes.get(country);
}

const IBAN_START = new RegExp(String.raw`[A-Za-z]{2}\d\d(?<=${START}.{4})`, 'g');
/** One run of words in 97 passes the checksum, but words do not have this many digits. */
const ENOUGH_DIGITS = /^(?:\D*\d){8}/;

function passesMod97(iban: string): boolean {
  let remainder = 0;
  for (const character of iban.slice(4) + iban.slice(0, 4)) {
    const value = parseInt(character, 36);
    remainder = (remainder * (value > 9 ? 100 : 10) + value) % 97;
  }
  return remainder === 1;
}

function locateIban(text: string, match: RegExpExecArray): TextRange | undefined {
  const shape = shapeOf(match[0].slice(0, 2).toUpperCase());
  if (!shape || !isAt(shape, text, match.index)) return undefined;
  const iban = text.slice(match.index, shape.lastIndex).replace(/%20|\W/g, '');
  return ENOUGH_DIGITS.test(iban) && passesMod97(iban) ? [match.index, shape.lastIndex] : undefined;
}

/** Masks IBANs. */
export function maskIbans(text: string): string {
  return text.length < 15 ? text : maskRanges(text, IBAN_START, locateIban);
}
