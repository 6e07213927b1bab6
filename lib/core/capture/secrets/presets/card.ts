import { END, maskRanges, SPACE, START, type TextRange } from './ranges.js';

/** No prefix here is 1 or 20, so a Unix time or a date written in digits is never a card. */
const ISSUERS: readonly (readonly [prefix: RegExp, lengths: readonly number[]])[] = [
  // Visa
  [/^4/, [13, 16, 19]],
  // Mastercard
  [/^(?:5[1-5]|222[1-9]|22[3-9]|2[3-6]|27[01]|2720)/, [16]],
  // American Express
  [/^3[47]/, [15]],
  // Diners Club
  [/^3(?:0[0-5]|095|[689])/, [14, 15, 16, 17, 18, 19]],
  // Discover, UnionPay, JCB and Mir
  [/^(?:6011|64[4-9]|65|62|81|352[89]|35[3-8]|220[0-4])/, [16, 17, 18, 19]],
  // Maestro
  [/^(?:5018|5020|5038|5893|6304|6759|676[1-37])/, [13, 14, 15, 16, 17, 18, 19]],
  // Verve
  [/^50[67]/, [16, 18, 19]],
  // RuPay, Elo, Dankort, Troy, UzCard and Humo
  [/^(?:60|82|508|504|509|636|5019|9792|8600|9860)/, [16]],
];

const MAY_HOLD_CARD = /\d{4}(?:\d{9}|(?:[ \u00a0\u202f+-]|%20)\d{3})/;
/** The digits after a decimal point and the span id of a `traceparent` do not start a card. */
const CARD = new RegExp(
  String.raw`(?=[2-689]\d{3})${START}(?<!\d\.|[\da-f]{32}-)` +
    String.raw`(?:\d{13,19}|\d{4}(${SPACE}|-)(?:\d{3,6}\1){1,3}\d{1,7})${END}(?!\.\d)`,
  'g',
);

function passesLuhn(digits: string): boolean {
  let sum = 0;
  for (let place = 0; place < digits.length; place++) {
    const value = (digits.charCodeAt(digits.length - 1 - place) - 48) * (1 + (place % 2));
    sum += value > 9 ? value - 9 : value;
  }
  return sum % 10 === 0;
}

function isCard(digits: string): boolean {
  return (
    passesLuhn(digits) &&
    ISSUERS.some(([prefix, lengths]) => lengths.includes(digits.length) && prefix.test(digits))
  );
}

function locateCard(_text: string, match: RegExpExecArray): TextRange | undefined {
  const [found, separator] = match;
  // The last groups may be an expiry or a CVV, so each shorter run of groups is tried too.
  for (const groups = separator ? found.split(separator) : [found]; groups.length; groups.pop()) {
    const digits = groups.join('');
    if (digits.length < 13) break;
    if (isCard(digits)) return [match.index, match.index + groups.join(separator).length];
  }
  return undefined;
}

/** Masks the numbers of payment cards. */
export function maskCards(text: string): string {
  return MAY_HOLD_CARD.test(text) ? maskRanges(text, CARD, locateCard) : text;
}
