import { describe, expect, it } from '@jest/globals';
import * as fs from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { FolderInUseError, FolderLock } from '../../lib/store/folder-lock.js';
import { program, start } from '../support/child.js';
import { tempFolder } from '../support/temp.js';
import { until } from '../support/until.js';

const onLinux = process.platform === 'linux' ? it : it.skip;

function claimed(pid: number, host: string) {
  const folder = tempFolder();
  const claim = join(folder, `owner.${pid}.0t1.abc.${host}.lock`);
  fs.writeFileSync(claim, '');
  return { folder, claim };
}

describe('the folder lock', () => {
  it('has one owner at a time, also within a process', () => {
    const folder = tempFolder();
    const lock = FolderLock.take(folder);
    expect(() => FolderLock.take(folder)).toThrow(FolderInUseError);
    expect(() => FolderLock.take(folder)).toThrow('that is this process');
    expect(lock.isHeld()).toBe(true);
    lock.release();
    expect(FolderLock.isTaken(folder)).toBe(false);
  });

  onLinux.each([
    ['this process, as after a restart of its container', process.pid],
    ['another process', process.ppid],
  ])('sweeps away the claim of a dead owner whose pid now belongs to %s', (_, pid) => {
    const { folder } = claimed(pid, hostname());
    FolderLock.take(folder).release();
    expect(fs.readdirSync(folder)).toEqual([]);
  });

  it('respects an owner on another host until it falls silent', () => {
    const { folder, claim } = claimed(1, 'other.example');
    fs.utimesSync(claim, new Date(2099, 0), new Date(2099, 0));
    expect(() => FolderLock.take(folder)).toThrow(/process 1 on other.example; .* 15 seconds/);
    fs.utimesSync(claim, 0, 0);
    expect(FolderLock.isTaken(folder)).toBe(false);
  });

  it('lets no two of four racing processes own a folder at once', async () => {
    const main = program(`
      import { once } from 'node:events';
      import { mkdirSync, rmdirSync } from 'node:fs';
      import { FolderInUseError, FolderLock } from './lib/store/folder-lock.js';
      import { pause } from './lib/core/process/pause.js';
      const folder = process.argv[2];
      console.log('ready');
      await once(process.stdin.resume(), 'end');
      for (let wins = 0; wins < 30; ) {
        try {
          const lock = FolderLock.take(folder);
          mkdirSync(folder + '/inside');
          pause(1);
          rmdirSync(folder + '/inside');
          lock.release();
          wins++;
        } catch (error) {
          if (!(error instanceof FolderInUseError)) throw error;
        }
      }
    `);
    const { folder } = claimed(2 ** 22 + 1, hostname());
    const runs = [1, 2, 3, 4].map(() => start(main, [folder]));
    await until(() => runs.every(({ output }) => output.stdout));
    for (const { child } of runs) child.stdin!.end();
    for (const { ended } of runs) expect(await ended).toMatchObject({ code: 0, stderr: '' });
    expect(fs.readdirSync(folder)).toEqual([]);
  });
});
