import type { NestOptions } from '../../config/options/nest-options.js';
import { userIdOf } from '../../context/http-request.js';
import { type Level, parseLevel } from '../../core/entry/levels.js';
import { namePattern } from '../../core/routing/name-pattern.js';

/** The options that entry points read. They are computed once each time the options change. */
export interface EntryPointSettings {
  /** Absent when nothing is skipped. */
  readonly skips: ((name: string) => boolean) | undefined;
  readonly level: Level;
  readonly responseHeader: string | undefined;
  readonly trustHeaders: boolean;
  /** In lower case. */
  readonly requestIdHeaders: readonly string[];
  readonly userIdOf: ((user: unknown) => unknown) | undefined;
}

type User = Record<string, unknown>;

/** Fills in the defaults of options that have been checked. */
export function entryPointSettings({ requests = {}, userId }: NestOptions): EntryPointSettings {
  const {
    skip = [],
    responseHeader = 'x-activity-id',
    requestIdHeaders = ['x-request-id', 'x-correlation-id'],
  } = requests;
  const patterns = [skip].flat().map(namePattern);
  return {
    skips: patterns.length > 0 ? (name) => patterns.some((matches) => matches(name)) : undefined,
    level: parseLevel(requests.level) ?? 'info',
    responseHeader: responseHeader === false ? undefined : responseHeader,
    trustHeaders: requests.trustHeaders ?? true,
    requestIdHeaders: [requestIdHeaders].flat().map((name) => name.toLowerCase()),
    userIdOf: userIdReader(userId),
  };
}

function userIdReader(option: NestOptions['userId']): EntryPointSettings['userIdOf'] {
  if (typeof option === 'function') return option as (user: unknown) => unknown;
  if (typeof option === 'string') return (user) => (user as User)[option];
  return option ? userIdOf : undefined;
}
