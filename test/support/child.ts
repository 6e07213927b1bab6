import { afterAll } from '@jest/globals';
import { buildSync } from 'esbuild';
import { type ChildProcess, spawn, type SpawnOptions } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The checkout's top folder. */
export const root = fileURLToPath(new URL('../..', import.meta.url));

const folders: string[] = [];
const children: ChildProcess[] = [];

afterAll(() => {
  for (const child of children) child.kill('SIGKILL');
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
});

/**
 * Compiles a program for a real process and returns its path. `source` is TypeScript that imports
 * the library as `./lib/...`. It gets no decorator metadata, so Nest classes need `@Inject`.
 */
export function program(source: string) {
  // Inside the checkout, so that the program finds the installed packages.
  const cache = join(root, '.cache');
  mkdirSync(cache, { recursive: true });
  const folder = mkdtempSync(join(cache, 'program-'));
  folders.push(folder);
  const outfile = join(folder, 'main.mjs');
  buildSync({
    stdin: { contents: source, loader: 'ts', resolveDir: root },
    tsconfig: join(root, 'tsconfig.json'),
    bundle: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
    target: 'node20',
    keepNames: true,
    // The config file parsers are loaded with `require`, which an ES module lacks.
    banner: {
      js: "import { createRequire as requireAt } from 'node:module'; const require = requireAt(import.meta.url);",
    },
    logLevel: 'silent',
    outfile,
  });
  return outfile;
}

/** Starts a program. `output` grows as it prints, and `ended` resolves once its pipes have closed. */
export function start(path: string, args: string[] = [], options: SpawnOptions = {}) {
  const child = spawn(process.execPath, [path, ...args], options);
  children.push(child);
  const output = { stdout: '', stderr: '' };
  child.stdout?.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr?.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  const ended = new Promise<typeof output & { code: number | null; signal: string | null }>(
    (resolve) => child.on('close', (code, signal) => resolve({ ...output, code, signal })),
  );
  return { child, output, ended };
}

/** Runs a program to its end. */
export function run(path: string, args: string[] = [], options: SpawnOptions = {}) {
  return start(path, args, options).ended;
}
