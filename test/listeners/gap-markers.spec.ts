import { describe, expect, it, jest } from '@jest/globals';
import * as fs from 'node:fs';
import { join } from 'node:path';
import type { LogEntry } from '../../lib/core/entry/entry.js';
import { program, run } from '../support/child.js';
import { numbered, textOf, writerWith } from '../support/local.js';
import { ON_DISK, ON_DISK_KINDS, type OnDisk, storedMessages } from '../support/stored-entries.js';
import { linesOf, readJsonLines, tempFolder } from '../support/temp.js';
import { until } from '../support/until.js';

const mark = (count: number) => expect.stringMatching(`^dropped ${count} entr(y|ies) between `);

/** While it is broken, a file lies where the listener's folder should be. */
function breakable(kind: OnDisk, more = {}) {
  const folder = join(tempFolder(), 'logs');
  const settings = { ...ON_DISK[kind](folder), ...more };
  return {
    ...writerWith(settings as never),
    folder,
    settings,
    damage: () => (fs.renameSync(folder, `${folder}.away`), fs.writeFileSync(folder, '')),
    mend: () => (fs.rmSync(folder), fs.mkdirSync(folder)),
  };
}

describe('a gap in a log on the disk', () => {
  it.each(ON_DISK_KINDS)('is marked in a %s ahead of the next entry', async (kind) => {
    const { writer, folder, damage, mend, stats, failures } = breakable(kind);
    damage();
    for (const message of numbered(3)) writer.fatal(message);
    mend();
    writer.fatal('again');
    await writer.close();
    expect(storedMessages(folder)).toEqual([mark(3), 'again']);
    expect(stats()).toEqual({ accepted: 4, written: 1, dropped: 3, queued: 0 });
    expect(failures.map(({ message }) => message)).toEqual([
      expect.stringContaining('entries are dropped until'),
      expect.stringMatching(/dropped 3 entries because .* not be written \(E\w+\) \(3 in all\)$/),
    ]);
  });

  it('has the times of the first and the last lost entry', async () => {
    const { writer, folder, damage, mend } = breakable('file');
    damage();
    const now = jest.spyOn(Date, 'now');
    for (const second of [1, 2, 3]) {
      now.mockReturnValue(second * 1000);
      writer.info('lost');
    }
    now.mockRestore();
    await writer.flush();
    mend();
    await writer.flush();
    const [from, to] = ['1970-01-01T00:00:01.000Z', '1970-01-01T00:00:03.000Z'];
    expect(readJsonLines(join(folder, 'app.log'))).toMatchObject([
      { level: 'warn', categories: ['Logwright'], properties: { dropped: 3, from, to } },
    ]);
  });

  it.each(['flush', 'close', 'a timer'] as const)('is marked by %s alone', async (how) => {
    const { writer, folder, damage, mend } = breakable('file');
    damage();
    writer.fatal('lost');
    mend();
    if (how === 'a timer') await until(() => storedMessages(folder).length);
    else expect(await writer[how]()).toEqual({ complete: true, pending: 0 });
    expect(storedMessages(folder)).toEqual([mark(1)]);
  });

  describe('at the end of the process', () => {
    const main = program(`
      import * as fs from 'node:fs';
      import { createLogWriter } from './lib/config/create-log-writer.js';
      const [folder, out, ending] = process.argv.slice(2);
      const writer = createLogWriter({ listeners: { out: { ...JSON.parse(out), sync: true } } });
      fs.rmSync(folder, { recursive: true });
      fs.writeFileSync(folder, '');
      writer.fatal('a');
      writer.fatal('b');
      if (ending !== 'broken') fs.rmSync(folder);
      if (ending === 'exit') process.exit();
      if (ending === 'signal') setInterval(() => {}, 60_000), process.kill(process.pid);
    `);

    it.each([
      ['file', 'dry'],
      ['xml', 'signal'],
      ['store', 'exit'],
    ] as const)('is marked in a %s, with the ending %s', async (kind, ending) => {
      const folder = join(tempFolder(), 'logs');
      await run(main, [folder, JSON.stringify(ON_DISK[kind](folder)), ending]);
      expect(storedMessages(folder)).toEqual([mark(2)]);
      expect(fs.readdirSync(folder).filter((name) => name.endsWith('.lock'))).toEqual([]);
    });

    it('is reported with its number if it can never be marked', async () => {
      const folder = join(tempFolder(), 'logs');
      const { stderr } = await run(main, [folder, JSON.stringify(ON_DISK.file(folder)), 'broken']);
      expect(JSON.parse(linesOf(stderr)[1]).message).toContain('dropped 2 entries because');
    });
  });

  it('is marked by the listener that replaces the broken one', async () => {
    const { writer, damage, stats } = breakable('file');
    damage();
    writer.fatal('lost');
    const other = tempFolder();
    writer.configure(({ listeners }) => void (listeners.out = ON_DISK.file(other) as never));
    await writer.flush();
    expect(storedMessages(other)).toEqual([mark(1)]);
    expect(stats()).toEqual({ accepted: 1, written: 0, dropped: 1, queued: 0 });
  });

  it('is marked each time, while the numbers are summed into few reports', async () => {
    const { writer, folder, damage, mend, failures } = breakable('file');
    for (let round = 0; round < 5; round++) {
      damage();
      writer.fatal('lost');
      mend();
      writer.fatal('kept');
      expect(storedMessages(folder)).toEqual([mark(1), 'kept']);
      fs.rmSync(`${folder}.away`, { recursive: true });
    }
    await writer.close();
    expect(failures.slice(1).map(({ message }) => message)).toEqual([
      expect.stringMatching(/dropped 1 entry .*\(1 in all\)/),
      expect.stringMatching(/can be written again \(4 more times\)/),
      expect.stringMatching(/dropped 4 entries .*\(5 in all\)/),
    ]);
  });

  it('is marked where the format threw, as JSON if the format cannot take the mark', async () => {
    const format = ({ properties }: LogEntry) => (properties!.user as { name: string }).name;
    const { writer, folder, stats } = breakable('file', { format });
    writer.info('', { user: { name: 'a' } });
    writer.info('no user');
    writer.info('', { user: { name: 'b' } });
    await writer.flush();
    const lines = linesOf(textOf(join(folder, 'app.log')));
    expect(lines).toEqual(['a', expect.stringContaining('because the format threw'), 'b']);
    expect(JSON.parse(lines[1]).properties.dropped).toBe(1);
    expect(stats()).toEqual({ accepted: 3, written: 2, dropped: 1, queued: 0 });
  });
});

