#!/usr/bin/env node
import { readFileSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { invalidValue, suggestion } from '../schema/messages.js';
import { CommandError, EXIT } from './command-error.js';
import type { Command } from './command.js';
import { Terminal } from './terminal.js';

type CommandRow = readonly [name: string, summary: string, load: () => Promise<Command>];

/** A command is loaded only when it is run, so that the others' imports do not slow its start. */
const COMMANDS: readonly CommandRow[] = [
  ['show', 'Print entries, merged by time', () => import('./show.js')],
  ['trace', 'Draw one activity as a tree of timed scopes', () => import('./trace/trace.js')],
  ['view', 'Browse entries and activities in a web page', () => import('./view.js')],
  ['check', 'Check a config file, and print what goes where', () => import('./check/check.js')],
];

const HELP = `Reads the logs that nestjs-logwright writes.

Usage: logwright <command> [options]

Commands:
${COMMANDS.map(([name, summary]) => `  ${name.padEnd(7)}${summary}`).join('\n')}

Examples:
  node dist/main.js | logwright show
  logwright show logs/app.log --level warn --since 2h
  logwright trace 4bf92f35 shop.log stock.log
  logwright view logs --since 2h
  logwright check logging.yaml

Exit status:
  0  done
  1  nothing matched, or the config file is not valid
  2  the arguments are wrong
  3  a file could not be read, or the output could not be written

Run "logwright <command> --help" for a command's options.
`;

/** The package's manifest is one folder up from the program. */
function version(): string {
  const manifest = join(dirname(realpathSync(process.argv[1] ?? '')), '..', 'package.json');
  return (JSON.parse(readFileSync(manifest, 'utf8')) as { version: string }).version;
}

async function dispatch(args: string[], terminal: Terminal): Promise<number> {
  const end = args.includes('--') ? args.indexOf('--') : args.length;
  const isHelp = (arg: string, index: number): boolean =>
    index < end && (arg === '--help' || arg === '-h' || (arg === 'help' && index === 0));
  const [name, ...rest] = args.filter((arg, index) => !isHelp(arg, index));
  const wantsHelp = args.some(isHelp);

  if (name === undefined) {
    (wantsHelp ? process.stdout : process.stderr).write(HELP);
    return wantsHelp ? EXIT.ok : EXIT.usage;
  }
  if (name === '--version' || name === '-v') {
    await terminal.print(`${version()}\n`);
    return EXIT.ok;
  }
  const row = COMMANDS.find(([other]) => other === name);
  if (row === undefined) {
    const names = COMMANDS.map(([other]) => other);
    throw new CommandError(invalidValue(name, 'a command', suggestion(name, names)));
  }
  const [, , load] = row;
  const command = await load();
  if (!wantsHelp) return command.run(rest, terminal);
  await terminal.print(command.help);
  return EXIT.ok;
}

/** Runs `logwright` with these arguments, and returns its exit status. */
async function runCommandLine(args: string[]): Promise<number> {
  const terminal = new Terminal();
  try {
    return await dispatch(args, terminal);
  } catch (error) {
    if (error instanceof CommandError) {
      terminal.report(error.message);
      return error.status;
    }
    terminal.report(...String((error as Error).stack ?? error).split('\n'));
    return EXIT.internal;
  } finally {
    terminal.endProgress();
  }
}

void runCommandLine(process.argv.slice(2)).then((status) => (process.exitCode = status));
