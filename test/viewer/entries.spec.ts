import { expect, it, jest } from '@jest/globals';
import fc from 'fast-check';
import { Writable } from 'node:stream';
import { startWriter } from '../../lib/config/create-log-writer.js';
import { LogWriter } from '../../lib/core/writer/log-writer.js';
import { EntryBuffer } from '../../lib/viewer/entry-buffer.js';
import { streamEvents } from '../../lib/viewer/event-stream.js';
import { entry } from '../formatters/entries.js';
import { until } from '../support/until.js';
import { follow, viewerApp } from './viewer-app.js';

it('gets entries whatever the sources say, across a change of listeners', async () => {
  const logging = { sources: { Other: ['logs'] }, specialSources: { unprocessed: [] } };
  const { log, writer, messages, api } = await viewerApp('express', {}, { logging });
  log.info('routed nowhere');
  writer.configure((options) => {
    options.listeners = { none: { type: 'null' } };
    options.sources = { Other: ['none'] };
  });
  log.info('after the change');
  await writer.ingest([entry({ message: 'collected', categories: ['Test'] })]);
  expect(await messages()).toEqual(['routed nowhere', 'after the change', 'collected']);
  expect(Object.keys((await api('state')).body.listeners)).toEqual(['none']);
});

it('gets only what passes the levels and filters, masked, and runs each filter once', async () => {
  const filter = jest.fn(({ message }: { message: string }) => message !== 'filtered');
  const { log, api } = await viewerApp('express', {}, { logging: { filters: [filter] } });
  filter.mockClear();
  log.debug('too low');
  log.info('filtered');
  log.info('kept', { password: 'hunter2' });
  expect(filter).toHaveBeenCalledTimes(2);
  expect((await api('entries?category=Test')).body.entries).toMatchObject([
    { message: 'kept', properties: { password: '[Redacted]' } },
  ]);
});

it('gets an entry from before the options resolved once, and masked by them', () => {
  const writer = new LogWriter();
  const seen: unknown[] = [];
  writer.pipeline.observers.push(({ properties }) => void seen.push(properties));
  writer.info('early', { pin: 1234 });
  startWriter(writer, { redact: { keys: ['pin'] }, listeners: { none: { type: 'null' } } }, {});
  expect(seen).toEqual([{ pin: '[Redacted]' }]);
});

it("shows the library's own failures, and each listener's counts", async () => {
  const write = ({ message }: { message: string }) => {
    if (message === 'bad') throw new Error('no room');
  };
  const logging = { listeners: { broken: { write } }, specialSources: { errors: [] } };
  const { log, api, messages, writer } = await viewerApp('express', {}, { logging });
  log.info('bad');
  expect(await messages('category=Logwright')).toEqual([
    expect.stringContaining('listener "broken"'),
  ]);
  const { listeners } = (await api('state')).body;
  expect(listeners).toEqual(writer.stats());
  expect(listeners.broken.dropped).toBe(1);
});

it('pages and filters entries, and explains a bad parameter', async () => {
  const { log, api, messages } = await viewerApp('fastify');
  for (const level of ['info', 'warn', 'error'] as const) log[level](level);
  const { body } = await api('entries?category=test&limit=2');
  expect(body).toMatchObject({ entries: [{ message: 'info' }, { message: 'warn' }], more: true });
  expect(await messages(`after=${body.cursor}`)).toEqual(['error']);
  expect(await messages('level=WARNING&since=2020-01-01')).toEqual(['warn', 'error']);
  expect(await messages('until=1000')).toEqual([]);
  for (const query of ['level=loud', 'limit=0', 'since=soon', 'levels=warn']) {
    expect(await api(`entries?${query}`)).toMatchObject({
      status: 400,
      body: { message: expect.stringContaining('is not a') },
    });
  }
});

it('streams the state, the backlog and then new entries, and resumes from a cursor', async () => {
  const { log, stream } = await viewerApp('fastify', {}, { logging: { service: 'shop' } });
  log.info('old\ndata: forged');
  const first = follow(await stream());
  log.info('new');
  await until(() => first.messages.includes('new'));
  expect(first.messages.slice(-2)).toEqual(['old\ndata: forged', 'new']);
  expect(first.states[0]).toMatchObject({ title: 'shop', control: false });

  const { cursor } = first.pages.at(-1);
  log.info('newer');
  for (const seen of [
    follow(await stream(`?after=${cursor}`)),
    follow(await stream('', { 'last-event-id': cursor })),
  ]) {
    await until(() => seen.pages.length);
    expect(seen.messages).toEqual(['newer']);
  }
});

it('takes 32 readers at a time, and another once one has left', async () => {
  const { stream, api } = await viewerApp('express');
  const readers = await Promise.all(Array.from({ length: 32 }, () => stream()));
  expect((await api('stream')).status).toBe(503);
  for (const reader of readers) reader.destroy();
  await until(async () => (await api('entries')).status === 200);
});

it('holds one page for a reader that stalls, and tells it what it missed', () => {
  jest.useFakeTimers();
  try {
    const buffer = new EntryBuffer({ maxEntries: 100, maxSize: Infinity });
    const add = (count: number) => {
      for (let index = 0; index < count; index++)
        buffer.add(entry({ message: 'x'.repeat(10_000) }));
    };
    const writes: { text: string; done: () => void }[] = [];
    const reader = Object.assign(
      new Writable({ write: (chunk, _, done) => void writes.push({ text: String(chunk), done }) }),
      { writeHead() {} },
    );
    add(100);
    streamEvents(reader as any, buffer, () => ({}) as any, undefined);
    for (let second = 0; second < 60; second++) {
      add(100);
      jest.advanceTimersByTime(1000);
    }
    expect(reader.writableLength).toBeLessThan(300_000);

    const sent = writes[0].text.match(/"message"/g)?.length ?? 0;
    writes[0].done();
    jest.runAllTicks();
    jest.advanceTimersByTime(1);
    expect(writes[1].text).toContain(`"missed":${6000 - sent},`);
  } finally {
    jest.useRealTimers();
  }
});

it('keeps the newest entries that fit both bounds, and accounts for every one', () => {
  const sizes = fc.array(fc.nat(60), { minLength: 1, maxLength: 40 });
  const property = fc.property(sizes, fc.integer({ min: 1, max: 8 }), (lengths, maxEntries) => {
    const buffer = new EntryBuffer({ maxEntries, maxSize: 50 });
    const { cursor } = buffer.read(undefined);
    for (const length of lengths) buffer.add(entry({ message: 'x'.repeat(length) }));
    const kept = lengths.slice(-maxEntries);
    while (kept.length > 1 && kept.reduce((a, b) => a + b) > 50) kept.shift();
    const { entries, missed } = JSON.parse(buffer.read(cursor).json);
    expect(entries.map(({ message }: any) => message.length)).toEqual(kept);
    expect(missed).toBe(lengths.length - kept.length);
  });
  fc.assert(property, { seed: 7 });
});

it("starts from the oldest entry for another process's cursor, or for nonsense", () => {
  const [buffer, other] = [0, 1].map(() => new EntryBuffer({ maxEntries: 5, maxSize: Infinity }));
  for (const each of [buffer, other]) each.add(entry());
  for (const cursor of [other.read(undefined).cursor, '', '-1', 'x'.repeat(1e6)]) {
    expect(JSON.parse(buffer.read(cursor).json)).toMatchObject({ entries: [{}], missed: 0 });
  }
});
