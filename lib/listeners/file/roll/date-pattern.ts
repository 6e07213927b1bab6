import { timePattern } from '../../../formatters/time-pattern.js';

/** From the largest unit down, which is also the order in which archives are sorted. */
const UNITS = ['yyyy', 'MM', 'dd', 'HH', 'mm', 'ss'];
const PIECES = /yyyy|MM|dd|HH|mm|ss|[-_.T]/gy;
const MAX_PATTERN_LENGTH = 64;

/** The date in an archive's name. Unlike a template's time, it must be read back and sorted. */
export interface DatePattern {
  format(wallTime: number): string;
  /** Returns a key that sorts dates by time, or `undefined` if the text does not match. */
  sortKey(text: string): string | undefined;
}

/** Compiles a pattern such as `yyyy-MM-dd`. Returns `undefined` if it is not valid. */
export function datePattern(pattern: string): DatePattern | undefined {
  const pieces: string[] = pattern.slice(0, MAX_PATTERN_LENGTH).match(PIECES) ?? [];
  const units = pieces.filter((piece) => UNITS.includes(piece));
  const needed = UNITS.slice(0, Math.max(units.length, 1));
  if (pieces.join('') !== pattern || !needed.every((unit) => units.includes(unit)))
    return undefined;

  const source = pieces.map((piece) =>
    UNITS.includes(piece) ? `(?<${piece}>\\d{${piece.length}})` : `[${piece}]`,
  );
  const shape = new RegExp(`^${source.join('')}$`);
  return {
    format: timePattern(pattern, false),
    sortKey(text) {
      const found = shape.exec(text)?.groups;
      return found && needed.map((unit) => found[unit]).join('');
    },
  };
}
