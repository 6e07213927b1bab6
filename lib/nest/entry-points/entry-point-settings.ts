import { DEFAULT_BODY_SIZE, type NestOptions } from '../../config/options/nest-options.js';
import { userIdOf } from '../../context/http-request.js';
import { type Level, parseLevel } from '../../core/entry/levels.js';
import { namePattern } from '../../core/routing/name-pattern.js';
import { parseDuration, parseSize } from '../../schema/units.js';
import { type BodyReader, bodyReader } from './bodies/body-reader.js'; // lazy

/** The options that entry points read. They are computed once each time the options change. */
export interface EntryPointSettings {
  /** Absent when nothing is skipped. */
  readonly skips: ((name: string) => boolean) | undefined;
  readonly level: Level;
  readonly responseHeader: string | undefined;
  readonly trustHeaders: boolean;
  /** In lower case. */
  readonly requestIdHeaders: readonly string[];
  /** Absent when no body is logged. */
  readonly bodies: BodyReader | undefined;
  /** The headers to log, in lower case. */
  readonly headers: readonly string[];
  readonly slowMs: number | undefined;
  readonly userIdOf: ((user: unknown) => unknown) | undefined;
}

type User = Record<string, unknown>;

/** Fills in the defaults of options that have been checked. */
export function entryPointSettings({ requests = {}, userId }: NestOptions): EntryPointSettings {
  const {
    skip = [],
    responseHeader = 'x-activity-id',
    requestIdHeaders = ['x-request-id', 'x-correlation-id'],
    bodies,
    headers = [],
  } = requests;
  const patterns = [skip].flat().map(namePattern);
  return {
    skips: patterns.length > 0 ? (name) => patterns.some((matches) => matches(name)) : undefined,
    level: parseLevel(requests.level) ?? 'info',
    responseHeader: responseHeader === false ? undefined : responseHeader,
    trustHeaders: requests.trustHeaders ?? true,
    requestIdHeaders: [requestIdHeaders].flat().map((name) => name.toLowerCase()),
    bodies: bodies
      ? bodyReader(bodies === 'always', parseSize(requests.bodySize) ?? DEFAULT_BODY_SIZE)
      : undefined,
    headers: [headers].flat().map((name) => name.toLowerCase()),
    slowMs: parseDuration(requests.slow),
    userIdOf: userIdReader(userId),
  };
}

function userIdReader(option: NestOptions['userId']): EntryPointSettings['userIdOf'] {
  if (typeof option === 'function') return option as (user: unknown) => unknown;
  if (typeof option === 'string') return (user) => (user as User)[option];
  return option ? userIdOf : undefined;
}
