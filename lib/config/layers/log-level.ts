import { LEVELS, parseThreshold } from '../../core/entry/levels.js';
import { refusal, show, suggestion } from '../../schema/messages.js';
import { isReservedName } from '../../schema/names.js';
import type { CheckedOptions } from '../options/checked-options.js';

/** What `LOG_LEVEL` says. */
export interface LevelOverrides extends Pick<CheckedOptions, 'levels'> {
  level?: CheckedOptions['level'];
  /** A sentence for each part that could not be read, and so is left out. */
  readonly faults: string[];
}

/** Reads text such as `warn,OrdersService=debug`. A later part wins over an earlier one. */
export function parseLogLevel(text = ''): LevelOverrides {
  const read: LevelOverrides = { levels: {}, faults: [] };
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
      read.faults.push(`LOG_LEVEL: ${refusal(given, 'a level, so it was ignored', advice)}`);
    } else if (category === undefined) {
      read.level = level;
    } else if (category === '' || isReservedName(category)) {
      read.faults.push(
        `LOG_LEVEL: ${show(part)} names no category, so it was ignored; write it like Orders=debug`,
      );
    } else {
      delete read.levels[category];
      read.levels[category] = level;
    }
  }
  return read;
}

/** The options with `LOG_LEVEL` laid over them. */
export function withLogLevel(options: CheckedOptions, overrides: LevelOverrides): CheckedOptions {
  const levels = foldCase([...Object.entries(options.levels), ...Object.entries(overrides.levels)]);
  return { ...options, level: overrides.level ?? options.level, levels };
}

/** A table in which the last of the names that differ only in letter case gives the value. */
export function foldCase<Value>(
  pairs: readonly (readonly [string, Value])[],
): Record<string, Value> {
  const folded = new Map<string, readonly [string, Value]>();
  for (const [name, value] of pairs) {
    folded.set(name.toLowerCase(), [folded.get(name.toLowerCase())?.[0] ?? name, value]);
  }
  return Object.fromEntries(folded.values());
}
