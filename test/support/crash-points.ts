import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';

const STEPS = [
  'openSync',
  'writeSync',
  'writeFileSync',
  'renameSync',
  'rmSync',
  'rmdirSync',
  'closeSync',
] as const;

/**
 * For a child program. Before each step on the disk, it copies `folder` to `copies/<n>/files`, and
 * the result of `progress` to `copies/<n>/progress`. Each copy is what SIGKILL would have left there,
 * so one process stands for one that is killed at every step.
 */
export function recordCrashPoints(folder: string, copies: string, progress: () => unknown) {
  let [busy, count, last] = [false, 0, ''];
  const record = () => {
    if (busy) return;
    busy = true;
    const names = fs.readdirSync(folder, { recursive: true }) as string[];
    const content = (path: string) => fs.statSync(path).isFile() && fs.readFileSync(path, 'hex');
    const state = JSON.stringify(names.map((name) => [name, content(join(folder, name))]));
    if (state !== last) {
      const copy = join(copies, String(count++));
      fs.cpSync(folder, join(copy, 'files'), { recursive: true, preserveTimestamps: true });
      fs.writeFileSync(join(copy, 'progress'), JSON.stringify(progress()));
    }
    last = state;
    busy = false;
  };
  for (const name of STEPS) {
    const step = fs[name] as (...args: unknown[]) => unknown;
    Object.assign(fs, { [name]: (...args: unknown[]) => (record(), step(...args)) });
  }
  syncBuiltinESMExports();
}

/** The copies that `recordCrashPoints` made. */
export function crashPoints<Progress>(copies: string) {
  return fs.readdirSync(copies).map((name) => ({
    folder: join(copies, name, 'files'),
    progress: JSON.parse(fs.readFileSync(join(copies, name, 'progress'), 'utf8')) as Progress,
  }));
}
