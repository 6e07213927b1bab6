import { type EntryQuery, lowestRank } from '../../core/entry/entry-query.js';
import { LEVELS } from '../../core/entry/levels.js';
import type { Condition, Database } from './database.js';

/** The last row of a page. */
export interface Position {
  readonly time: number;
  readonly seq: string;
}

/** The end of the year 9999: no entry is later, and neither database reads a later time. */
const MAX_TIME = 253_402_300_799_999;

const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/;

/**
 * Returns a `LIKE` pattern for `category_keys`. Everything but plain ASCII becomes a wildcard, so
 * it needs no escapes, and no collation or character set can make it miss a row.
 */
function likePattern(category: string): string {
  return `%|${category.toLowerCase().replace(/[^a-z\d .:/-]+/g, '%')}|%`;
}

/**
 * Returns the condition for the rows after `position` that may match a query. It may match too many
 * categories. The caller filters the rows with `queryTest`, so that a query means the same as for
 * files and stores.
 */
export function conditionOf(query: EntryQuery, database: Database, position?: Position): Condition {
  const clauses: string[] = [];
  const values: string[] = [];
  const add = (clause: string, ...given: string[]): void => {
    clauses.push(clause);
    values.push(...given);
  };

  const since = Math.ceil(Number(query.since ?? 0));
  const until = Math.ceil(Number(query.until ?? Infinity));
  const activityId = query.activityId?.toLowerCase();
  if (since > MAX_TIME || until <= 0 || (activityId !== undefined && !UUID.test(activityId))) {
    return { sql: 'FALSE', values };
  }

  if (position) {
    const time = database.timeValue(position.time);
    add('time >= ? AND (time > ? OR seq > ?)', time, time, position.seq);
  } else if (since > 0) add('time >= ?', database.timeValue(since));
  if (until <= MAX_TIME) add('time < ?', database.timeValue(until));
  const rank = lowestRank(query);
  if (rank > 0) add(`level IN ('${LEVELS.slice(rank).join("', '")}')`);
  if (activityId !== undefined) add('activity_id = ?', activityId);
  if (query.category !== undefined) add('category_keys LIKE ?', likePattern(query.category));
  return { sql: clauses.join(' AND ') || 'TRUE', values };
}
