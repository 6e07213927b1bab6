import * as v from 'valibot';
import { MAX_NESTING, nestsTooDeep } from '../../core/entry/nesting.js';
import { type Field, optional } from '../../schema/field.js';
import { findName } from '../../schema/names.js';
import { pathText } from '../../schema/options-error.js';
import { memberOf } from '../../schema/plain-data.js';
import { duration } from '../../schema/quantities.js';
import { either, settings } from '../../schema/shapes.js';
import { choice, flag, level, text, threshold } from '../../schema/values.js';
import { HttpError } from '../../serving/http-context.js';
import type { ViewerEdit } from '../api-types.js';

/** A change as it is asked for. */
export interface ChangeRequest {
  readonly edit: ViewerEdit;
  /** Milliseconds. Absent for a change that lasts until it is undone. */
  readonly expiresIn: number | undefined;
}

const TYPES = ['enabled', 'level', 'watch'] as const;
const WEEK_MS = 7 * 86_400_000;

function schema(): Field {
  const name = v.pipe(
    text(),
    v.trim(),
    v.minLength(1, 'it is empty; give it some text'),
    v.maxLength(200, 'it is too long; the most is 200 characters'),
  );
  const shared = {
    type: choice(TYPES, 'a type of change'),
    expiresIn: optional(duration({ min: 1, max: WEEK_MS })),
  };
  return either(
    {
      enabled: settings({ ...shared, enabled: flag() }),
      level: settings({ ...shared, category: optional(name), level: threshold() }),
      watch: settings({
        ...shared,
        property: v.optional(name, 'userId'),
        value: name,
        level: v.optional(level(), 'debug'),
      }),
      unknown: settings(shared, { open: true }),
    },
    (input) => findName(TYPES, memberOf(input, 'type')) ?? 'unknown',
  );
}

/** Reads the body of `POST api/changes`. Throws a 400 that says what is wrong with it. */
export function readChange(body: string): ChangeRequest {
  if (nestsTooDeep(body))
    throw new HttpError(400, `The body nests deeper than ${MAX_NESTING} levels`);
  let data: unknown;
  try {
    data = JSON.parse(body);
  } catch {
    throw new HttpError(400, 'The body is not JSON');
  }
  const result = v.safeParse(schema(), data);
  if (result.success) {
    const { expiresIn, ...edit } = result.output as ViewerEdit & { expiresIn?: number };
    return { edit, expiresIn };
  }
  const [{ path = [], message }] = result.issues;
  const at = pathText(path.map(({ key }) => key as string));
  throw new HttpError(400, at === '' ? message : `${at}: ${message}`);
}
