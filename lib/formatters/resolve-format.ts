import { plainEntry } from '../core/entry/captured-entry.js';
import type { Formatter } from '../core/entry/entry.js';
import { jsonLine, jsonLineWithId } from '../core/entry/json-line.js';
import { invalidValue, suggestion } from '../schema/messages.js';
import { findName } from '../schema/names.js';
import { SettingError, type SettingPath } from '../schema/options-error.js';
import { builtInFormat, builtInFormatNames } from './built-in-formats.js'; // lazy
import type { Format, FormatOptions } from './options.js';
import { prettyFormat } from './pretty/pretty.js';
import { compileTemplate, type TemplateOptions } from './template/compile.js'; // lazy

/** The format of a listener that names none, except for a console on a terminal. */
export const DEFAULT_FORMAT = 'json';

/** Compiles a template with the user's tokens, or throws a `SettingError` at `path`. */
export function resolveTemplate(
  template: string,
  { tokens }: FormatOptions,
  path: SettingPath,
  options: Omit<TemplateOptions, 'tokens'> = {},
): Formatter {
  try {
    return compileTemplate(template, { ...options, tokens });
  } catch (error) {
    throw new SettingError(path, (error as Error).message, { cause: error });
  }
}

/** Wraps a user's formatter, which gets a plain entry and must return text. */
function wrapUserFormatter(formatter: Formatter): Formatter {
  return (entry) => {
    const line: unknown = formatter(plainEntry(entry));
    if (typeof line === 'string') return line;
    throw new TypeError(`a formatter must return text, and this one returned ${typeof line}`);
  };
}

/**
 * Returns the formatter for a checked `format`, or throws a `SettingError` if there is none. Only
 * `pretty` uses `colour`.
 */
export function resolveFormat(format: Format, options: FormatOptions, colour = false): Formatter {
  if (typeof format === 'function') return wrapUserFormatter(format);
  if (typeof format === 'object') {
    const lineBreaks = format.multiline ? 'indent' : 'escape';
    return resolveTemplate(format.template, options, ['format', 'template'], { lineBreaks });
  }
  const { formats = {} } = options;
  const own = findName(Object.keys(formats), format);
  if (own !== undefined) return wrapUserFormatter(formats[own] as Formatter);
  // The two defaults are returned without loading the other formats.
  if (format === 'json') return jsonLine;
  if (format === 'pretty') return prettyFormat({ colour });
  const names = builtInFormatNames();
  const name = findName(names, format);
  if (name !== undefined) return builtInFormat(name, colour);
  const advice = format.includes('{')
    ? 'a template is written like { template: "{message}" }'
    : suggestion(format, [...names, ...Object.keys(formats)]);
  throw new SettingError(['format'], invalidValue(format, 'a format', advice));
}

/** Like `resolveFormat`, for a remote listener, whose JSON lines include the entry's `id`. */
export function resolveRemoteFormat(format: Format | undefined, formats: FormatOptions): Formatter {
  const formatter = resolveFormat(format ?? DEFAULT_FORMAT, formats);
  return formatter === jsonLine ? jsonLineWithId : formatter;
}

/** Throws a `SettingError` if a listener's `format` does not resolve. */
export function checkFormat({ format }: { format?: Format }, formats: FormatOptions): void {
  if (format !== undefined) resolveFormat(format, formats);
}
