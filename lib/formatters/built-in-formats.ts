import type { Formatter } from '../core/entry/entry.js';
import { jsonLine } from '../core/entry/json-line.js';
import { oneLineMessage } from './one-line-message.js';
import type { FormatName } from './options.js';
import { ecsLine } from './presets/ecs.js';
import { gcpFormat } from './presets/gcp.js';
import { pinoLine } from './presets/pino.js';
import { prettyFormat } from './pretty/pretty.js';
import { textLine } from './text.js';
import { xmlElement } from './xml.js';

const BUILT_IN: Readonly<Record<FormatName, (colour: boolean) => Formatter>> = {
  json: () => jsonLine,
  pretty: (colour) => prettyFormat({ colour }),
  text: () => textLine,
  message: () => oneLineMessage,
  xml: () => xmlElement,
  pino: () => pinoLine,
  ecs: () => ecsLine,
  gcp: () => gcpFormat(),
};

/** Returns the names of the built-in formats. */
export function builtInFormatNames(): FormatName[] {
  return Object.keys(BUILT_IN) as FormatName[];
}

/** Returns the formatter of a built-in format. Only `pretty` uses `colour`. */
export function builtInFormat(name: FormatName, colour: boolean): Formatter {
  return BUILT_IN[name](colour);
}
