import { parseArgs, type ParseArgsConfig } from 'node:util';
import { countText } from '../formatters/calls.js';
import { suggestion } from '../schema/messages.js';
import { CommandError } from './command-error.js';
import type { Terminal } from './terminal.js';

/** What a command's module exports. */
export interface Command {
  /** What `--help` prints. */
  readonly help: string;
  /** Returns the exit status, or throws a `CommandError`. */
  run(args: string[], terminal: Terminal): number | Promise<number>;
}

type Options = NonNullable<ParseArgsConfig['options']>;
type Parsed<Given extends Options> = ReturnType<
  typeof parseArgs<{ options: Given; allowPositionals: true }>
>;

/** Parses a command's arguments. Throws a `CommandError` that says how to fix them. */
export function readArguments<const Given extends Options>(
  args: string[],
  options: Given,
): Parsed<Given> {
  try {
    return parseArgs({ args, options, allowPositionals: true });
  } catch (error) {
    const { message } = error as Error;
    const [, unknown] = /^Unknown option '([^']*)'/.exec(message) ?? [];
    if (unknown === undefined) throw new CommandError(message.replaceAll('\n', ' '));
    const names = [...Object.keys(options), 'help'].map((name) => `--${name}`);
    throw new CommandError(`there is no option ${unknown}; ${suggestion(unknown, names)}`);
  }
}

/** `1 entry`, `1,024 entries`. */
export function counted(count: number, one: string, many = `${one}s`): string {
  return `${countText(count)} ${count === 1 ? one : many}`;
}

/** `3 lines that are not entries`. */
export function countedTextLines(count: number): string {
  return counted(count, 'line that is not an entry', 'lines that are not entries');
}
