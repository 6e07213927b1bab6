import * as v from 'valibot';
import type { LogEntry } from '../../../core/entry/entry.js';
import { type Field, optional, scalar } from '../../../schema/field.js';
import { invalidValue } from '../../../schema/messages.js';
import { duration, size, wholeNumber } from '../../../schema/quantities.js';
import { settings } from '../../../schema/shapes.js';
import type { Duration, Size } from '../../../schema/units.js';
import { choice, flag, func } from '../../../schema/values.js';
import { Calendar, type RollPeriod } from './calendar.js';
import { datePattern } from './date-pattern.js';

/**
 * When a file becomes an archive, and which archives are kept. Set at least one of `size`, `every`
 * and `when`.
 *
 * @example
 * const roll: RollOptions = { every: 'day', size: '100MB', keep: 14, compress: true };
 */
export interface RollOptions {
  /** Roll before the file would pass this size. */
  size?: Size;
  /** Roll at the first entry of each new period. */
  every?: RollPeriod;
  /**
   * Called before each entry, unless the file is empty. Return true to start a new file with it.
   */
  when?: (entry: LogEntry, file: { readonly size: number }) => boolean;
  /** The most archives to keep. Default: all. */
  keep?: number;
  /** Remove archives that were last written longer ago than this. Default: no limit. */
  maxAge?: Duration;
  /** Gzip the archives. Default: `false`. */
  compress?: boolean;
  /** For periods and dates: `'UTC'` (the default), `'local'` or a name such as `'Europe/Lisbon'`. */
  timeZone?: string;
  /** The date in an archive's name, such as `'yyyyMMdd'`. Default: as fine as `every`. */
  pattern?: string;
}

/** `RollOptions` after the schema has converted them to bytes and milliseconds. */
export interface RollSettings extends RollOptions {
  readonly size?: number;
  readonly maxAge?: number;
}

export const DEFAULT_TIME_ZONE = 'UTC';

/** The default `pattern` for each value of `every`. Without `every`, that of `day` applies. */
export const DEFAULT_PATTERNS: Readonly<Record<RollPeriod, string>> = {
  minute: 'yyyy-MM-dd-HH-mm',
  hour: 'yyyy-MM-dd-HH',
  day: 'yyyy-MM-dd',
  week: 'yyyy-MM-dd',
  month: 'yyyy-MM',
  year: 'yyyy',
};

const TEXT = { kind: 'json', schema: { type: 'string' } } as const;

/** The schema of a file's `roll`. */
export function rollField(): Field<RollSettings> {
  const periods = ['minute', 'hour', 'day', 'week', 'month', 'year'] as const;
  const roll: Field<RollSettings> = settings({
    size: optional(size({ min: 1024 }), 'Roll before the file would pass this size.'),
    every: optional(choice(periods, 'a period'), 'Roll at the first entry of each new period.'),
    when: optional(func<NonNullable<RollOptions['when']>>()),
    keep: optional(wholeNumber(), 'The most archives to keep. Default: all.'),
    maxAge: optional(duration({ min: 1000 }), 'Remove archives last written longer ago than this.'),
    compress: optional(flag(), 'Gzip the archives.'),
    timeZone: optional(
      timeZoneField(),
      `${DEFAULT_TIME_ZONE} (the default), local, or a name like Europe/Lisbon.`,
    ),
    pattern: optional(patternField(), "The date in an archive's name, like yyyyMMdd."),
  });
  return v.pipe(
    roll,
    v.check(
      ({ size, every, when }) => (size ?? every ?? when) !== undefined,
      'nothing says when to roll; give it size, every or when',
    ),
  );
}

function timeZoneField(): Field<string> {
  const parse = (input: unknown): string | undefined => {
    try {
      return typeof input === 'string' && new Calendar(input) ? input : undefined;
    } catch {
      return undefined;
    }
  };
  return scalar(TEXT, parse, (input) =>
    invalidValue(input, 'a time zone', 'use "UTC", "local" or a name like "Europe/Lisbon"'),
  );
}

function patternField(): Field<string> {
  const advice =
    'use yyyy and as many of MM, dd, HH, mm and ss as you need, skipping none, with - _ . or T between';
  return scalar(
    TEXT,
    (input) => (typeof input === 'string' && datePattern(input) ? input : undefined),
    (input) => invalidValue(input, 'a date pattern', advice),
  );
}
