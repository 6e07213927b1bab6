import { describe, expect, it } from '@jest/globals';
import * as fs from 'node:fs';
import { join } from 'node:path';
import type { EntryQuery } from '../../../lib/core/entry/entry-query.js';
import { LogStore } from '../../../lib/store/log-store.js';
import { program, root, start } from '../../support/child.js';
import { numbered, writerWith } from '../../support/local.js';
import { tempFolder } from '../../support/temp.js';
import { until } from '../../support/until.js';

const fixture = join(root, 'test/fixtures/formats/v1/store');

async function messagesOf(store: LogStore, query?: EntryQuery) {
  const messages = [];
  for await (const { message } of store.read(query)) messages.push(message);
  return messages;
}

function open(maxSize?: string, path = join(tempFolder(), 'store')) {
  const made = writerWith({ type: 'store', path, maxSize });
  return { ...made, path, store: made.writer.listener<LogStore>('out')! };
}

function diskUse(path: string) {
  return fs.readdirSync(path).reduce((sum, name) => sum + fs.statSync(join(path, name)).size, 0);
}

describe('reading a version 1 store', () => {
  it.each([
    [{}, ['first', 'second', 'third']],
    [{ since: new Date('2024-01-02'), until: Date.parse('2024-01-03') }, ['second']],
    [{ level: 'warning' }, ['second', 'third']],
    [{ category: 'ord*' }, ['first', 'third']],
    [{ activityId: '0AF76519-16CD-43DD-8448-EB211C80319C' }, ['second']],
    [{ level: 'warn', limit: 1 }, ['second']],
    [{ limit: 0 }, []],
  ])('answers %j', async (query, messages) => {
    expect(await messagesOf(LogStore.open(fixture), query as EntryQuery)).toEqual(messages);
  });

  it('skips a damaged record and tells of it, and leaves a torn one alone', async () => {
    const path = tempFolder();
    fs.cpSync(fixture, path, { recursive: true });
    fs.appendFileSync(join(path, 'v1-0000000000000009.jsonl'), '\0\0\0\n{"time":');
    const seen: string[] = [];
    const entries = LogStore.open(path).read({}, { onDamaged: (fault) => seen.push(fault) });
    for await (const { id } of entries) seen.push(id);
    expect(seen).toEqual(['a1', 'a2', 'a3', 'not valid JSON']);
  });

  it('refuses a later version, for reading and for writing', () => {
    const path = tempFolder();
    fs.writeFileSync(join(path, 'v2-0000000000000000.jsonl'), '');
    expect(() => LogStore.open(path)).toThrow('has format version 2');
    expect(() => open('1MB', path)).toThrow(/listeners\.out\.path: .*has format version 2/);
  });
});

describe('the store listener', () => {
  it('keeps the newest entries within its size, and reads what was only just logged', async () => {
    const { writer, store, path } = open('64KB');
    for (const message of numbered(3000)) writer.info(message);
    const kept = await messagesOf(store);
    expect(kept).toEqual(numbered(kept.length, 3000 - kept.length));
    expect(store.usage()).toEqual({ size: diskUse(path), evicted: 3000 - kept.length });
    expect(diskUse(path)).toBeLessThanOrEqual(64 * 1024);
    expect(diskUse(path)).toBeGreaterThan(58 * 1024);
  });

  it('shrinks and grows at run time, keeping the newest', async () => {
    const { writer, store, path, failures } = open('100MB');
    const resize = (maxSize: string) =>
      writer.configure(
        (options) => void (options.listeners.out = { type: 'store', path, maxSize }),
      );
    for (const message of numbered(2000)) writer.info(message);
    resize('32KB');
    expect(32 * 1024 - diskUse(path)).toBeLessThan(300);
    expect(diskUse(path)).toBeLessThanOrEqual(32 * 1024);
    const { evicted } = store.usage();
    resize('10MB');
    for (const message of numbered(1000, 2000)) writer.info(message);
    expect(await messagesOf(store)).toEqual(numbered(3000 - evicted, evicted));
    expect(failures).toEqual([]);
  });

  it('hands its folder to the listener that replaces it', async () => {
    const { writer, path } = open();
    writer.info('a');
    writer.configure(
      (options) => void (options.listeners.out = { type: 'store', path, sync: true }),
    );
    writer.info('b');
    await writer.close();
    writer.info('late');
    expect(await messagesOf(LogStore.open(path))).toEqual(['a', 'b', 'late']);
    expect(fs.readdirSync(path)).toEqual(['v1-0000000000000000.jsonl']);
  });

  it('reports an entry that is larger than the store, and keeps the others', async () => {
    const { writer, store, failures, stats } = open('2KB');
    for (const message of ['a', 'b'.repeat(3000), 'c']) writer.info(message);
    expect(await messagesOf(store)).toEqual(['a', 'c']);
    expect(await messagesOf(store)).toEqual(['a', 'c', expect.stringMatching(/^dropped 1 entry/)]);
    expect(stats()).toMatchObject({ written: 2, dropped: 1 });
    expect(failures).toMatchObject([
      {
        message: 'listener "out": an entry is larger than the whole store',
        properties: { entry: { message: 'b'.repeat(3000) } },
      },
      { message: expect.stringContaining('dropped 1 entry because an entry was larger') },
    ]);
  });

  it('starts again when its folder is deleted', async () => {
    const { writer, store, path } = open();
    writer.fatal('a');
    fs.rmSync(path, { recursive: true });
    writer.fatal('b');
    expect(await messagesOf(store)).toEqual(['b']);
  });

  it('tells a second process who owns it, and opens once the owner is killed', async () => {
    const main = program(`
      import { createLogWriter } from './lib/config/create-log-writer.js';
      const writer = createLogWriter({ listeners: { out: { type: 'store', path: process.argv[2] } } });
      let count = 0;
      setInterval(() => writer.info(String(count++)), 1);
    `);
    const path = tempFolder();
    const { child, ended } = start(main, [path]);
    await until(async () => (await messagesOf(LogStore.open(path))).length > 10);
    expect(() => open('1MB', path)).toThrow(
      new RegExp(`listeners\\.out\\.path: .* is in use by process ${child.pid} `),
    );
    child.kill('SIGKILL');
    await ended;
    fs.appendFileSync(join(path, 'v1-0000000000000000.jsonl'), '{"time":"20');
    const before = await messagesOf(LogStore.open(path));

    const { writer, store } = open('100MB', path);
    writer.info('next');
    expect(await messagesOf(store)).toEqual([...numbered(before.length), 'next']);
  });
});
