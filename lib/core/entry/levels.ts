/** How severe an entry is. */
export type Level = 'verbose' | 'debug' | 'info' | 'warn' | 'error' | 'fatal' | 'audit';

/** The levels, from least to most severe. */
export const LEVELS: readonly Level[] = [
  'verbose',
  'debug',
  'info',
  'warn',
  'error',
  'fatal',
  'audit',
];

/** The lowest level that is written, or `off` for none. */
export type Threshold = Level | 'off';

/** The names that other loggers give to levels, which settings accept too. */
export type LevelAlias = 'trace' | 'log' | 'information' | 'warning' | 'critical';

/** A name in lower case, with a capital, or in upper case. */
export type AnyCase<Name extends string> = Name | Capitalize<Name> | Uppercase<Name>;

/** A level as it may be spelled in settings: in any letter case, or by an alias. */
export type LevelName = AnyCase<Level | LevelAlias>;

/** A threshold as it may be spelled in settings. */
export type ThresholdName = LevelName | AnyCase<'off'>;

/** Levels as numbers, for comparing. */
export const RANK: Readonly<Record<Threshold, number>> = {
  verbose: 0,
  debug: 1,
  info: 2,
  warn: 3,
  error: 4,
  fatal: 5,
  audit: 6,
  off: 7,
};

const SPELLINGS = new Map<string, Threshold>([
  ...LEVELS.map((level): [string, Level] => [level, level]),
  ['off', 'off'],
  ['trace', 'verbose'],
  ['log', 'info'],
  ['information', 'info'],
  ['warning', 'warn'],
  ['critical', 'fatal'],
]);

/** Returns the threshold that `name` spells, if any. */
export function parseThreshold(name: unknown): Threshold | undefined {
  if (typeof name !== 'string') return undefined;
  return SPELLINGS.get(name) ?? SPELLINGS.get(name.trim().toLowerCase());
}

/** Returns the level that `name` spells, if any. `off` is not a level. */
export function parseLevel(name: unknown): Level | undefined {
  const threshold = parseThreshold(name);
  return threshold === 'off' ? undefined : threshold;
}

/**
 * Levels on OpenTelemetry's scale, which CloudEvents' severity extension uses too. `audit` is the
 * top of the INFO range: it records a fact, and must not page anyone.
 */
export const SEVERITY_NUMBERS: Readonly<Record<Level, number>> = {
  verbose: 1,
  debug: 5,
  info: 9,
  warn: 13,
  error: 17,
  fatal: 21,
  audit: 12,
};
