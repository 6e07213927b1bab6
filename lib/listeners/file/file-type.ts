import type { Formatter } from '../../core/entry/entry.js';
import type { Sink, SinkContext } from '../../core/sinks/sink.js';
import {
  fsyncField,
  type FsyncOptions,
  openAtPath,
  syncField,
  type SyncOptions,
  textFields,
  type TextOptions,
  withHeaderAndFooter,
} from '../../delivery/text/options.js';
import { checkFormat, DEFAULT_FORMAT, resolveFormat } from '../../formatters/resolve-format.js';
import { xmlElement } from '../../formatters/xml.js';
import { type Field, optional, type Optional, scalar } from '../../schema/field.js';
import { invalidValue, showValue } from '../../schema/messages.js';
import { SettingError } from '../../schema/options-error.js';
import { text } from '../../schema/values.js';
import { type ListenerType, localType } from '../listener-type.js';
import { FileSink } from './file-sink.js';
import { type Layout, PLAIN_LAYOUT, XML_LAYOUT } from './layout.js';
import { LogFile } from './log-file.js';
import { rollField, type RollOptions, type RollSettings } from './roll/options.js';
import { RollingSink } from './roll/rolling-sink.js';

/** The settings of `{ type: 'xml' }`, which `{ type: 'file' }` has too. */
export interface XmlListenerOptions extends SyncOptions, FsyncOptions {
  /** Missing folders are created. A relative path starts at the working directory. */
  path: string;
  /** When the file becomes an archive, and which archives are kept. Default: it never rolls. */
  roll?: RollOptions;
  /** The permissions of a new file, such as `0o600` or `'600'`. */
  mode?: number | string;
}

/** The settings of `{ type: 'file' }`. */
export interface FileListenerOptions extends XmlListenerOptions, TextOptions {}

interface FileSettings {
  readonly path: string;
  readonly roll?: RollSettings;
  readonly mode?: number;
  readonly sync?: boolean;
  readonly fsync?: boolean;
}

/** Appends lines to a file. */
export function fileType(): ListenerType {
  return localType({
    fields: () => ({ ...fileFields(), ...textFields() }),
    check: checkFormat,
    create(settings, context) {
      const { format = DEFAULT_FORMAT, header, footer } = settings;
      const formatter = withHeaderAndFooter(resolveFormat(format, context), header, footer);
      return fileSink(settings, PLAIN_LAYOUT, formatter, context);
    },
  });
}

/** Appends elements to a file that stays one well-formed XML document. */
export function xmlType(): ListenerType {
  return localType({
    fields: fileFields,
    create: (settings, context) => fileSink(settings, XML_LAYOUT, xmlElement, context),
  });
}

function fileFields(): {
  path: Field<string>;
  roll: Optional<RollSettings>;
  mode: Optional<number>;
  sync: Optional<boolean>;
  fsync: Optional<boolean>;
} {
  return {
    path: text(),
    roll: optional(rollField(), 'When the file becomes an archive, and what is kept.'),
    mode: optional(modeField(), 'The permissions of a new file, like "600".'),
    sync: syncField(),
    fsync: fsyncField(),
  };
}

/** An unquoted 600 is decimal. Requiring that the owner can read and write catches that. */
function modeField(): Field<number> {
  const anyOf = [{ type: 'integer' }, { type: 'string', pattern: '^(0o?)?[67][0-7]{2}$' }];
  const parse = (input: unknown): number | undefined => {
    const digits = typeof input === 'number' ? input.toString(8) : input;
    const found = typeof digits === 'string' && /^(?:0o?)?([67][0-7]{2})$/.exec(digits);
    return found ? parseInt(found[1] as string, 8) : undefined;
  };
  return scalar({ kind: 'json', schema: { anyOf } }, parse, (input) =>
    invalidValue(
      input,
      'a mode that lets the owner read and write',
      'write it like "640", in quotes',
    ),
  );
}

function fileSink(
  { path, roll, mode, sync, fsync }: FileSettings,
  layout: Layout,
  format: Formatter,
  context: SinkContext,
): Sink {
  const file = openAtPath(path, (absolute) => new LogFile(absolute, layout, mode, fsync));
  if (!file.opened.isFile() && (roll !== undefined || fsync)) {
    file.release();
    const [setting, action] = roll ? ['roll', 'roll'] : ['fsync', 'be synced'];
    throw new SettingError(
      [setting],
      `${showValue(path)} is not a regular file, so it cannot ${action}`,
    );
  }
  if (roll === undefined) return new FileSink(file, { format, sync }, context);
  return new RollingSink(file, roll, { format, sync }, context);
}
