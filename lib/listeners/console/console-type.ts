import {
  syncField,
  type SyncOptions,
  textFields,
  type TextOptions,
  withHeaderAndFooter,
} from '../../delivery/text/options.js';
import { wantsColour } from '../../formatters/pretty/palette.js';
import { checkFormat, DEFAULT_FORMAT, resolveFormat } from '../../formatters/resolve-format.js';
import { optional } from '../../schema/field.js';
import { size } from '../../schema/quantities.js';
import { type Size, sizeText } from '../../schema/units.js';
import { choice } from '../../schema/values.js';
import { type ListenerType, localType } from '../listener-type.js';
import { ConsoleSink } from './console-sink.js';

/** The settings of `{ type: 'console' }`. */
export interface ConsoleListenerOptions extends TextOptions, SyncOptions {
  /** Default: `stdout`. */
  stream?: 'stdout' | 'stderr';
  /** How much output may wait for a slow reader before entries are dropped. Default: 16MB. */
  maxBuffer?: Size;
}

const DEFAULT_STREAM = 'stdout';
export const DEFAULT_MAX_BUFFER = 16 * 1024 * 1024;

/** Writes to standard output or standard error. */
export function consoleType(): ListenerType {
  return localType({
    fields: () => ({
      ...textFields(),
      stream: optional(choice(['stdout', 'stderr'], 'a stream'), `Default: ${DEFAULT_STREAM}.`),
      sync: syncField(),
      maxBuffer: optional(
        size(),
        `What may wait for a slow reader. Default: ${sizeText(DEFAULT_MAX_BUFFER)}.`,
      ),
    }),
    check: checkFormat,
    create(options, context) {
      const { format, header, footer, sync } = options;
      const { stream = DEFAULT_STREAM, maxBuffer = DEFAULT_MAX_BUFFER } = options;
      const isTerminal = process[stream].isTTY === true;
      const chosen = format ?? (isTerminal ? 'pretty' : DEFAULT_FORMAT);
      const plain = resolveFormat(chosen, context, wantsColour(isTerminal));
      const formatter = withHeaderAndFooter(plain, header, footer);
      return new ConsoleSink({ format: formatter, stream, sync, maxBuffer }, context);
    },
  });
}
