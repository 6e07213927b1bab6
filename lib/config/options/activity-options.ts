import * as v from 'valibot';
import type { LevelName } from '../../core/entry/levels.js';
import type { OneOrMany } from '../../core/routing/filters.js';
import type { HoldSettings } from '../../core/routing/held-entries.js';
import { type Field, optional } from '../../schema/field.js';
import { size, wholeNumber } from '../../schema/quantities.js';
import { flagOrSettings, oneOrMany, settings } from '../../schema/shapes.js';
import { type Size, sizeText } from '../../schema/units.js';
import { level, text } from '../../schema/values.js';
import { simpleValue } from './filter-options.js';

/**
 * Lowers the threshold for the activities in which a property has one of some values.
 *
 * @example
 * watch: { property: 'userId', values: [42], level: 'debug' }
 */
export interface WatchOptions {
  /** A key given to `tracer.set`, or `activityId`. */
  property: string;
  /** The values to watch for. */
  values: OneOrMany<string | number | boolean>;
  /** The threshold of those activities. Default: `debug`. */
  level?: LevelName;
}

export const DEFAULT_WATCH_LEVEL = 'debug';

/** The schema of one member of `watch`. */
export function watchField(): Field {
  return settings({
    property: v.pipe(text(), v.description('A key given to tracer.set, or activityId.')),
    values: oneOrMany(simpleValue()),
    level: optional(level(), `The threshold of those activities. Default: ${DEFAULT_WATCH_LEVEL}.`),
  });
}

/** Keeps an activity's entries that are below the threshold, and writes them if it logs an error. */
export interface HoldOptions {
  /** The lowest level that is kept. Default: `debug`. */
  level?: LevelName;
  /** Entries kept for one activity. Default: 200. */
  max?: number;
  /** The total size of the kept entries of all activities. Default: 16 MiB. */
  totalSize?: Size;
}

export const DEFAULT_HOLD: HoldSettings = { level: 'debug', max: 200, totalSize: 16 * 1024 * 1024 };

/** The schema of `holdUntilError`. */
export function holdField(): Field {
  return flagOrSettings({
    level: optional(level(), `The lowest level that is kept. Default: ${DEFAULT_HOLD.level}.`),
    max: optional(
      wholeNumber({ min: 1 }),
      `Entries kept for one activity. Default: ${DEFAULT_HOLD.max}.`,
    ),
    totalSize: optional(
      size({ min: 1024 }),
      `The room for all activities. Default: ${sizeText(DEFAULT_HOLD.totalSize)}.`,
    ),
  });
}
