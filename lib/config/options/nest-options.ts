import type * as v from 'valibot';
import type { LevelName } from '../../core/entry/levels.js';
import type { OneOrMany } from '../../core/routing/filters.js';
import { type Field, optional, scalar } from '../../schema/field.js';
import { invalidValue } from '../../schema/messages.js';
import { findName } from '../../schema/names.js';
import { duration, size } from '../../schema/quantities.js';
import { either, oneOrMany, settings } from '../../schema/shapes.js';
import { type Duration, parseFlag, type Size, sizeText } from '../../schema/units.js';
import { flag, func, level, text } from '../../schema/values.js';

/** The top-level options that only the Nest module reads. */
export interface NestOptions {
  /** How HTTP requests, microservice messages and WebSocket events are logged. */
  requests?: RequestOptions;
  /**
   * `false` leaves Nest's own `Logger` as it is. By default, its output goes through the writer.
   */
  nestLogger?: boolean;
  /**
   * Sets `userId` from `request.user` once the guards have run. `true` takes its `id`, `userId`,
   * `sub` or `_id`; a string names the field; a function is given the user.
   */
  userId?: boolean | string | ((user: never) => unknown);
}

/** The schemas of `NestOptions`. */
export function nestFields(): v.ObjectEntries {
  const userId = either({ flag: flag(), field: text(), reader: func() }, (input) => {
    if (typeof input === 'function') return 'reader';
    return typeof input === 'string' && !/^(?:true|false)$/i.test(input) ? 'field' : 'flag';
  });
  return {
    requests: optional(requestsField(), 'How requests, messages and socket events are logged.'),
    nestLogger: optional(flag(), "false leaves Nest's own Logger as it is."),
    userId: optional(userId, 'Sets userId from request.user: true, or the name of its field.'),
  };
}

/** How HTTP requests, microservice messages and WebSocket events are opened and closed. */
export interface RequestOptions {
  /**
   * Paths, routes, message patterns or event names that get a closing entry only when they fail.
   * Each may hold `*`, and an HTTP one may start with a method: `'GET /health*'`.
   */
  skip?: OneOrMany<string>;
  /** The level of the closing entry when all goes well. Default: `info`. */
  level?: LevelName;
  /** The response header that holds the activity id, or `false`. Default: `x-activity-id`. */
  responseHeader?: string | false;
  /** `false` ignores the caller's `traceparent`, `tracestate` and request id. Default: `true`. */
  trustHeaders?: boolean;
  /** The first one present is kept as `requestId`. Default: `x-request-id`, `x-correlation-id`. */
  requestIdHeaders?: OneOrMany<string>;
  /**
   * When the closing entry has `requestBody` and `responseBody`, masked and cut. `failures` means a
   * status of 400 or more, an error or an abort. Files and streams are never logged. Default: `false`.
   */
  bodies?: 'failures' | 'always' | false;
  /** The most that is logged of each body, from 64 bytes to 1 MiB. Default: 4 KiB. */
  bodySize?: Size;
  /**
   * The caller's headers that the closing entry has as `headers`, in any letter case.
   * `authorization` and `cookie` are always masked. Default: none.
   */
  headers?: OneOrMany<string>;
  /**
   * An activity that takes this long closes at `warn` or above with `slow: true`, after the entries
   * that `holdUntilError` has held. Default: none.
   * @example slow: '1s'
   */
  slow?: Duration;
}

export const DEFAULT_BODY_SIZE = 4 * 1024;

function requestsField(): Field {
  const off = scalar(
    { kind: 'json', schema: { const: false } },
    () => false,
    (input) => invalidValue(input, 'false'),
  );
  const responseHeader = either({ off, name: headerName() }, (input) =>
    input === false || input === 'false' ? 'off' : 'name',
  );
  return settings({
    skip: optional(
      oneOrMany(text()),
      'Paths, routes, message patterns or event names that get a closing entry only when they fail.',
    ),
    level: optional(level(), 'The level of the closing entry when all goes well. Default: info.'),
    responseHeader: optional(
      responseHeader,
      'The response header that holds the activity id, or false. Default: x-activity-id.',
    ),
    trustHeaders: optional(flag(), "false ignores the caller's traceparent and request id."),
    requestIdHeaders: optional(
      oneOrMany(headerName()),
      'Headers that are kept as requestId. Default: x-request-id and x-correlation-id.',
    ),
    bodies: optional(bodiesField(), 'When the closing entry has the bodies. Default: false.'),
    bodySize: optional(
      size({ min: 64, max: 1024 * 1024 }),
      `The most that is logged of each body. Default: ${sizeText(DEFAULT_BODY_SIZE)}.`,
    ),
    headers: optional(oneOrMany(headerName()), "The caller's headers that the closing entry has."),
    slow: optional(duration(), 'An activity that takes this long closes at warn, with slow: true.'),
  });
}

function bodiesField(): Field<RequestOptions['bodies']> {
  const names = ['failures', 'always'] as const;
  return scalar(
    { kind: 'json', schema: { enum: [...names, false] } },
    (input) => (parseFlag(input) === false ? false : findName(names, input)),
    (input) => invalidValue(input, 'a choice here', 'write "failures", "always" or false'),
  );
}

function headerName(): Field<string> {
  const token = /^[\w!#$%&'*+.^`|~-]+$/;
  return scalar(
    { kind: 'json', schema: { type: 'string', pattern: token.source } },
    (input) => (typeof input === 'string' && token.test(input) ? input : undefined),
    (input) => invalidValue(input, "a header's name", 'write it like "x-request-id"'),
  );
}
