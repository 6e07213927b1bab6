import { afterEach, describe, expect, it, jest } from '@jest/globals';
import * as fs from 'node:fs';
import { join } from 'node:path';
import type { RollOptions } from '../../../../lib/listeners/file/roll/options.js';
import { program, root, start } from '../../../support/child.js';
import { linesByFile, numbered, writerWith } from '../../../support/local.js';
import { tempFolder } from '../../../support/temp.js';
import { until } from '../../../support/until.js';

afterEach(() => void jest.restoreAllMocks());

function open(roll: RollOptions, folder = tempFolder()) {
  const path = join(folder, 'app.log');
  const made = writerWith({ type: 'file', path, format: 'message', roll });
  return { ...made, folder, path, files: () => linesByFile(folder) };
}

function setClock(time: string | number) {
  jest.spyOn(Date, 'now').mockReturnValue(new Date(time).getTime());
}

function plant(folder: string, name: string, modified?: string) {
  fs.writeFileSync(join(folder, name), `${name}\n`);
  if (modified) fs.utimesSync(join(folder, name), new Date(modified), new Date(modified));
}

const onRoll: RollOptions['when'] = (entry) => entry.message === 'roll';

describe('rolling by size', () => {
  it('fills each file without passing the size or splitting an entry', async () => {
    setClock('2024-05-06T12:00Z');
    const { writer, files, folder } = open({ size: '1KB' });
    const messages = numbered(300).map((index) => `${index} ${'é'.repeat(20)}`);
    for (const message of messages) writer.info(message);
    await writer.close();
    const archives = numbered(13, 1).map((number) => `app.2024-05-06.${number}.log`);
    expect(Object.keys(files())).toEqual([...archives, 'app.log']);
    expect(Object.values(files()).flat()).toEqual(messages);
    for (const name of archives) {
      expect(1024 - fs.statSync(join(folder, name)).size).toBeGreaterThanOrEqual(0);
      expect(1024 - fs.statSync(join(folder, name)).size).toBeLessThan(45);
    }
  });

  it('gives an entry that is larger than the size a file of its own', async () => {
    const { writer, files } = open({ size: 1024 });
    for (const message of ['a', 'b'.repeat(2000), 'c']) writer.info(message);
    await writer.close();
    expect(Object.values(files())).toEqual([['a'], ['b'.repeat(2000)], ['c']]);
  });

  it('starts counting again after logrotate has truncated the file', async () => {
    const { writer, files, path } = open({ size: 1024 });
    writer.fatal('a'.repeat(1000));
    fs.truncateSync(path);
    writer.fatal('b'.repeat(1000));
    expect(files()).toEqual({ 'app.log': ['b'.repeat(1000)] });
  });

  it('keeps writing, and says so once, while the file cannot be rolled', async () => {
    const { writer, failures, folder, path } = open({ size: 1024 });
    const lock = join(folder, '.app.log.rolling');
    fs.mkdirSync(lock);
    fs.utimesSync(lock, 0, 0);
    for (const message of numbered(3)) writer.fatal(message.repeat(1000));
    expect(fs.statSync(path).size).toBe(3003);
    expect(failures).toMatchObject([{ message: expect.stringContaining('could not be rolled') }]);
  });

  it('is not held up by the lock of a process that died while rolling', () => {
    const { writer, files, folder } = open({ size: 1024 });
    plant(folder, '.app.log.rolling', '2020-01-01');
    for (const message of numbered(2)) writer.fatal(message.repeat(1000));
    expect(Object.values(files())).toEqual([['0'.repeat(1000)], ['1'.repeat(1000)]]);
  });
});

