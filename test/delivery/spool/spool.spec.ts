import { describe, expect, jest, test } from '@jest/globals';
import {
  cpSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { createLogWriter } from '../../../lib/config/create-log-writer.js';
import type { DeliveryOptions } from '../../../lib/delivery/options.js';
import { readJsonLines, tempFolder } from '../../support/temp.js';
import { until } from '../../support/until.js';
import { Destination, foreignEntries, numbers, queueTo, QUICK_RETRY } from '../harness.js';

function segments(folder: string) {
  const names = readdirSync(folder, { recursive: true }) as string[];
  return names
    .filter((name) => name.endsWith('.jsonl'))
    .sort()
    .map((name) => join(folder, name));
}

const onDisk = (folder: string) => segments(folder).flatMap(readJsonLines);
const messagesOn = (folder: string) => onDisk(folder).map((entry) => entry.message);
const sizeOf = (folder: string) => segments(folder).reduce((sum, at) => sum + statSync(at).size, 0);
const at = (destination: string) => Object.assign(new Destination(), { destination });

/** Logs during an outage, and closes. */
async function leave(messages: string[], spool: DeliveryOptions['spool'], to = new Destination()) {
  const { writer, log } = queueTo(to.down(), { spool });
  log(messages);
  return writer.close();
}

/** Starts with the destination up, and returns what arrives. */
async function collect(spool: DeliveryOptions['spool'], to = new Destination()) {
  await queueTo(to, { spool }).writer.close();
  return to.messages;
}

describe('a spool', () => {
  test('has an entry by the end of the turn, and an error, fatal or audit one at once', async () => {
    const spool = tempFolder();
    const { writer } = queueTo(new Destination().hang(), { spool });
    writer.info('info');
    await nextTurn();
    expect(messagesOn(spool)).toEqual(['info']);
    writer.fatal('fatal');
    expect(messagesOn(spool)).toEqual(['info', 'fatal']);
    writer.audit('audit');
    expect(messagesOn(spool)).toEqual(['info', 'fatal', 'audit']);
    writer.error('error');
    expect(messagesOn(spool)).toEqual(['info', 'fatal', 'audit', 'error']);
  });

  test('gathers the errors of a storm, and has them all by the end of the turn', async () => {
    const spool = tempFolder();
    const { writer } = queueTo(new Destination().hang(), { spool });
    // The allowance grows with time, so the clock stands still.
    const clock = jest.spyOn(performance, 'now').mockReturnValue(performance.now());
    for (const message of numbers(0, 150)) writer.error(message);
    clock.mockRestore();
    expect(messagesOn(spool).slice(0, 99)).toEqual(numbers(0, 99));
    expect(messagesOn(spool)).not.toContain('149');
    await nextTurn();
    expect(messagesOn(spool)).toEqual(numbers(0, 150));
  });

  test('gives the next start its backlog first, with the same ids, and is then empty', async () => {
    const spool = tempFolder();
    expect(await leave(numbers(0, 5), spool)).toEqual({ complete: false, pending: 5 });
    await leave(numbers(5, 10), spool);
    const stored = onDisk(spool).map((entry) => entry.id);
    const to = new Destination();
    const { writer, log, stats } = queueTo(to, { spool });
    log(['10']);
    expect(await writer.close()).toEqual({ complete: true, pending: 0 });
    expect(to.messages).toEqual(numbers(0, 11));
    expect(to.received.slice(0, 10).map((entry) => entry.id)).toEqual(stored);
    expect(stats()).toEqual({ accepted: 11, written: 11, dropped: 0, queued: 0 });
    expect(segments(spool)).toEqual([]);
  });

  test('keeps the order of two runs between which the clock was set back', async () => {
    const spool = tempFolder();
    await leave(['first'], spool);
    const log = dirname(segments(spool)[0]!);
    renameSync(log, join(dirname(log), '4000000000000-000000-1_abc'));
    await leave(['second'], spool);
    expect(await collect(spool)).toEqual(['first', 'second']);
  });

  test('stores ids that are UUIDs in the order of the calls, and any that was ingested', async () => {
    const spool = tempFolder();
    const { writer, log } = queueTo(new Destination().hang(), { spool });
    log(numbers(0, 600));
    await writer.ingest(foreignEntries(['"\\']));
    const ids = onDisk(spool).map((entry) => entry.id);
    expect(ids.pop()).toBe('id-"\\');
    expect(ids).toEqual([...new Set(ids)].sort());
    expect(ids.filter((id) => /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/.test(id))).toHaveLength(
      600,
    );
  });

  test('does not repeat what was acknowledged', async () => {
    const spool = tempFolder();
    const to = new Destination();
    to.behave = (batch) => batch.includes('4') && JSON.parse('{');
    const { writer, log } = queueTo(to, { spool, batch: { entries: 2 } });
    log(numbers(0, 8));
    await writer.close();
    expect(await collect(spool)).toEqual(numbers(4, 8));
  });

  test('takes entries after close, and leaves them for the next start', async () => {
    const spool = tempFolder();
    const { writer, log, stats } = queueTo(new Destination(), { spool });
    await writer.close();
    for (const message of numbers(0, 3)) {
      log([message]);
      expect(messagesOn(spool)).toContain(message);
      await nextTurn();
    }
    expect(stats()).toEqual({ accepted: 3, written: 0, dropped: 0, queued: 3 });
    expect(await collect(spool)).toEqual(numbers(0, 3));
  });

  test.each(['oldest', 'newest'] as const)('stays in its size by dropping the %s', async (drop) => {
    const path = tempFolder();
    const to = new Destination().down();
    const { writer, log, stats, reported } = queueTo(to, {
      spool: { path, size: 20_000 },
      queue: { drop },
    });
    log(numbers(0, 1000));
    await until(() => reported().includes('because the spool was full'));
    await writer.flush(0);
    expect(sizeOf(path)).toBeLessThanOrEqual(20_000);
    const { queued } = stats();
    expect(queued).toBeGreaterThan(50);
    to.up();
    await writer.flush();
    expect(to.messages).toEqual(
      drop === 'oldest' ? numbers(1000 - queued, 1000) : numbers(0, queued),
    );
    expect(stats()).toEqual({ accepted: 1000, written: queued, dropped: 1000 - queued, queued: 0 });
  });

  test('does not grow with each restart during an outage', async () => {
    const spool = { path: tempFolder(), size: 20_000 };
    for (let run = 0; run < 6; run++) {
      const to = new Destination().down();
      const { writer, log, failures } = queueTo(to, { spool });
      log([`run ${run}`]);
      await until(() => failures.length);
      log(numbers(0, 60));
      await writer.close();
    }
    expect(sizeOf(spool.path)).toBeLessThanOrEqual(21_000);
    expect(messagesOn(spool.path).slice(-61)).toEqual(['run 5', ...numbers(0, 60)]);
  });

  test('ingest resolves once on disk, and rejects rather than drops', async () => {
    const path = tempFolder();
    const { writer, stats } = queueTo(new Destination().down(), { spool: { path, size: 4096 } });
    await writer.ingest(foreignEntries(numbers(0, 30)));
    await expect(writer.ingest(foreignEntries(numbers(30, 60)))).rejects.toMatchObject({
      cause: { kind: 'retry' },
    });
    await expect(writer.ingest(foreignEntries(numbers(100, 200)))).rejects.toMatchObject({
      cause: { kind: 'too-large' },
    });
    expect(messagesOn(path)).toEqual(numbers(0, 30));
    expect(stats()).toEqual({ accepted: 30, written: 0, dropped: 0, queued: 30 });
  });

  test('reads the files of format version 1', async () => {
    const spool = tempFolder();
    const fixture = fileURLToPath(new URL('../../fixtures/formats/v1/spool', import.meta.url));
    cpSync(fixture, spool, { recursive: true });
    const to = new Destination();
    expect(await collect(spool, to)).toEqual(['payment taken', 'order shipped']);
    expect(to.received[0]).toMatchObject({
      time: Date.parse('2026-12-19T10:00:01.000Z'),
      properties: { orderId: 7 },
      id: '5b0c1f0e-8d2a-4c55-9a31-000000000001',
    });
  });
});

describe('a spool that is shared', () => {
  test('keeps apart the backlogs of two listeners', async () => {
    const spool = tempFolder();
    const start = (a: Destination, b: Destination) =>
      createLogWriter({
        listeners: { a: { use: a, delivery: { spool } }, b: { use: b, delivery: { spool } } },
        sources: { A: ['a'], B: ['b'] },
        specialSources: { unprocessed: [], errors: [] },
      });
    const first = start(new Destination().down(), new Destination().down());
    first.getLogger('A').info('for a');
    first.getLogger('B').info('for b');
    await first.close();
    const [a, b] = [new Destination(), new Destination()];
    await start(a, b).close(40_000);
    expect([a.messages, b.messages]).toEqual([['for a'], ['for b']]);
  });

  test('keeps a backlog from another destination, unless the spool is named', async () => {
    const path = tempFolder();
    await leave(['named'], { path, name: 'audit' }, at('https://old'));
    expect(await collect({ path, name: 'audit' }, at('https://new'))).toEqual(['named']);

    await leave(['for the old'], path, at('https://old'));
    const other = at('https://new');
    const { writer, reported } = queueTo(other, { spool: path });
    await until(() => reported().includes('holds a backlog for another destination'));
    await writer.close();
    expect(other.messages).toEqual([]);
    expect(await collect(path, at('https://old'))).toEqual(['for the old']);
  });

  test("leaves a live writer's backlog alone", async () => {
    const spool = tempFolder();
    const { writer } = queueTo(new Destination().down(), { spool });
    writer.fatal('still mine');
    expect(await collect(spool)).toEqual([]);
  });
});

describe('a spool through reconfigurations', () => {
  test('loses nothing, repeats nothing and keeps order under load', async () => {
    const spool = tempFolder();
    const to = new Destination();
    to.behave = async () => {
      await nextTurn();
      if (to.attempts.length % 3 === 0) throw new Error('a hiccup');
    };
    const { writer, log, stats } = queueTo(to, { spool });
    for (let round = 0; round < 100; round++) {
      log(numbers(round * 10, round * 10 + 10));
      const delivery = { spool, retry: QUICK_RETRY, batch: { entries: 5 + round, interval: 0 } };
      writer.configure((options) => void (options.listeners.remote = { use: to, delivery }));
      expect(stats().accepted).toBe(round * 10 + 10);
      for (let turn = 0; turn < round % 4; turn++) await nextTurn();
    }
    expect(await writer.flush()).toEqual({ complete: true, pending: 0 });
    expect(to.messages).toEqual(numbers(0, 1000));
    await writer.close();
    expect([segments(spool), to.closed]).toEqual([[], 1]);
    expect(stats()).toEqual({ accepted: 1000, written: 1000, dropped: 0, queued: 0 });
  });

  test('follows a listener to its new destination, across a restart too', async () => {
    const spool = tempFolder();
    const { writer, log } = queueTo(at('https://mistyped').down(), { spool });
    log(['before']);
    const use = at('https://right').down();
    writer.configure((options) => void (options.listeners.remote = { use, delivery: { spool } }));
    log(['after']);
    expect(await writer.close()).toEqual({ complete: false, pending: 2 });
    expect(await collect(spool, at('https://right'))).toEqual(['before', 'after']);
  });

  test('keeps a flush waiting for the entries that were handed over', async () => {
    const spool = tempFolder();
    const { writer, log } = queueTo(new Destination().down(), { spool });
    log(['owed']);
    const flushed = writer.flush();
    const use = new Destination();
    writer.configure((options) => void (options.listeners.remote = { use, delivery: { spool } }));
    expect(await flushed).toEqual({ complete: true, pending: 0 });
    expect(use.messages).toEqual(['owed']);
  });
});

describe('a spool on a faulty disk', () => {
  test('skips damaged lines and a torn end, and counts the damaged', async () => {
    const spool = tempFolder();
    await leave(numbers(0, 10), spool);
    const [segment] = segments(spool) as [string];
    const lines = readFileSync(segment, 'utf8').split('\n');
    writeFileSync(segment, lines.with(0, '\0\0').with(6, '{"a":1}').with(10, '{"ti').join('\n'));
    const to = new Destination();
    const { writer, stats, reported } = queueTo(to, { spool });
    await writer.close();
    expect(to.messages).toEqual(['1', '2', '3', '4', '5', '7', '8', '9']);
    expect(stats()).toEqual({ accepted: 10, written: 8, dropped: 2, queued: 0 });
    expect(reported()).toContain('could not be read back');
  });

  test('counts a line that nests too deep as damaged', async () => {
    const spool = tempFolder();
    await leave(numbers(0, 3), spool);
    const [segment] = segments(spool) as [string];
    const deep = `"properties":{"a":${'['.repeat(100_000)}${']'.repeat(100_000)}},"message":"1"`;
    writeFileSync(segment, readFileSync(segment, 'utf8').replace('"message":"1"', deep));
    const to = new Destination();
    const { writer, reported } = queueTo(to, { spool });
    await writer.close();
    expect(to.messages).toEqual(['0', '2']);
    expect(reported()).toMatch(/dropped 1 entry because they could not be read back.*256/);
  });

  test('leaves the files of a later format alone, and says so', async () => {
    const spool = tempFolder();
    await leave(['old'], spool);
    const newer = segments(spool)[0]!.replace('v1-', 'v2-');
    writeFileSync(newer, 'from the future\n');
    const { writer, reported } = queueTo(new Destination(), { spool });
    await until(() => reported().includes('format version 2'));
    await writer.close();
    expect(readFileSync(newer, 'utf8')).toBe('from the future\n');
  });

  test('is made again when its folder is deleted', async () => {
    const spool = tempFolder();
    const to = new Destination().down();
    const { writer, stats } = queueTo(to, { spool });
    writer.fatal('deleted');
    rmSync(spool, { recursive: true });
    writer.fatal('kept');
    expect(messagesOn(spool)).toEqual(['kept']);
    to.up();
    await writer.flush();
    expect(stats()).toEqual({ accepted: 2, written: 1, dropped: 1, queued: 0 });
  });

  test('delivers from memory while it cannot be written, and resumes when it can', async () => {
    const spool = join(tempFolder(), 'blocked');
    writeFileSync(spool, 'a file is in the way');
    const to = new Destination();
    const { writer, log, stats, reported } = queueTo(to, { spool, queue: { entries: 5 } });
    log(numbers(0, 3));
    await writer.flush();
    expect(to.messages).toEqual(numbers(0, 3));
    expect(reported()).toContain('the spool could not be written; entries wait in memory');
    await expect(writer.ingest(foreignEntries(['x']))).rejects.toThrow('could not be written');

    to.down();
    log(numbers(3, 10));
    expect(stats()).toEqual({ accepted: 10, written: 3, dropped: 2, queued: 5 });
    rmSync(spool);
    await writer.close();
    expect(await collect(spool)).toEqual(numbers(3, 8));
  });
});
