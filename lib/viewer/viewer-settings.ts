import { optional } from '../schema/field.js';
import { showValue } from '../schema/messages.js';
import { size, wholeNumber } from '../schema/quantities.js';
import { settings } from '../schema/shapes.js';
import { flag, text } from '../schema/values.js';
import type { AccessSettings } from '../serving/access.js';
import { guardField, optionsError, parseOptions, tokenField } from '../serving/endpoint-options.js';
import { type BufferLimits, MAX_ENTRIES } from './entry-buffer.js';

/** The viewer's options once they are checked and have their defaults. */
export interface ViewerSettings extends AccessSettings, BufferLimits {
  readonly path: string;
  readonly loopbackOnly: boolean;
  readonly control: boolean;
}

const MODULE = 'LogViewerModule';
const KIB = 1024;

/** Checks the viewer's options and adds the defaults. Throws an error that lists each problem. */
export function viewerSettings(options: unknown): ViewerSettings {
  const schema = settings({
    path: optional(text()),
    token: optional(tokenField()),
    guard: optional(guardField()),
    loopbackOnly: optional(flag()),
    control: optional(flag()),
    maxEntries: optional(wholeNumber({ min: 1, max: MAX_ENTRIES })),
    maxSize: optional(size({ min: KIB })),
  });
  const checked = parseOptions(MODULE, schema, options);
  const { path = 'logwright', token, guard, loopbackOnly = false, control = false } = checked;
  const { maxEntries = 10_000, maxSize = 16 * KIB * KIB } = checked;
  // The viewer serves every path below its own, so at the root it would hide the whole app.
  if (!/^[\w.~/-]+$/.test(path) || !/\w/.test(path)) {
    const message = `${showValue(path)} is not a path of its own; write it like "admin/logs"`;
    throw optionsError(MODULE, [{ path: ['path'], message }]);
  }
  if (token === undefined && guard === undefined && !loopbackOnly) {
    const advice = 'set a token (is its variable defined?) or a guard, or else loopbackOnly: true';
    throw optionsError(MODULE, [{ path: [], message: `anybody could read the log; ${advice}` }]);
  }
  return { path, token, guard, loopbackOnly, control, maxEntries, maxSize };
}
