import { closeSync, openSync } from 'node:fs';
import { checkConfigFile } from '../../config/file/check-config-file.js';
import type { CheckedOptions } from '../../config/options/checked-options.js';
import type { LoggingOptions } from '../../config/options/logging-options.js';
import { oneLine } from '../../core/entry/printable.js';
import { paletteOf } from '../../formatters/pretty/palette.js';
import { LoggingOptionsError } from '../../schema/options-error.js';
import { CommandError, EXIT, reasonOf } from '../command-error.js';
import { readArguments } from '../command.js';
import type { Terminal } from '../terminal.js';
import { routingReport } from './routing-report.js';

export const help = `Checks a YAML or JSON config file as an app would at start-up, and prints
what goes where. It opens no listener, so it makes no file and no connection.

Usage: logwright check [options] <config file>

\${NAME} is read from the environment. A file may use names that the app gives in
code; declare each of them, by repeating these options:

      --listener <name>        A listener
      --listener-type <name>   One of listenerTypes
      --filter-type <name>     One of filterTypes
      --format <name>          One of formats
      --token <name>           One of tokens

Examples:
  logwright check logging.yaml
  LOG_DIR=/var/log/shop logwright check logging.yaml --listener db --token tenant

The exit status is 1 if the file is not valid.
`;

const NAMES = { type: 'string', multiple: true } as const;
const OPTIONS = {
  listener: NAMES,
  'listener-type': NAMES,
  'filter-type': NAMES,
  format: NAMES,
  token: NAMES,
} as const;

/** Placeholders for the options that the app sets in code. The check needs only their names. */
function declaredCode(names: { [Key in keyof typeof OPTIONS]?: string[] }): LoggingOptions {
  const unused = (): never => {
    throw new Error('checking a file runs none of the code that it names');
  };
  const each = <Value>(
    keys: string[] | undefined,
    value: Value,
  ): Record<string, Value> | undefined =>
    keys && Object.fromEntries(keys.map((key) => [key, value]));
  return {
    listeners: each(names.listener, { use: { send: unused } }),
    listenerTypes: each(names['listener-type'], unused),
    filterTypes: each(names['filter-type'], unused),
    formats: each(names.format, unused),
    tokens: each(names.token, unused),
  };
}

export async function run(args: string[], terminal: Terminal): Promise<number> {
  const { values, positionals } = readArguments(args, OPTIONS);
  const [path, ...others] = positionals;
  if (path === undefined || others.length > 0) {
    throw new CommandError('name one config file, as in: logwright check logging.yaml');
  }
  try {
    closeSync(openSync(path, 'r'));
  } catch (error) {
    throw new CommandError(`${path}: ${reasonOf(error)}`, EXIT.unreadable);
  }

  const warnings: string[] = [];
  let options: CheckedOptions;
  try {
    options = checkConfigFile(path, declaredCode(values), (warning) =>
      warnings.push(warning),
    ) as CheckedOptions;
  } catch (error) {
    if (!(error instanceof LoggingOptionsError)) throw error;
    terminal.report(`${path} is not valid`, ...error.message.split('\n'));
    return EXIT.negative;
  }
  const palette = paletteOf(terminal.colour);
  const lines = [
    `${oneLine(path)} is ${palette.green('valid')}`,
    ...routingReport(options, warnings, palette),
  ];
  await terminal.print(`${lines.join('\n')}\n`);
  return EXIT.ok;
}
