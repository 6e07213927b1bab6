import { describe, expect, jest, test } from '@jest/globals';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { DeliveryError } from '../../../lib/core/sinks/delivery-error.js';
import type { LogWriter } from '../../../lib/core/writer/log-writer.js';
import { tempFolder } from '../../support/temp.js';
import { until } from '../../support/until.js';
import { Destination, numbers, queueTo, QUICK_RETRY } from '../harness.js';

const NOON = Date.parse('2026-01-15T12:00:00Z');
const refusal = () => Promise.reject(new DeliveryError('no', { kind: 'rejected' }));
const isMarkText = (message: string) => message.startsWith('dropped ');

/** Logs each number at that many seconds after noon. */
function logBySeconds(writer: LogWriter, from: number, to: number) {
  const clock = jest.spyOn(Date, 'now');
  for (let n = from; n < to; n++) {
    clock.mockReturnValue(NOON + n * 1000);
    writer.info(String(n));
  }
  clock.mockRestore();
}

/** What each mark says, with its times in seconds after noon. */
function gaps(to: Destination) {
  const seconds = (time: unknown) => (Date.parse(time as string) - NOON) / 1000;
  return to.marks.map(({ properties }) => ({
    count: properties?.dropped as number,
    from: seconds(properties?.from),
    to: seconds(properties?.to),
  }));
}

const filesIn = (folder: string, ending: string) =>
  (readdirSync(folder, { recursive: true }) as string[])
    .filter((name) => name.endsWith(ending))
    .map((name) => join(folder, name));

async function turns(count: number) {
  for (let turn = 0; turn < count; turn++) await nextTurn();
}

