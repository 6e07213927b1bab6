import { type EntryQuery, queryTest } from '../core/entry/entry-query.js';
import type { Filter } from '../core/entry/entry.js';
import { invalidValue, suggestion } from '../schema/messages.js';
import { HttpError } from '../serving/http-context.js';

const NAMES = ['after', 'limit', 'level', 'category', 'activityId', 'since', 'until'];

function timeOf(name: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  const isIso = /^\d{4}-\d\d-\d\d(?:T[\d:.]+(?:Z|[+-]\d\d:\d\d))?$/.test(text);
  const time = /^\d{1,15}$/.test(text) ? Number(text) : isIso ? Date.parse(text) : NaN;
  if (!Number.isNaN(time)) return time;
  const advice = 'write it like 2026-03-01T14:30:00Z, or in epoch milliseconds';
  throw new HttpError(400, `${name}: ${invalidValue(text, 'a time', advice)}`);
}

/** Reads the parameters of `GET api/entries`. Throws a 400 for one that it cannot use. */
export function entriesQuery(parameters: URLSearchParams): { limit?: number; test: Filter } {
  const unknown = [...parameters.keys()].find((name) => !NAMES.includes(name));
  if (unknown !== undefined) {
    throw new HttpError(400, invalidValue(unknown, 'a parameter', suggestion(unknown, NAMES)));
  }
  const { limit, since, until, ...rest } = Object.fromEntries(parameters);
  if (limit !== undefined && !/^[1-9]\d{0,8}$/.test(limit)) {
    throw new HttpError(400, `limit: ${invalidValue(limit, 'a count', 'write it like 100')}`);
  }
  const query: EntryQuery = {
    ...rest,
    since: timeOf('since', since),
    until: timeOf('until', until),
  };
  try {
    return { limit: limit === undefined ? undefined : Number(limit), test: queryTest(query) };
  } catch (error) {
    throw new HttpError(400, (error as Error).message);
  }
}
