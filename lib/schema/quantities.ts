import { type Field, scalar } from './field.js';
import { invalidValue, showValue } from './messages.js';
import { durationText, parseDuration, parseNumber, parseSize, sizeText } from './units.js';

/** Inclusive bounds. */
export interface Range {
  readonly min?: number;
  readonly max?: number;
}

/** The longest delay that a timer accepts. Use it as the `max` of a duration that sets a timer. */
export const MAX_TIMER_MS = 2 ** 31 - 1;

const DECIMAL = String.raw`(\d+(\.\d*)?|\.\d+)`;

function quantity(
  kind: { noun: string; example: string; pattern: string; type: 'integer' | 'number' },
  parse: (input: unknown) => number | undefined,
  { min = -Infinity, max = Infinity }: Range,
  format: (amount: number) => string = String,
): Field<number> {
  const bounds = {
    ...(min > -Infinity && { minimum: min }),
    ...(max < Infinity && { maximum: max }),
  };
  const anyOf = [
    { type: kind.type, ...bounds },
    { type: 'string', pattern: kind.pattern },
  ];
  return scalar(
    { kind: 'json', schema: { anyOf } },
    (input) => {
      const amount = parse(input);
      return amount !== undefined && amount >= min && amount <= max ? amount : undefined;
    },
    (input) => {
      const amount = parse(input);
      if (amount === undefined)
        return invalidValue(input, kind.noun, `write it like ${kind.example}`);
      return amount < min
        ? `${showValue(input)} is too small; the least is ${format(min)}`
        : `${showValue(input)} is too large; the most is ${format(max)}`;
    },
  );
}

/** Bytes, from a number or text such as `10 mb`. */
export function size(range: Range = {}): Field<number> {
  const pattern = String.raw`^\s*${DECIMAL}\s*([kKmMgGtT]([iI]?[bB])?|[bB]([yY][tT][eE][sS]?)?)?\s*$`;
  const kind = { noun: 'a size', example: '"10MB"', pattern, type: 'integer' } as const;
  return quantity(kind, parseSize, { min: 0, ...range }, sizeText);
}

/** Milliseconds, from a number or text such as `5s` and `00:00:05`. */
export function duration(range: Range = {}): Field<number> {
  const pattern = String.raw`^\s*(${DECIMAL}\s*|(${DECIMAL}\s*[a-zA-Z]+\s*)+|[\d.]+:\d\d:[\d.]+\s*)$`;
  const kind = {
    noun: 'a duration',
    example: '"5s" or "00:00:05"',
    pattern,
    type: 'number',
  } as const;
  return quantity(kind, parseDuration, { min: 0, ...range }, durationText);
}

/** A whole number, in quotes or not. The minimum is 0 unless `range` sets another. */
export function wholeNumber(range: Range = {}): Field<number> {
  const example = String(Math.min(Math.max(10, range.min ?? 0), range.max ?? Infinity));
  const pattern = String.raw`^\s*[+-]?\d+\s*$`;
  const parse = (input: unknown): number | undefined => {
    const amount = parseNumber(input);
    return Number.isSafeInteger(amount) ? amount : undefined;
  };
  return quantity({ noun: 'a whole number', example, pattern, type: 'integer' }, parse, {
    min: 0,
    ...range,
  });
}

/** Any finite number, in quotes or not. */
export function number(range: Range = {}): Field<number> {
  const pattern = String.raw`^\s*[+-]?${DECIMAL}\s*$`;
  return quantity(
    { noun: 'a number', example: '0.5', pattern, type: 'number' },
    parseNumber,
    range,
  );
}