describe('a gap marker', () => {
  test.each([
    ['oldest', 10, 100, { count: 90, from: 0, to: 89 }],
    ['newest', 10, 100, { count: 90, from: 10, to: 99 }],
    ['oldest', 6000, 14_000, { count: 8000, from: 0, to: 7999 }],
  ] as const)('says how many of the %s of %i went, and when', async (drop, entries, count, gap) => {
    const to = new Destination().down();
    const { writer, stats } = queueTo(to, { queue: { entries, drop } });
    logBySeconds(writer, 0, count);
    await until(() => to.attempts.length >= 3);
    expect(to.attempts.flat().filter(isMarkText)).toEqual([]);
    to.up();
    await until(() => to.marks.length && stats().queued === 0);
    expect(gaps(to)).toEqual([gap]);
    expect(to.marks[0]).toMatchObject({
      level: 'warn',
      message: expect.stringContaining('because the queue was full'),
      properties: { listener: 'remote' },
    });
    expect(stats()).toEqual({ accepted: count, written: entries, dropped: gap.count, queued: 0 });
  });

  test.each(['oldest', 'newest'] as const)('spans the %s of a full spool', async (drop) => {
    const to = new Destination();
    const spool = { path: tempFolder(), size: 20_000 };
    const { writer, stats } = queueTo(to, { spool, queue: { drop } });
    logBySeconds(writer, 0, 1000);
    await writer.flush();
    const { dropped: count, written } = stats();
    const span = drop === 'oldest' ? { from: 0, to: count } : { from: written, to: 999 };
    expect(gaps(to)).toEqual([{ count, ...span }]);
  });

  test('spans damaged lines by the times of their neighbours', async () => {
    const spool = tempFolder();
    const first = queueTo(new Destination().down(), { spool }).writer;
    logBySeconds(first, 0, 10);
    await first.close();
    const [segment] = filesIn(spool, '.jsonl') as [string];
    writeFileSync(segment, readFileSync(segment, 'utf8').split('\n').with(4, '\0').join('\n'));
    const to = new Destination();
    await queueTo(to, { spool }).writer.close();
    expect(gaps(to)).toEqual([{ count: 1, from: 3, to: 5 }]);
  });

  test('is sent for entries whose spool was deleted', async () => {
    const spool = tempFolder();
    const to = new Destination();
    const { writer } = queueTo(to, { spool, batch: { interval: '1h' } });
    logBySeconds(writer, 5, 8);
    await nextTurn();
    rmSync(spool, { recursive: true });
    await writer.flush();
    expect(gaps(to)).toMatchObject([{ count: 3, from: 5 }]);
  });

  test('sums later losses, and their reports, until a flush', async () => {
    const to = new Destination();
    to.behave = (batch) => batch.includes('bad') && refusal();
    const { writer, log, stats, failures } = queueTo(to, { batch: { entries: 1, interval: 0 } });
    for (let round = 1; round <= 20; round++) {
      log(['bad', 'good']);
      await until(() => stats().written === round);
    }
    expect(gaps(to)).toMatchObject([{ count: 1 }]);
    await writer.close();
    expect(gaps(to)).toMatchObject([{ count: 1 }, { count: 19 }]);
    expect(failures.map(({ message }) => message.replace('listener "remote": ', ''))).toEqual([
      'dropped an entry that the destination refused',
      'dropped 1 entry because the destination refused them (2 in all)',
      'dropped 18 entries because the destination refused them (20 in all)',
    ]);
  });

  test('keeps the spacing, since each batch may cost', async () => {
    const to = new Destination();
    const delivery = { batch: { interval: 0, spacing: '1h' }, queue: { entries: 2 } };
    const { writer, log, stats } = queueTo(to, delivery);
    log(numbers(0, 5));
    await until(() => stats().written === 2);
    await turns(20);
    expect(to.attempts).toHaveLength(1);
    await writer.flush();
    expect(gaps(to)).toMatchObject([{ count: 3 }]);
  });

  test('keeps its id through a retry', async () => {
    const ids: string[] = [];
    const to = new Destination();
    const send = to.send.bind(to);
    to.send = (entries, signal) => {
      if (isMarkText(entries[0]!.message) && ids.push(entries[0]!.id) === 1)
        throw new Error('down');
      return send(entries, signal);
    };
    const { writer, log } = queueTo(to, { queue: { entries: 2 } });
    log(numbers(0, 5));
    await writer.close();
    expect(ids).toEqual([to.marks[0]?.id, to.marks[0]?.id]);
  });

  test('is given up, and counts as no drop, where the destination refuses it', async () => {
    const to = new Destination();
    to.behave = (batch) => batch.some(isMarkText) && refusal();
    const { writer, log, stats, reported } = queueTo(to, { queue: { entries: 2 } });
    log(numbers(0, 5));
    for (const message of numbers(5, 15)) {
      expect(await writer.flush()).toEqual({ complete: true, pending: 0 });
      log([message]);
    }
    await writer.close();
    expect(to.attempts.flat().filter(isMarkText).length).toBeLessThanOrEqual(4);
    expect(reported()).toContain('refuses the entry that marks a gap: no');
    expect(stats()).toEqual({ accepted: 15, written: 12, dropped: 3, queued: 0 });
  });

  test('holds up no entry where a listener throws on it', async () => {
    const to = new Destination();
    to.behave = (batch) => batch.some(isMarkText) && JSON.parse('{');
    const { log, stats } = queueTo(to, { queue: { entries: 2 }, batch: { interval: 0 } });
    log(numbers(0, 5));
    for (let written = 2; written < 30; written++) {
      await until(() => stats().written === written);
      log(['more']);
    }
    expect(to.attempts.flat().filter(isMarkText).length).toBeLessThanOrEqual(3);
  });

  test.each([
    ['in memory', false, false],
    ['that adds a spool', false, true],
    ['that gives up the spool', true, false],
  ])('is sent by a successor %s', async (_, spoolBefore, spoolAfter) => {
    const spool = { path: tempFolder(), size: 4096 };
    const before = { queue: { entries: 10 }, spool: spoolBefore ? spool : undefined };
    const { writer, log, stats } = queueTo(new Destination().down(), before);
    log(numbers(0, 100));
    const use = new Destination();
    const delivery = { retry: QUICK_RETRY, spool: spoolAfter ? spool : undefined };
    writer.configure((options) => void (options.listeners.remote = { use, delivery }));
    await until(() => use.marks.length);
    expect(gaps(use)).toMatchObject([{ count: stats().dropped }]);
  });

  test('waits in the spool as one file through restarts, and is then sent once', async () => {
    const spool = { path: tempFolder(), size: 4096 };
    let dropped = 0;
    for (let run = 0; run < 3; run++) {
      const { writer, log, stats } = queueTo(new Destination().down(), { spool });
      log(numbers(0, 100));
      await writer.close();
      dropped += stats().dropped;
    }
    expect(filesIn(spool.path, '.json')).toHaveLength(1);
    const to = new Destination();
    await queueTo(to, { spool }).writer.close();
    await queueTo(to, { spool }).writer.close();
    expect(gaps(to)).toMatchObject([{ count: dropped }]);
    expect(to.messages).toHaveLength(300 - dropped);
  });

  test('is on disk during an outage, for the case that the process is killed', async () => {
    const spool = { path: tempFolder(), size: 4096 };
    const to = new Destination().down();
    const { writer, log, stats } = queueTo(to, { spool, retry: { min: '1h' } });
    log(numbers(0, 100));
    const file = await until(() => filesIn(spool.path, '.json')[0]);
    expect(JSON.parse(readFileSync(file!, 'utf8'))).toMatchObject({ count: stats().dropped });
    to.up();
    await writer.flush();
    expect(gaps(to)).toMatchObject([{ count: stats().dropped }]);
    expect(filesIn(spool.path, '.json')).toEqual([]);
  });

  test.each(['{"count":', '{"count":1,"from":1e99,"to":1,"reason":""}', '['.repeat(5000)])(
    'is reported, and stops nothing, if its file is damaged (%#)',
    async (text) => {
      const spool = { path: tempFolder(), size: 4096 };
      const first = queueTo(new Destination().down(), { spool });
      first.log(numbers(0, 100));
      await first.writer.close();
      writeFileSync(filesIn(spool.path, '.json')[0]!, text);
      const to = new Destination();
      const { writer, reported } = queueTo(to, { spool });
      await writer.close();
      expect(reported()).toContain('could not read what an earlier process had dropped');
      expect(to.messages).toHaveLength(first.stats().queued);
    },
  );
});
