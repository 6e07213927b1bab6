import { resolve } from 'node:path';
import type { Formatter } from '../../core/entry/entry.js';
import { type Format, formatField } from '../../formatters/options.js';
import { optional, type Optional } from '../../schema/field.js';
import { showValue } from '../../schema/messages.js';
import { SettingError } from '../../schema/options-error.js';
import { flag, text } from '../../schema/values.js';

/** When a local listener writes. */
export interface SyncOptions {
  /**
   * Write each entry at once, rather than at the end of the event loop's turn. Default: only in a
   * worker thread and on a terminal.
   */
  sync?: boolean;
}

/** Whether a listener waits for the disk. */
export interface FsyncOptions {
  /** Wait for the disk after each write, so that entries survive a power cut. Default: `false`. */
  fsync?: boolean;
}

/** How a listener turns an entry into text. */
export interface TextOptions {
  /** Default: `json`, or `pretty` for a console on a terminal. */
  format?: Format;
  /** A line before each entry. */
  header?: string;
  /** A line after each entry. */
  footer?: string;
}

/** The schema of `sync`. */
export function syncField(): Optional<boolean> {
  return optional(flag(), "Write each entry at once, not at the end of the event loop's turn.");
}

/** The schema of `fsync`. */
export function fsyncField(): Optional<boolean> {
  return optional(
    flag(),
    'Wait for the disk after each write, against power cuts. Default: false.',
  );
}

/** The schemas of `TextOptions`. */
export function textFields(): { format: Optional<Format> } & Record<
  'header' | 'footer',
  Optional<string>
> {
  return {
    format: optional(formatField(), 'How an entry is written.'),
    header: optional(text({ empty: true }), 'A line before each entry.'),
    footer: optional(text({ empty: true }), 'A line after each entry.'),
  };
}

/** Puts a line before each entry, after it, or both. */
export function withHeaderAndFooter(
  format: Formatter,
  header?: string,
  footer?: string,
): Formatter {
  if (header === undefined && footer === undefined) return format;
  const before = header === undefined ? '' : `${header}\n`;
  const after = footer === undefined ? '' : `\n${footer}`;
  return (entry) => `${before}${format(entry)}${after}`;
}

/**
 * Opens a path as an absolute one, so that a later change of the working directory has no effect. A
 * failure becomes a `SettingError` for `path`.
 */
export function openAtPath<Opened>(path: string, open: (absolute: string) => Opened): Opened {
  try {
    return open(resolve(path));
  } catch (error) {
    const reason = (error as Error).message;
    throw new SettingError(['path'], `${showValue(path)} cannot be written: ${reason}`, {
      cause: error,
    });
  }
}
