/** A number of bytes, or text such as `'10MB'`. A kilobyte is 1,024 bytes. */
export type Size = number | string;

/** A number of milliseconds, or text such as `'5s'`, `'1h 30m'` or `'00:00:05'`. */
export type Duration = number | string;

/** Longer text is refused, which bounds the time that the regular expressions take. */
const MAX_LENGTH = 64;

/** The ways to write a flag: four for true, then four for false. */
export const FLAG_WORDS = ['true', 'yes', 'on', '1', 'false', 'no', 'off', '0'];

/** True or false, given as one of `FLAG_WORDS`, in quotes or not. */
export function parseFlag(value: unknown): boolean | undefined {
  const isBare = typeof value === 'boolean' || typeof value === 'number';
  const index = FLAG_WORDS.indexOf(isBare ? String(value) : normalise(value));
  return index < 0 ? undefined : index < 4;
}

/** A finite number, given as one or in quotes. */
export function parseNumber(value: unknown): number | undefined {
  const isText = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/.test(normalise(value));
  const number = isText ? Number(value) : value;
  return typeof number === 'number' && Number.isFinite(number) ? number : undefined;
}

const KIB = 1024;
const SIZE_UNITS: Readonly<Record<string, number>> = {
  k: KIB,
  m: KIB ** 2,
  g: KIB ** 3,
  t: KIB ** 4,
};

/** Bytes, from a number or from text such as `10 mb`. A kilobyte is 1,024 bytes. */
export function parseSize(value: unknown): number | undefined {
  const number = parseNumber(value);
  if (number !== undefined) return Number.isInteger(number) ? toSafeInteger(number) : undefined;
  const match = /^(\d+(?:\.\d+)?|\.\d+)\s*(?:([kmgt])(?:i?b)?|b|bytes?)$/.exec(normalise(value));
  return match ? toSafeInteger(Number(match[1]) * (SIZE_UNITS[match[2] ?? ''] ?? 1)) : undefined;
}

/** Bytes as a person would write them. */
export function sizeText(bytes: number): string {
  const unit = Object.entries(SIZE_UNITS).findLast(([, size]) => bytes > 0 && bytes % size === 0);
  return unit ? `${bytes / unit[1]}${unit[0].toUpperCase()}B` : `${bytes}B`;
}

const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];

const TIME_UNITS: readonly (readonly [RegExp, number])[] = [
  [/^(?:ms|msecs?|milliseconds?)$/, 1],
  [/^(?:s|secs?|seconds?)$/, SECOND],
  [/^(?:m|mins?|minutes?)$/, MINUTE],
  [/^(?:h|hrs?|hours?)$/, HOUR],
  [/^(?:d|days?)$/, DAY],
  [/^(?:w|weeks?)$/, 7 * DAY],
];

/** Milliseconds, from a number or from text such as `5s`, `1h 30m` or `[days.]00:00:05`. */
export function parseDuration(value: unknown): number | undefined {
  const number = parseNumber(value);
  if (number !== undefined) return toSafeInteger(number);
  const text = normalise(value);
  const clock = /^(?:(\d+)\.)?(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)$/.exec(text);
  if (clock) {
    const parts = [DAY, HOUR, MINUTE, SECOND].map((unit, i) => Number(clock[i + 1] ?? 0) * unit);
    return toSafeInteger(parts.reduce((sum, part) => sum + part));
  }
  let total = 0;
  const rest = text.replace(
    /(\d+(?:\.\d+)?|\.\d+)\s*([a-z]+)\s*/gy,
    (_, amount: string, unit: string) => {
      total += Number(amount) * (TIME_UNITS.find(([names]) => names.test(unit))?.[1] ?? NaN);
      return '';
    },
  );
  return text !== '' && rest === '' ? toSafeInteger(total) : undefined;
}

/** Milliseconds as a person would write them. */
export function durationText(ms: number): string {
  const units = Object.entries({ d: DAY, h: HOUR, m: MINUTE, s: SECOND });
  const unit = units.find(([, length]) => ms > 0 && ms % length === 0);
  return unit ? `${ms / unit[1]}${unit[0]}` : `${ms}ms`;
}

/** Trimmed and in lower case. Returns the empty string for what is too long or is not text. */
function normalise(value: unknown): string {
  return typeof value === 'string' && value.length <= MAX_LENGTH ? value.trim().toLowerCase() : '';
}

/** Rounds an amount. Returns `undefined` if it is negative or too large to be exact. */
function toSafeInteger(amount: number): number | undefined {
  return amount >= 0 && amount <= Number.MAX_SAFE_INTEGER ? Math.round(amount) : undefined;
}
