import { namePattern } from '../routing/name-pattern.js';
import type { LogEntry } from './entry.js';
import { type LevelName, LEVELS, parseLevel, RANK } from './levels.js';

/** Which stored entries to read. Every condition that is given must hold. */
export interface EntryQuery {
  /** From this time on. */
  since?: Date | number;
  /** Before this time. */
  until?: Date | number;
  /** This level and above. */
  level?: LevelName;
  /** In any letter case; `*` stands for any text. */
  category?: string;
  activityId?: string;
  /** The most entries to give, oldest first. Default: all. */
  limit?: number;
}

/** The lowest rank that a query admits. Throws if its level is not one. */
export function lowestRank({ level }: EntryQuery): number {
  const parsed = level === undefined ? 'verbose' : parseLevel(level);
  if (parsed) return RANK[parsed];
  throw new TypeError(`level: "${level}" is not a level; use one of ${LEVELS.join(', ')}`);
}

/** A query's conditions as one test. `limit` is left to the reader. */
export function queryTest(query: EntryQuery): (entry: LogEntry) => boolean {
  const since = Number(query.since ?? -Infinity);
  const until = Number(query.until ?? Infinity);
  if (Number.isNaN(since) || Number.isNaN(until)) {
    throw new TypeError('since and until must each be a valid Date or epoch milliseconds');
  }
  const rank = lowestRank(query);
  const category = query.category === undefined ? undefined : namePattern(query.category);
  const activityId = query.activityId?.toLowerCase();
  return (entry) =>
    entry.time >= since &&
    entry.time < until &&
    RANK[entry.level] >= rank &&
    (activityId === undefined || entry.activityId === activityId) &&
    (category === undefined || entry.categories.some(category));
}