describe('rolling by period', () => {
  it.each([
    ['23', '2024-03-30T23:00Z', '2024-03-31', 23],
    ['25', '2024-10-26T22:00Z', '2024-10-27', 25],
  ])('rolls once for a %s-hour day', async (_, midnight, date, hours) => {
    setClock(midnight);
    const { writer, files } = open({ every: 'day', timeZone: 'Europe/Berlin' });
    for (const hour of numbered(hours + 2)) {
      setClock(Date.parse(midnight) + Number(hour) * 3_600_000);
      writer.info(hour);
    }
    await writer.close();
    expect(files()).toEqual({
      [`app.${date}.1.log`]: numbered(hours),
      'app.log': numbered(2, hours),
    });
  });

  it("rolls a file from an earlier run under that run's date", () => {
    const folder = tempFolder();
    plant(folder, 'app.log', '2024-02-10T10:30Z');
    const { writer, files } = open({ every: 'hour' }, folder);
    writer.fatal('today');
    expect(files()).toEqual({ 'app.2024-02-10-10.1.log': ['app.log'], 'app.log': ['today'] });
  });

  it('makes no archive of an empty file, and none for an entry dated in the future', async () => {
    setClock('2024-01-01T12:00Z');
    const { writer, files } = open({ every: 'day', pattern: 'yyyyMMdd' });
    setClock('2024-01-05T12:00Z');
    writer.info('a');
    await writer.ingest([{ time: 2e12, level: 'info', message: 'b', categories: [], id: 'b' }]);
    setClock('2024-01-06T00:00Z');
    writer.fatal('c');
    expect(files()).toEqual({ 'app.20240105.1.log': ['a', 'b'], 'app.log': ['c'] });
  });

  it('goes on rolling after the clock is set back', () => {
    setClock('2099-01-01T12:00Z');
    const { writer, files } = open({ every: 'day' });
    writer.fatal('a');
    setClock('2024-01-01T12:00Z');
    writer.fatal('b');
    setClock('2024-01-02T12:00Z');
    writer.fatal('c');
    expect(files()).toEqual({ 'app.2024-01-01.1.log': ['a', 'b'], 'app.log': ['c'] });
  });

  it('rolls once when two writers of one file meet the same midnight', () => {
    setClock('2024-01-01T12:00Z');
    const first = open({ every: 'day' });
    const second = open({ every: 'day' }, first.folder);
    for (const { writer } of [first, second]) writer.fatal('old');
    setClock('2024-01-02T00:00Z');
    for (const { writer } of [first, second]) writer.fatal('new');
    expect(Object.values(first.files())).toEqual([
      ['old', 'old'],
      ['new', 'new'],
    ]);
  });
});

describe("rolling by the user's function", () => {
  it('gives it the size with what is gathered, and starts the new file with the entry', async () => {
    const { writer, files } = open({ when: (_, { size }) => size >= 6 });
    for (const message of ['é', 'é', 'a', 'b', 'c', 'd']) writer.info(message);
    await writer.close();
    expect(Object.values(files())).toEqual([['é', 'é'], ['a', 'b', 'c'], ['d']]);
  });

  it('still writes the entry if the function throws', () => {
    const { writer, files, failures } = open({ when: () => JSON.parse('') });
    for (const message of ['a', 'b']) writer.fatal(message);
    expect([files(), failures.length]).toEqual([{ 'app.log': ['a', 'b'] }, 1]);
  });
});

