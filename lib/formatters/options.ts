import type * as v from 'valibot';
import type { Formatter, LogEntry, LogValue } from '../core/entry/entry.js';
import { type Field, optional } from '../schema/field.js';
import { isRecord } from '../schema/plain-data.js';
import { either, settings, table } from '../schema/shapes.js';
import { flag, func, text } from '../schema/values.js';

/** The formats that are built in. */
export type FormatName = 'json' | 'pretty' | 'text' | 'message' | 'xml' | 'pino' | 'ecs' | 'gcp';

/** A format that is written as text with tokens, such as `{timestamp} {severity} {message}`. */
export interface TemplateFormat {
  /** Text with tokens in braces. */
  template: string;
  /** Keeps a value's line breaks, each followed by an indent. Default: they become `\n`. */
  multiline?: boolean;
}

/** How a text listener writes an entry: a built-in name or one of `formats`, a template, or code. */
export type Format = FormatName | (string & {}) | TemplateFormat | Formatter;

/**
 * A template token of your own. `parameter` is the text in its parentheses. The value that it
 * returns is escaped.
 *
 * @example
 * const tenant: TemplateToken = (entry) => entry.properties?.tenant;
 */
export type TemplateToken = (
  entry: LogEntry,
  parameter: string | undefined,
) => LogValue | undefined;

/** The top-level options that add formats and template tokens. */
export interface FormatOptions {
  /** Formatters of your own, by name. A listener selects one with its `format`. */
  formats?: Record<string, Formatter>;
  /** Tokens of your own, for every template. */
  tokens?: Record<string, TemplateToken>;
}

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
