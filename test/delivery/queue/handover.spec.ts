import { describe, expect, test } from '@jest/globals';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { LogWriter } from '../../../lib/core/writer/log-writer.js';
import type { DeliveryOptions } from '../../../lib/delivery/options.js';
import { tempFolder } from '../../support/temp.js';
import { until } from '../../support/until.js';
import { Destination, foreignEntries, LONG, numbers, queueTo, QUICK_RETRY } from '../harness.js';

function replace(writer: LogWriter, use: Destination, settings: DeliveryOptions = {}) {
  const delivery = { retry: QUICK_RETRY, timeout: LONG, ...settings };
  writer.configure((options) => void (options.listeners.remote = { use, delivery }));
  return use;
}

describe('a queue whose listener is replaced', () => {
  test('goes on to the successor in order, and the old listener is closed', async () => {
    const old = new Destination().down();
    const { writer, log, stats } = queueTo(old);
    log(numbers(0, 6000));
    await until(() => old.attempts.length);
    const next = replace(writer, new Destination());
    log(numbers(6000, 6010));
    expect(await writer.flush()).toEqual({ complete: true, pending: 0 });
    expect(next.messages).toEqual(numbers(0, 6010));
    expect(stats()).toEqual({ accepted: 6010, written: 6010, dropped: 0, queued: 0 });
    expect(old.closed).toBe(1);
  });

  test('lets the batch under way finish first, so that nothing is sent twice', async () => {
    const old = new Destination();
    const answer = old.hold();
    const { writer, log } = queueTo(old, { batch: { entries: 2 } });
    log(numbers(0, 5));
    await until(() => old.attempts.length);
    const next = replace(writer, new Destination());
    log(['5']);
    const flushed = writer.flush();
    await nextTurn();
    answer();
    expect(await flushed).toEqual({ complete: true, pending: 0 });
    expect([old.messages, next.messages]).toEqual([numbers(0, 2), numbers(2, 6)]);
  });

  test('is counted by a flush whose deadline comes just before the handover', async () => {
    const old = new Destination();
    const answer = old.hold();
    const { writer, log } = queueTo(old, { batch: { entries: 1 } });
    log(numbers(0, 3));
    await until(() => old.attempts.length);
    replace(writer, new Destination().down());
    const flushed = writer.flush(0);
    setTimeout(answer, 1);
    expect(await flushed).toMatchObject({ complete: false });
  });

  test('keeps order and counts through 100 changes under load', async () => {
    const to = new Destination();
    to.behave = async () => {
      await nextTurn();
      if (to.attempts.length % 3 === 0) throw new Error('a hiccup');
    };
    const { writer, log, stats } = queueTo(to);
    for (let round = 0; round < 100; round++) {
      log(numbers(round * 10, round * 10 + 10));
      replace(writer, to, { batch: { entries: 5 + round, interval: 0 } });
      expect(stats().accepted).toBe(round * 10 + 10);
      for (let turn = 0; turn < round % 4; turn++) await nextTurn();
    }
    expect(await writer.close()).toEqual({ complete: true, pending: 0 });
    expect([to.messages, to.closed]).toEqual([numbers(0, 1000), 1]);
  });

  test.each([
    ['oldest', numbers(7, 12)],
    ['newest', numbers(0, 5)],
  ] as const)('fits a smaller bound by dropping the %s', async (drop, kept) => {
    const { writer, log, stats } = queueTo(new Destination().down());
    log(numbers(0, 10));
    const next = replace(writer, new Destination(), { queue: { entries: 5, drop } });
    log(['10', '11']);
    await writer.flush();
    expect(next.messages).toEqual(kept);
    expect(stats()).toEqual({ accepted: 12, written: 5, dropped: 7, queued: 0 });
  });

  test('has each of its drops reported, also when the next queue drops as many', async () => {
    const delivery = { queue: { entries: 1 } };
    const { writer, log, stats, failures } = queueTo(new Destination().down(), delivery);
    for (let round = 0; round < 5; round++) {
      log(numbers(0, 3));
      replace(writer, new Destination().down(), delivery);
    }
    await writer.close(0);
    const counts = failures.map(({ message }) => Number(/dropped (\d+)/.exec(message)?.[1] ?? 0));
    expect(counts.reduce((sum, count) => sum + count)).toBe(15);
    expect(stats().dropped).toBe(15);
  });

  test('tells a waiting ingest to call again, and keeps no copy', async () => {
    const { writer } = queueTo(new Destination().down());
    const ingesting = writer.ingest(foreignEntries(['a']));
    const next = replace(writer, new Destination());
    await expect(ingesting).rejects.toMatchObject({ cause: { kind: 'retry' } });
    await writer.flush();
    expect(next.messages).toEqual([]);
  });

  test('does not outlast a close while its own attempt hangs', async () => {
    const old = new Destination().hang();
    const { writer, log, stats } = queueTo(old, { batch: { interval: 0 } });
    log(['a']);
    await until(() => old.attempts.length);
    replace(writer, new Destination().down());
    log(['b']);
    expect(await writer.close(0)).toEqual({ complete: false, pending: 2 });
    await until(() => old.closed, LONG / 2);
    expect(stats()).toEqual({ accepted: 2, written: 0, dropped: 2, queued: 0 });
  });

  test('goes into a spool that is added in an outage, ahead of later entries', async () => {
    const spool = tempFolder();
    const { writer, log } = queueTo(new Destination().down());
    log(numbers(0, 3));
    replace(writer, new Destination().down(), { spool });
    writer.fatal('3');
    expect(await writer.close()).toEqual({ complete: false, pending: 4 });
    const to = new Destination();
    await queueTo(to, { spool }).writer.close();
    expect(to.messages).toEqual(numbers(0, 4));
  });

  test('passes on what a failing disk had left in memory', async () => {
    const spool = join(tempFolder(), 'blocked');
    writeFileSync(spool, 'a file is in the way');
    const { writer, log, stats } = queueTo(new Destination().down(), { spool });
    log(numbers(0, 3));
    const next = replace(writer, new Destination(), { spool });
    log(['3']);
    await writer.flush();
    rmSync(spool);
    expect(next.messages).toEqual(numbers(0, 4));
    expect(stats()).toEqual({ accepted: 4, written: 4, dropped: 0, queued: 0 });
  });

  test('says where the backlog stays when the successor does not use its spool', async () => {
    const spool = tempFolder();
    const { writer, log, reported } = queueTo(new Destination().down(), { spool });
    log(['a', 'b']);
    replace(writer, new Destination());
    await writer.flush();
    expect(reported()).toContain(`left 2 entries in ${spool}`);
  });
});
