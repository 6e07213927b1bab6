import { parseMembers, type PropertySet } from '../capture/property-set.js';
import { type Level, RANK } from '../entry/levels.js';
import type { Activity } from '../scope/scope.js';
import { holdsOneOf } from './filters.js';

/** One rule of the `watch` option. */
export interface WatchSettings {
  /** A key given to `tracer.set`, or `activityId`. */
  readonly property: string;
  readonly values: readonly (string | number | boolean)[];
  readonly level: Level;
}

/** Works out how far the `watch` rules lower the threshold of an activity. */
export class Watch {
  /** The lowest rank that any rule turns on. */
  readonly floor: number;
  private readonly rules: readonly { property: string; values: Set<string>; rank: number }[];
  private readonly cache = new WeakMap<Activity, { properties: PropertySet; rank: number }>();

  constructor(rules: readonly WatchSettings[]) {
    this.rules = rules.map(({ property, values, level }) => ({
      property,
      values: new Set(
        values.map((value) => (property === 'activityId' ? `${value}`.toLowerCase() : `${value}`)),
      ),
      rank: RANK[level],
    }));
    this.floor = this.rules.reduce((lowest, rule) => Math.min(lowest, rule.rank), RANK.off);
  }

  /** Returns the lowest rank that is on for `activity`, or the rank of `off` if no rule matches. */
  rankOf(activity: Activity): number {
    const { properties } = activity;
    const cached = this.cache.get(activity);
    if (cached?.properties === properties) return cached.rank;

    const values: Record<string, unknown> = {
      ...parseMembers(properties.json),
      activityId: activity.id,
    };
    const rank = this.rules
      .filter((rule) => holdsOneOf(values[rule.property], rule.values))
      .reduce((lowest, rule) => Math.min(lowest, rule.rank), RANK.off);
    this.cache.set(activity, { properties, rank });
    return rank;
  }
}
