import { describe, expect, it } from '@jest/globals';
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { program, run } from '../../support/child.js';
import { numbered, runInShell, textOf, writerWith } from '../../support/local.js';
import { linesOf, readJsonLines, tempFolder } from '../../support/temp.js';
import { until } from '../../support/until.js';

const onLinux = process.platform === 'linux' ? it : it.skip;

function open(settings = {}, path = join(tempFolder(), 'logs', 'app.log')) {
  const made = writerWith({ type: 'file', path, format: 'message', ...settings });
  return { ...made, path, lines: () => linesOf(textOf(path)) };
}

function handlesOn(path: string) {
  return fs.readdirSync('/proc/self/fd').filter((fd) => {
    const link = `/proc/self/fd/${fd}`;
    return fs.existsSync(link) && fs.readlinkSync(link) === path;
  }).length;
}

describe('the file listener', () => {
  it('makes its folders and writes JSON at the end of the turn', async () => {
    const { writer, path, stats } = open({ format: undefined });
    writer.info('päid 😀', { total: 3 });
    expect([textOf(path), stats()]).toEqual([
      '',
      { accepted: 1, written: 0, dropped: 0, queued: 1 },
    ]);
    await nextTurn();
    expect(readJsonLines(path)).toMatchObject([{ message: 'päid 😀', properties: { total: 3 } }]);
    expect(stats()).toEqual({ accepted: 1, written: 1, dropped: 0, queued: 0 });
  });

  it.each(['fatal', 'audit'] as const)('writes %s at once, after what came before', (level) => {
    const { writer, lines } = open();
    writer.info('first');
    writer[level]('second');
    expect(lines()).toEqual(['first', 'second']);
  });

  it('writes everything at once under sync', () => {
    const { writer, lines } = open({ sync: true });
    writer.info('now');
    expect(lines()).toEqual(['now']);
  });

  it('holds back only a little of a long burst', async () => {
    const { writer, lines, stats } = open();
    for (const message of numbered(20_000)) writer.info(message);
    expect(stats()!.queued).toBeLessThan(7000);
    await writer.flush();
    expect(lines()).toEqual(numbered(20_000));
  });

  it('writes an entry that is larger than any buffer', async () => {
    const { writer, lines } = open({ format: () => '€'.repeat(300_000) });
    writer.info('');
    await writer.flush();
    expect(lines()).toEqual(['€'.repeat(300_000)]);
  });

  it('frames each entry with a header and a footer', async () => {
    const { writer, lines } = open({ header: '---', footer: '' });
    writer.info('a');
    writer.info('b');
    await writer.flush();
    expect(lines()).toEqual(['---', 'a', '', '---', 'b', '']);
  });

  it('appends to what is there, and ends a line that a crash tore', () => {
    const path = join(tempFolder(), 'app.log');
    fs.writeFileSync(path, 'whole\nhal');
    const { writer, lines } = open({}, path);
    writer.fatal('next');
    expect(lines()).toEqual(['whole', 'hal', 'next']);
  });

  it.each([
    ['deleted', (path: string) => fs.rmSync(path)],
    ['renamed', (path: string) => fs.renameSync(path, `${path}.1`)],
    ['truncated', (path: string) => fs.truncateSync(path)],
    ['deleted with its folder', (path: string) => fs.rmSync(dirname(path), { recursive: true })],
  ])('goes on at its path when the file is %s', async (_, disturb) => {
    const { writer, path, lines, failures } = open();
    writer.info('before');
    await nextTurn();
    disturb(path);
    writer.info('after');
    await nextTurn();
    expect([lines(), failures]).toEqual([['after'], []]);
  });

  it('loses no line to a rename while it is too busy to look each time', async () => {
    const { writer, path, lines } = open({ sync: true });
    let count = 0;
    while (count < 100) writer.info(String(count++));
    fs.renameSync(path, `${path}.1`);
    await until(() => (writer.info(String(count++)), fs.existsSync(path)));
    expect([...linesOf(textOf(`${path}.1`)), ...lines()]).toEqual(numbered(count));
  });

  onLinux('stays with a renamed file while it may not make a new one', async () => {
    const main = program(`
      import { chmodSync, renameSync, writeFileSync } from 'node:fs';
      import { dirname } from 'node:path';
      import { bareWriter } from './test/support/bare-writer.js';
      const path = process.argv[2];
      const writer = bareWriter(path, {});
      const isRoot = process.getuid() === 0;
      renameSync(path, path + '.1');
      chmodSync(dirname(path), 0o555);
      if (isRoot) process.seteuid(65534);
      writer.fatal('between');
      if (isRoot) process.seteuid(0);
      chmodSync(dirname(path), 0o755);
      writeFileSync(path, '');
      writer.fatal('after');
    `);
    const path = join(tempFolder(), 'app.log');
    expect(await run(main, [path])).toMatchObject({ code: 0, stderr: '' });
    expect([textOf(`${path}.1`), textOf(path)]).toEqual(['between\n', 'after\n']);
  });

  onLinux('writes through after close, and keeps no handle', async () => {
    const { writer, path, lines } = open();
    expect(handlesOn(path)).toBe(1);
    await writer.close();
    writer.info('late');
    expect([lines(), handlesOn(path)]).toEqual([['late'], 0]);
  });

  it('gives a new file its mode', () => {
    expect(fs.statSync(open({ mode: '600' }).path).mode & 0o777).toBe(0o600);
    expect(() => open({ mode: 640 })).toThrow(/listeners\.out\.mode: 640 .* "640", in quotes/);
  });

  it('stops the boot at a path that cannot be written', () => {
    const file = join(tempFolder(), 'a-file');
    fs.writeFileSync(file, '');
    expect(() => open({}, join(file, 'app.log'))).toThrow(
      /listeners\.out\.path: .* cannot be written/,
    );
    expect(() => open({}, tempFolder())).toThrow(/listeners\.out\.path: .*EISDIR/);
  });

  onLinux('counts what a full device refuses, says so once, and rejects an ingest', async () => {
    const { writer, failures, stats } = open({}, '/dev/full');
    for (const message of numbered(3)) writer.fatal(message);
    writer.info('3');
    expect(await writer.flush()).toEqual({ complete: false, pending: 1 });
    const entry = { time: 0, level: 'info', message: '4', categories: [], id: 'a' } as const;
    await expect(writer.ingest([entry])).rejects.toThrow();
    expect(stats()).toEqual({ accepted: 5, written: 0, dropped: 5, queued: 0 });
    expect(failures).toMatchObject([{ error: { code: 'ENOSPC' } }]);
  });

  it('leaves only whole entries when the disk fills, and resumes when it clears', async () => {
    const main = program(`
      import { readFileSync, truncateSync } from 'node:fs';
      import { createLogWriter } from './lib/config/create-log-writer.js';
      const path = process.argv[2];
      const writer = createLogWriter({ listeners: { out: { type: 'file', path, format: 'message', footer: 'é--' } } });
      for (let i = 0; i < 3000; i++) { writer.info(String(i)); if (i % 500 === 0) await writer.flush(); }
      await writer.flush();
      console.log(JSON.stringify({ full: readFileSync(path, 'utf8'), stats: writer.stats().out }));
      truncateSync(path);
      writer.info('again');
    `);
    const path = join(tempFolder(), 'app.log');
    const { stdout, stderr } = await runInShell('ulimit -f 8; exec "$@"', main, path);
    const { full, stats } = JSON.parse(stdout);
    expect(full).toBe(numbered(stats.written).join('\né--\n') + '\né--\n');
    expect(stats).toMatchObject({ dropped: 3000 - stats.written, queued: 0 });
    expect(linesOf(stderr).map((line) => JSON.parse(line))).toMatchObject([
      { error: { code: 'EFBIG' } },
      { message: expect.stringContaining(`dropped ${stats.dropped} entries because`) },
    ]);
    expect(textOf(path)).toMatch(new RegExp(`^dropped ${stats.dropped} .*\né--\nagain\né--\n$`));
  });
});
