import { describe, expect, it, jest } from '@jest/globals';
import { join } from 'node:path';
import { program, start } from '../support/child.js';
import { numbered, runInShell, textOf, writerWith } from '../support/local.js';
import { ON_DISK, ON_DISK_KINDS, storedMessages } from '../support/stored-entries.js';
import { linesOf, tempFolder } from '../support/temp.js';
import { until } from '../support/until.js';

const main = program(`
  import { writeSync } from 'node:fs';
  import { createLogWriter } from './lib/config/create-log-writer.js';
  import { pause } from './lib/core/process/pause.js';
  const [ending, listeners] = process.argv.slice(2);
  const writer = createLogWriter({ listeners: { ...JSON.parse(listeners), console: { type: 'console', format: 'message' } } });
  if (ending === 'storm') {
    for (let i = 0; i < 1000; i++) writer.error(String(i));
    pause(20);
  }
  writer.info('before');
  writer.error('last words');
  writeSync(2, 'logged');
  const kept = [];
  for (;;) if (ending === 'memory') kept.push(new Array(100_000).fill(kept.length));
`);

function everyKind() {
  const folders = ON_DISK_KINDS.map(() => tempFolder());
  const listeners = ON_DISK_KINDS.map((kind, at) => [
    `l${at}`,
    ON_DISK[kind](folders[at], '1024KB'),
  ]);
  const everywhere = (stdout: string) => [linesOf(stdout), ...folders.map(storedMessages)];
  return { listeners: JSON.stringify(Object.fromEntries(listeners)), everywhere };
}

describe('an error entry', () => {
  it.each([
    ['an endless loop', 'loop', []],
    ['a storm that has passed, and then an endless loop', 'storm', numbered(1000)],
  ])('is in files, stores and the console after %s', async (_, ending, earlier) => {
    const { listeners, everywhere } = everyKind();
    const { child, output, ended } = start(main, [ending, listeners]);
    await until(() => output.stderr === 'logged');
    child.kill('SIGKILL');
    const { stdout } = await ended;
    expect(everywhere(stdout)).toEqual(Array(6).fill([...earlier, 'before', 'last words']));
  });

  it('is in files, stores and the console after the heap has run out', async () => {
    const { listeners, everywhere } = everyKind();
    const line = 'ulimit -c 0; exec "$1" --max-old-space-size=48 "$2" "$3" "$4"';
    const { stdout, stderr } = await runInShell(line, main, 'memory', listeners);
    expect(stderr).toContain('heap out of memory');
    expect(everywhere(stdout)).toEqual(Array(6).fill(['before', 'last words']));
  });

  it('is gathered in a storm, and written by the end of the turn', async () => {
    const path = join(tempFolder(), 'app.log');
    const { writer, stats } = writerWith({ type: 'file', path, format: 'message' });
    const now = jest.spyOn(performance, 'now').mockReturnValue(1000);
    for (const message of numbered(500)) writer.error(message);
    now.mockRestore();
    expect(stats()).toMatchObject({ written: 100, queued: 400 });
    await new Promise(setImmediate);
    expect(linesOf(textOf(path))).toEqual(numbered(500));
  });
});
