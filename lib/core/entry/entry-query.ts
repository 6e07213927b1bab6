import { namePattern } from '../routing/name-pattern.js';
import type { LogEntry } from './entry.js';
import { type LevelName, LEVELS, parseLevel, RANK } from './levels.js';

/** Which stored entries to read. Every condition that is given must hold. */
export interface EntryQuery {
  /** Entries at this time or later. A number is milliseconds since the epoch. */
  since?: Date | number;
  /** Entries before this time. */
  until?: Date | number;
  /** This level and above. */
  level?: LevelName;
  /** Entries that have this category, in any letter case. `*` matches any text. */
  category?: string;
  /** Entries of this request, message or job. */
  activityId?: string;
  /** The most entries to return, oldest first. Default: all. */
  limit?: number;
}

/** Returns the lowest rank that a query accepts. Throws if its level is invalid. */
export function lowestRank({ level }: EntryQuery): number {
  const parsed = level === undefined ? 'verbose' : parseLevel(level);
  if (parsed) return RANK[parsed];
  throw new TypeError(`level: "${level}" is not a level; use one of ${LEVELS.join(', ')}`);
}

/** Returns a query's conditions as one test. The caller applies `limit`. */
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
