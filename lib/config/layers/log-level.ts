import { LEVELS, parseThreshold } from '../../core/entry/levels.js';
import { invalidValue, showValue, suggestion } from '../../schema/messages.js';
import { isReservedName } from '../../schema/names.js';
import type { CheckedOptions } from '../options/checked-options.js';

/** What `LOG_LEVEL` says. */
export interface LevelOverrides extends Pick<CheckedOptions, 'levels'> {
  level?: CheckedOptions['level'];
  /** A message for each part that could not be read, and so was ignored. */
  readonly warnings: string[];
}

/** Reads text such as `warn,OrdersService=debug`. A later part wins over an earlier one. */
export function parseLogLevel(text = ''): LevelOverrides {
  const parsed: LevelOverrides = { levels: {}, warnings: [] };
  // Docker's env files and the Windows shell keep the quotes that a Unix shell would remove.
  for (const part of text
    .trim()
    .replace(/^(["'])(.*)\1$/s, '$2')
    .split(/[,;]/)) {
    if (part.trim() === '') continue;
    const equals = part.lastIndexOf('=');
    const given = part.slice(equals + 1).trim();
    const category = equals < 0 ? undefined : part.slice(0, equals).trim();
    const level = parseThreshold(given);
    if (level === undefined) {
      const advice = suggestion(given, [...LEVELS, 'off']);
      parsed.warnings.push(
        `LOG_LEVEL: ${invalidValue(given, 'a level, so it was ignored', advice)}`,
      );
    } else if (category === undefined) {
      parsed.level = level;
    } else if (category === '' || isReservedName(category)) {
      parsed.warnings.push(
        `LOG_LEVEL: ${showValue(part)} names no category, so it was ignored; write it like Orders=debug`,
      );
    } else {
      delete parsed.levels[category];
      parsed.levels[category] = level;
    }
  }
  return parsed;
}

/** Returns the options with `LOG_LEVEL` applied. */
export function withLogLevel(options: CheckedOptions, overrides: LevelOverrides): CheckedOptions {
  const levels = mergeByCase([
    ...Object.entries(options.levels),
    ...Object.entries(overrides.levels),
  ]);
  return { ...options, level: overrides.level ?? options.level, levels };
}

/**
 * Builds a table. Of names that differ only in case, it keeps the first spelling and last value.
 */
export function mergeByCase<Value>(
  pairs: readonly (readonly [string, Value])[],
): Record<string, Value> {
  const folded = new Map<string, readonly [string, Value]>();
  for (const [name, value] of pairs) {
    folded.set(name.toLowerCase(), [folded.get(name.toLowerCase())?.[0] ?? name, value]);
  }
  return Object.fromEntries(folded.values());
}
