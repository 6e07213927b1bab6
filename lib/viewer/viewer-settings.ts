import * as v from 'valibot';
import { optional } from '../schema/field.js';
import { show } from '../schema/messages.js';
import { LoggingOptionsError, type OptionsProblem } from '../schema/options-error.js';
import { size, wholeNumber } from '../schema/quantities.js';
import { settings } from '../schema/shapes.js';
import { flag, text } from '../schema/values.js';
import { type AccessSettings, guardField, tokenField } from '../serving/access.js';
import { type FeedBounds, MOST_ENTRIES } from './feed.js';

/** The viewer's options once they are checked and have their defaults. */
export interface ViewerSettings extends AccessSettings, FeedBounds {
  readonly path: string;
  readonly loopbackOnly: boolean;
  readonly control: boolean;
}

const KIB = 1024;

function refuse(problems: readonly OptionsProblem[]): never {
  throw new LoggingOptionsError(problems.map((each) => ({ ...each, origin: 'LogViewerModule' })));
}

/** Checks the viewer's options, and throws an error that names each fault. */
export function viewerSettings(options: unknown): ViewerSettings {
  const schema = settings({
    path: optional(text()),
    token: optional(tokenField()),
    guard: optional(guardField()),
    loopbackOnly: optional(flag()),
    control: optional(flag()),
    maxEntries: optional(wholeNumber({ min: 1, max: MOST_ENTRIES })),
    maxSize: optional(size({ min: KIB })),
  });
  const result = v.safeParse(schema, options ?? {});
  if (!result.success) {
    refuse(
      result.issues.map(({ path = [], message }) => ({
        path: path.map(({ key }) => key as string | number),
        message,
      })),
    );
  }

  const { path = 'logwright', token, guard, loopbackOnly = false, control = false } = result.output;
  const { maxEntries = 10_000, maxSize = 16 * KIB * KIB } = result.output;
  // It takes every path below its own, so at the root it would take the whole app.
  if (!/^[\w.~/-]+$/.test(path) || !/\w/.test(path)) {
    const message = `${show(path)} is not a path of its own; write it like "admin/logs"`;
    refuse([{ path: ['path'], message }]);
  }
  if (token === undefined && guard === undefined && !loopbackOnly) {
    const advice = 'set a token (is its variable defined?) or a guard, or else loopbackOnly: true';
    refuse([{ path: [], message: `anybody could read the log; ${advice}` }]);
  }
  return { path, token, guard, loopbackOnly, control, maxEntries, maxSize };
}
