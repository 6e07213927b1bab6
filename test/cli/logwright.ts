import type { SpawnOptions } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { LogEntry } from '../../lib/core/entry/entry.js';
import { jsonLine } from '../../lib/core/entry/json-line.js';
import { entry, TIME } from '../formatters/entries.js';
import { program, start } from '../support/child.js';
import { linesOf, tempFolder } from '../support/temp.js';

export const COMMAND = program(`import './lib/cli/main.js';`);

/** Starts the real command, in UTC and with no say from the environment on colour. */
export function startCommand(args: string[], options: SpawnOptions = {}) {
  return start(COMMAND, args, { ...options, env: { TZ: 'UTC', ...options.env } });
}

/** Runs the real command to its end, with `input` as its standard input. */
export function logwright(args: string[], input: string | Buffer = '', options?: SpawnOptions) {
  const { child, ended } = startCommand(args, options);
  // It may end without reading its input.
  child.stdin?.on('error', () => undefined).end(input);
  return ended;
}

/** A JSON line, with its line break, `offset` milliseconds after the tests' usual time. */
export function line(message: string, offset = 0, fields: Partial<LogEntry> = {}) {
  return `${jsonLine(entry({ message, time: TIME + offset, ...fields }))}\n`;
}

/** A new file with this content. */
export function file(content: string | Buffer, name = 'app.log', folder = tempFolder()) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

/** The messages in what `--json` printed. */
export function messagesOf(stdout: string) {
  return linesOf(stdout).map((each) => JSON.parse(each).message as string);
}