describe('retention', () => {
  it('counts the archives of earlier runs, oldest first, and touches no other file', async () => {
    const folder = tempFolder();
    const others = ['app.log.1', 'app.old.1.log', 'app.2020-01-01.log', 'app.2020-01-01.1.log.bak'];
    others.push('app.errors.2020-01-01.1.log', 'api.2020-01-01.1.log', 'app.2020-01-01.1.txt');
    const kept = ['app.2024-01-02.10.log.gz', 'app.2024-01-02.11.log'];
    const old = ['app.2023-12-31.40.log', 'app.2024-01-02.9.log.gz', 'app.2020-01-01.1.log.gz.tmp'];
    for (const name of [...kept, ...others, ...old]) plant(folder, name);
    setClock('2024-01-02T12:00Z');
    const { writer } = open({ when: onRoll, keep: 3 }, folder);
    for (const message of ['a', 'roll']) writer.info(message);
    await writer.close();
    const expected = [...others, ...kept, 'app.2024-01-02.12.log', 'app.log'];
    expect(fs.readdirSync(folder).sort()).toEqual(expected.sort());
  });

  it('does not give up fresh archives for those from before the clock was set back', async () => {
    const folder = tempFolder();
    for (const number of numbered(3, 1)) plant(folder, `app.2099-01-01.${number}.log`);
    setClock('2024-01-02T12:00Z');
    const { writer, files } = open({ when: () => true, keep: 2 }, folder);
    for (const message of numbered(4)) writer.info(message);
    await writer.close();
    const kept = ['2024-01-02.2', '2024-01-02.3', '2099-01-01.2', '2099-01-01.3'];
    expect(Object.keys(files())).toEqual([...kept.map((each) => `app.${each}.log`), 'app.log']);
  });

  it('knows the archives of format version 1, and numbers on from them', async () => {
    const folder = tempFolder();
    fs.cpSync(join(root, 'test/fixtures/formats/v1/archives'), folder, { recursive: true });
    setClock('2026-01-02T12:00Z');
    const { writer, files } = open({ when: onRoll, keep: 3 }, folder);
    writer.info('roll');
    await writer.close();
    expect(files()).toEqual({
      'app.2026-01-02.9.log.gz': ['second'],
      'app.2026-01-02.10.log': ['third'],
      'app.2026-01-02.11.log': ['current'],
      'app.log': ['roll'],
    });
  });

  it('removes archives by age without waiting for a roll', async () => {
    const folder = tempFolder();
    plant(folder, 'app.2024-01-01.1.log', '2024-01-01');
    plant(folder, 'app.2024-01-09.1.log', '2024-01-09');
    setClock('2024-01-10');
    const { writer, files } = open({ size: '1MB', maxAge: '7d' }, folder);
    writer.info('a');
    await writer.close();
    expect(Object.keys(files())).toEqual(['app.2024-01-09.1.log', 'app.log']);
  });

  it('compresses off the calling path, also what a crash left, and keeps times and modes', async () => {
    const folder = tempFolder();
    plant(folder, 'app.2024-01-01.1.log', '2024-01-01');
    plant(folder, 'app.2024-01-01.1.log.gz.tmp');
    fs.chmodSync(join(folder, 'app.2024-01-01.1.log'), 0o600);
    setClock('2099-01-02');
    const { writer, files, failures } = open({ when: onRoll, compress: true }, folder);
    for (const message of ['a', 'roll']) writer.fatal(message);
    expect(fs.readdirSync(folder)).toContain('app.2099-01-02.1.log');
    await writer.close();
    expect(files()).toEqual({
      'app.2024-01-01.1.log.gz': ['app.2024-01-01.1.log'],
      'app.2099-01-02.1.log.gz': ['a'],
      'app.log': ['roll'],
    });
    const { mtimeMs, mode } = fs.statSync(join(folder, 'app.2024-01-01.1.log.gz'));
    expect([mtimeMs, mode & 0o777, failures]).toEqual([Date.parse('2024-01-01'), 0o600, []]);
  });
});

describe('roll settings', () => {
  it.each([
    [{ keep: 3 }, /listeners\.out\.roll: .*size, every or when/],
    [{ size: '10 meg' }, /listeners\.out\.roll\.size: "10 meg" is not a size/],
    [
      { every: 'day', timeZone: 'Mars/Olympus' },
      /roll\.timeZone: "Mars\/Olympus" is not a time zone/,
    ],
    [{ every: 'day', pattern: '../yyyy' }, /roll\.pattern: "..\/yyyy" is not a date pattern/],
  ])('refuses %j', (roll, message) => {
    expect(() => open(roll as RollOptions)).toThrow(message);
  });
});

describe('four processes on one file', () => {
  const main = program(`
    import { once } from 'node:events';
    import { bareWriter } from './test/support/bare-writer.js';
    const [path, name, compress] = process.argv.slice(2);
    const writer = bareWriter(path, { roll: { size: 65536, compress: compress === 'true' } });
    console.log('ready');
    await once(process.stdin.resume(), 'end');
    for (let i = 0; i < 4000; i++) {
      writer.info(name + ' ' + i + ' ' + '.'.repeat(80));
      if (i % 20 === 0) await new Promise((resolve) => setTimeout(resolve));
    }
    await writer.close(30000);
  `);

  it.each(['false', 'true'])('lose and tear no line, with compress: %s', async (compress) => {
    const folder = tempFolder();
    const names = ['a', 'b', 'c', 'd'];
    const runs = names.map((name) => start(main, [join(folder, 'app.log'), name, compress]));
    await until(() => runs.every(({ output }) => output.stdout));
    for (const { child } of runs) child.stdin!.end();
    for (const { ended } of runs) expect(await ended).toMatchObject({ code: 0, stderr: '' });

    const files = linesByFile(folder);
    const expected = names.flatMap((name) =>
      numbered(4000).map((i) => `${name} ${i} ${'.'.repeat(80)}`),
    );
    expect(Object.values(files).flat().sort()).toEqual(expected.sort());
    expect(Object.keys(files).length).toBeGreaterThan(5);
    expect(Object.keys(files).some((name) => name.endsWith('.gz'))).toBe(compress === 'true');
    for (const name of Object.keys(files))
      expect(name).toMatch(/^app\.([\d-]+\.\d+\.)?log(\.gz)?$/);
  });
});
