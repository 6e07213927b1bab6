import type * as v from 'valibot';
import { plainEntry } from '../core/entry/captured-entry.js';
import type { Formatter, LogEntry, LogValue } from '../core/entry/entry.js';
import { jsonLine, jsonLineWithId } from '../core/entry/json-line.js';
import { type Field, optional } from '../schema/field.js';
import { refusal, suggestion } from '../schema/messages.js';
import { findName } from '../schema/names.js';
import { SettingError, type SettingPath } from '../schema/options-error.js';
import { isRecord } from '../schema/plain-data.js';
import { either, settings, table } from '../schema/shapes.js';
import { flag, func, text } from '../schema/values.js';
import { oneLineMessage } from './one-line-message.js';
import { ecsLine } from './presets/ecs.js';
import { gcpFormat } from './presets/gcp.js';
import { pinoLine } from './presets/pino.js';
import { prettyFormat } from './pretty/pretty.js';
import { compileTemplate, type TemplateOptions } from './template/compile.js';
import { textLine } from './text.js';
import { xmlElement } from './xml.js';

/** The formats that are built in. */
export type FormatName = 'json' | 'pretty' | 'text' | 'message' | 'xml' | 'pino' | 'ecs' | 'gcp';

/** A format that is written as text with tokens, such as `{timestamp} {severity} {message}`. */
export interface TemplateFormat {
  template: string;
  /** Lets a value's line breaks stand, each followed by an indent. Default: they become `\n`. */
  multiline?: boolean;
}

/** How a text listener writes an entry: a built-in name or one of `formats`, a template, or code. */
export type Format = FormatName | (string & {}) | TemplateFormat | Formatter;

/** A token of your own. `parameter` is the text in its brackets. What it gives is escaped. */
export type TemplateToken = (
  entry: LogEntry,
  parameter: string | undefined,
) => LogValue | undefined;

/** The top-level options that add formats and template tokens. */
export interface FormatOptions {
  /** Formatters of your own, by the name that a listener's `format` gives. */
  formats?: Record<string, Formatter>;
  /** Tokens of your own, for every template. */
  tokens?: Record<string, TemplateToken>;
}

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

/** The schema of a listener's `format`. */
export function formatField(): Field<Format> {
  const template = settings({
    template: text(),
    multiline: optional(flag(), "Lets a value's line breaks stand, each followed by an indent."),
  });
  return either({ name: text(), template, code: func<Formatter>() }, (input) => {
    if (typeof input === 'function') return 'code';
    return isRecord(input) ? 'template' : 'name';
  });
}

/** The schemas of the top-level `formats` and `tokens`. */
export function formatSettings(): v.ObjectEntries {
  return { formats: optional(table(func())), tokens: optional(table(func())) };
}

/** Compiles a template with the user's tokens. Throws a `SettingError` at `path` if it is faulty. */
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

/** A user's formatter gets plain data, and must give text. */
function guarded(formatter: Formatter): Formatter {
  return (entry) => {
    const line: unknown = formatter(plainEntry(entry));
    if (typeof line === 'string') return line;
    throw new TypeError(`a formatter must return text, and this one returned ${typeof line}`);
  };
}

/**
 * The formatter that a checked `format` stands for. Throws a `SettingError` if there is none.
 * `colour` is for `pretty`.
 */
export function resolveFormat(format: Format, options: FormatOptions, colour = false): Formatter {
  if (typeof format === 'function') return guarded(format);
  if (typeof format === 'object') {
    const lineBreaks = format.multiline ? 'indent' : 'escape';
    return resolveTemplate(format.template, options, ['format', 'template'], { lineBreaks });
  }
  const { formats = {} } = options;
  const own = findName(Object.keys(formats), format);
  if (own !== undefined) return guarded(formats[own] as Formatter);
  const names = Object.keys(BUILT_IN) as FormatName[];
  const name = findName(names, format);
  if (name !== undefined) return BUILT_IN[name](colour);
  const advice = format.includes('{')
    ? 'a template is written like { template: "{message}" }'
    : suggestion(format, [...names, ...Object.keys(formats)]);
  throw new SettingError(['format'], refusal(format, 'a format', advice));
}

/** The formatter of lines that are sent, where JSON carries the entry's `id`. */
export function sentFormat(format: Format | undefined, formats: FormatOptions): Formatter {
  const formatter = resolveFormat(format ?? 'json', formats);
  return formatter === jsonLine ? jsonLineWithId : formatter;
}

/** Throws a `SettingError` if a listener's `format` does not resolve. */
export function checkFormat({ format }: { format?: Format }, formats: FormatOptions): void {
  if (format !== undefined) resolveFormat(format, formats);
}