describe.each(['throws', 'rejects'])("a user's listener that %s", (how) => {
  function flaky(refuses: (entry: LogEntry) => boolean) {
    const got: string[] = [];
    const take = jest.fn((entry: LogEntry) => {
      if (refuses(entry)) throw new Error('broken');
      got.push(entry.message);
    });
    const write = how === 'throws' ? take : async (entry: LogEntry) => take(entry);
    return { ...writerWith({ use: { write } }), got, take };
  }

  it('gets a mark after the first entry that it takes again', async () => {
    const { writer, got, stats, failures } = flaky(({ message }) => message === 'lost');
    for (const message of ['a', 'lost', 'lost', 'b']) {
      writer.info(message);
      await new Promise(setImmediate);
    }
    expect(got).toEqual(['a', 'b', mark(2)]);
    expect(stats()).toEqual({ accepted: 4, written: 2, dropped: 2, queued: 0 });
    expect(failures.at(-1)!.message).toContain('dropped 2 entries because');
  });

  it.each(['flush', 'close'] as const)('gets the mark at %s', async (end) => {
    const { writer, got } = flaky(({ message }) => message === 'lost');
    writer.info('lost');
    await new Promise(setImmediate);
    await writer[end]();
    expect(got).toEqual([mark(1)]);
  });

  it('is not offered a mark that it refuses after every entry', async () => {
    const { writer, got, take, stats } = flaky(({ level }) => level === 'warn');
    writer.warn('lost');
    await new Promise(setImmediate);
    for (const message of numbered(50)) writer.info(message);
    await writer.close();
    expect(got).toEqual(numbered(50));
    expect(take.mock.calls.length).toBeLessThan(56);
    expect(stats()).toMatchObject({ written: 50, dropped: 1 });
  });
});

describe('making room', () => {
  it.each([
    ['a memory listener', () => ({ type: 'memory', maxEntries: 10 })],
    ['a store', () => ({ type: 'store', path: tempFolder(), maxSize: '4KB' })],
  ])('is no loss in %s', async (_, settings) => {
    const { writer, stats, failures } = writerWith(settings() as never);
    for (const message of numbered(500)) writer.info(message);
    await writer.close();
    expect([stats(), failures]).toMatchObject([{ written: 500, dropped: 0 }, []]);
  });
});
