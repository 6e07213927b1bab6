import { afterEach } from '@jest/globals';
import { spawn } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { createLogWriter } from '../../lib/config/create-log-writer.js';
import type { ListenerOptions } from '../../lib/config/options/listener-options.js';
import type { LogEntry } from '../../lib/core/entry/entry.js';
import type { LogWriter } from '../../lib/core/writer/log-writer.js';
import { linesOf } from './temp.js';

const writers: LogWriter[] = [];

afterEach(async () => {
  await Promise.all(writers.splice(0).map((writer) => writer.close()));
});

/** A writer with one listener, `out`, that records its `failures` and is closed after the test. */
export function writerWith(out: ListenerOptions) {
  const failures: LogEntry[] = [];
  const writer = createLogWriter({
    listeners: { out, failures: { use: { write: (entry: LogEntry) => failures.push(entry) } } },
    specialSources: { all: ['out'], errors: ['failures'] },
  });
  writers.push(writer);
  return { writer, failures, stats: () => writer.stats().out };
}

/** The text of a file, unpacked if it is a gzip. */
export function textOf(path: string) {
  const bytes = readFileSync(path);
  return (path.endsWith('.gz') ? gunzipSync(bytes) : bytes).toString();
}

/** The lines of each file in a folder, by name, with numbers in names in their natural order. */
export function linesByFile(folder: string) {
  const names = readdirSync(folder).sort((a, b) => a.localeCompare(b, 'en', { numeric: true }));
  return Object.fromEntries(names.map((name) => [name, linesOf(textOf(join(folder, name)))]));
}

/** `'0'`, `'1'` and so on. */
export function numbered(count: number, from = 0) {
  return Array.from({ length: count }, (_, index) => String(from + index));
}

/** Runs a shell line in which `"$@"` is Node with a program and its arguments. Returns its output. */
export function runInShell(line: string, path: string, ...args: string[]) {
  const child = spawn('sh', ['-c', line, 'sh', process.execPath, path, ...args]);
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  return new Promise<typeof output>((resolve) => child.on('close', () => resolve(output)));
}
