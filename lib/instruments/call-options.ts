import * as v from 'valibot';
import type { Level, LevelName } from '../core/entry/levels.js';
import { optional, type Optional } from '../schema/field.js';
import { LoggingOptionsError, problemsOf } from '../schema/options-error.js';
import { duration } from '../schema/quantities.js';
import { settings, type SettingsOf } from '../schema/shapes.js';
import type { Duration } from '../schema/units.js';
import { level } from '../schema/values.js';

/** The options of every instrument that traces queries or calls. */
export interface CallOptions {
  /** One that takes this long or longer is logged at `warn`, with `slow: true`. Default: none. */
  slow?: Duration;
  /** The level of one that succeeds in time. Default: `info`. */
  level?: LevelName;
}

/** `CallOptions` after their check. `slow` is in milliseconds. */
export interface CallSettings {
  readonly slow?: number;
  readonly level?: Level;
}

/** The schemas of `CallOptions`. */
export function callFields(): { slow: Optional<number>; level: Optional<Level> } {
  return { slow: optional(duration()), level: optional(level()) };
}

/** Checks the options of the instrument `name`. Throws a `LoggingOptionsError`. */
export function checkOptions<Entries extends v.ObjectEntries>(
  name: string,
  fields: Entries,
  options: unknown = {},
): SettingsOf<Entries> {
  const result = v.safeParse(settings(fields), options);
  if (result.success) return result.output;
  throw new LoggingOptionsError(problemsOf(result.issues, [name]));
}
