import { describe, expect, jest, test } from '@jest/globals';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { LogEntry } from '../../../lib/core/entry/entry.js';
import { DeliveryError, type DeliveryErrorKind } from '../../../lib/core/sinks/delivery-error.js';
import { TEST_MESSAGE } from '../../../lib/core/sinks/test-entry.js';
import type { DeliveryOptions } from '../../../lib/delivery/options.js';
import { PartlyRefusedError } from '../../../lib/delivery/partly-refused.js';
import { tempFolder } from '../../support/temp.js';
import { until } from '../../support/until.js';
import {
  Destination,
  foreignEntries,
  later,
  numbers,
  queueTo,
  QUICK_RETRY,
  startServer,
  writerWith,
} from '../harness.js';

const HOURLY = { min: '1h' };
const COMPLETE = { complete: true, pending: 0 };
const bad = (count: number) => numbers(0, count).map((n) => `bad ${n}`);

function refusing(test: (message: string) => boolean, kind: DeliveryErrorKind = 'rejected') {
  const to = new Destination();
  to.behave = (batch) => batch.some(test) && Promise.reject(new DeliveryError('no', { kind }));
  return to;
}

const refusingBad = () => refusing((message) => message.startsWith('bad'));

/**
 * Lets the two seconds of probing in order pass at the 30th attempt. On the real clock, chance and
 * load would decide how many attempts fit in them, and so how the search goes on.
 */
function lateAtAttempt30(to: Destination) {
  const now = performance.now.bind(performance);
  const clock = jest.spyOn(performance, 'now');
  clock.mockImplementation(() => now() + (to.attempts.length >= 30 ? 2001 : 0));
  later(() => clock.mockRestore());
  return to;
}

async function turns(count: number) {
  for (let turn = 0; turn < count; turn++) await nextTurn();
}

describe.each([
  ['in memory', () => ({})],
  ['with a spool', () => ({ spool: tempFolder() })],
])('a queue %s', (_name, storage) => {
  const open = (to: Destination, delivery: DeliveryOptions = {}) =>
    queueTo(to, { ...storage(), ...delivery });

  test.each([
    ['rejected', 500],
    ['too-large', 500],
    ['rejected', 1],
  ] as const)('keeps all and pauses when all is %s, in batches of %i', async (kind, entries) => {
    const to = refusing(() => true, kind);
    const { writer, log, stats, reported } = open(to, { retry: HOURLY, batch: { entries } });
    log(numbers(0, 1000));
    await until(() => reported().includes('has refused all that was tried: no'));
    log(numbers(1000, 1010));
    await turns(20);
    expect(to.attempts.length).toBeLessThanOrEqual(5);
    expect(stats()).toEqual({ accepted: 1010, written: 0, dropped: 0, queued: 1010 });
    const { length } = to.attempts;
    to.up();
    expect(await writer.flush()).toEqual(COMPLETE);
    expect([to.messages, to.marks]).toEqual([numbers(0, 1010), []]);
    expect(to.attempts.length - length).toBeLessThanOrEqual(1 + Math.ceil(1009 / entries));
  });

  test('drops nothing however long all is refused', async () => {
    const to = refusing(() => true);
    const { log, stats } = open(to, { retry: { min: 1, max: 1 } });
    log(numbers(0, 20));
    await until(() => to.attempts.length > 150);
    expect(stats()).toMatchObject({ dropped: 0, queued: 20 });
  });

  test('keeps all when an answer names every entry as refused', async () => {
    const to = new Destination();
    to.behave = (batch) =>
      Promise.reject(
        new PartlyRefusedError(new Map(batch.map((_, at) => [at, new Error('blocked')]))),
      );
    const { log, stats, reported } = open(to, { retry: HOURLY });
    log(numbers(0, 20));
    await until(() => reported().includes('all that was tried: blocked'));
    expect(stats()).toMatchObject({ dropped: 0, queued: 20 });
  });

  test('holds a lone bad entry, and drops it as soon as a later one is taken', async () => {
    const to = refusingBad();
    const { writer, log, stats, failures } = open(to, { retry: HOURLY });
    log(['good']);
    await writer.flush();
    log(['bad']);
    await until(() => failures.length);
    expect(stats()).toMatchObject({ dropped: 0, queued: 1 });
    log(['later']);
    await until(() => stats().queued === 0);
    expect(to.messages).toEqual(['good', 'later']);
    expect(failures.at(-1)?.properties).toMatchObject({ entry: { message: 'bad' } });
  });

  test('sends a test entry only for a caller that waits, and after a second refusal', async () => {
    const to = refusingBad();
    const { writer, log, stats } = open(to);
    log(['bad']);
    await until(() => to.attempts.length > 5);
    expect(new Set(to.attempts.flat())).toEqual(new Set(['bad']));
    expect(await writer.flush()).toEqual(COMPLETE);
    expect(to.attempts.flat().slice(-3, -1)).toEqual([TEST_MESSAGE, 'bad']);
    expect(stats()).toEqual({ accepted: 1, written: 0, dropped: 1, queued: 0 });
  });

  test('keeps a lone entry if the destination recovers just before the test entry', async () => {
    const to = refusing(() => to.attempts.length <= 2);
    const { writer, log } = open(to);
    log(['good']);
    expect(await writer.flush()).toEqual(COMPLETE);
    expect(to.attempts.flat()).toEqual(['good', 'good', TEST_MESSAGE, 'good']);
    expect([to.messages, to.marks]).toEqual([['good'], []]);
  });

  test('drops a bad last entry at once if the rest of its batch was taken', async () => {
    const to = refusingBad();
    const { writer, log, stats } = open(to, { retry: HOURLY });
    log([...numbers(0, 9), 'bad']);
    expect(await writer.flush()).toEqual(COMPLETE);
    expect(stats()).toEqual({ accepted: 10, written: 9, dropped: 1, queued: 0 });
  });

  test.each([500, 1])('gets past bad entries at the head, in batches of %i', async (entries) => {
    const to = refusingBad();
    const { writer, log, stats } = open(to, { batch: { entries } });
    log([...bad(5), ...numbers(0, 20)]);
    expect(await writer.flush()).toEqual(COMPLETE);
    expect(to.messages).toEqual(numbers(0, 20));
    expect(stats()).toEqual({ accepted: 25, written: 20, dropped: 5, queued: 0 });
  });

  test('gets past a long run of bad entries by sending the newest early', async () => {
    const to = lateAtAttempt30(refusingBad());
    const { writer, log, stats } = open(to, { retry: QUICK_RETRY });
    log([...bad(1000), ...numbers(0, 6000)]);
    expect(await writer.flush()).toEqual(COMPLETE);
    const early = to.messages.indexOf('0');
    expect(early).toBeLessThanOrEqual(12);
    const newest = numbers(6000 - early, 6000).reverse();
    expect(to.messages).toEqual([...newest, ...numbers(0, 6000 - early)]);
    expect(stats()).toEqual({ accepted: 7000, written: 6000, dropped: 1000, queued: 0 });
    expect(to.attempts.length).toBeLessThan(2200);
  });

  test('clears a long run of bad entries with one good one behind it, while nobody waits', async () => {
    const to = lateAtAttempt30(refusingBad());
    const { log, stats } = open(to, { retry: QUICK_RETRY });
    log([...bad(300), 'good']);
    await until(() => stats().queued === 0);
    expect(to.messages).toEqual(['good']);
    expect(to.attempts.flat().filter((each) => each === TEST_MESSAGE).length).toBeLessThan(12);
  });

  test('clears a run of bad entries with later ones if test entries are refused too', async () => {
    const to = refusing((message) => message.startsWith('bad') || message === TEST_MESSAGE);
    const { writer, log, stats } = open(to);
    log([...bad(40), ...numbers(0, 10)]);
    expect(await writer.flush()).toEqual(COMPLETE);
    expect([to.messages, stats().dropped]).toEqual([numbers(0, 10), 40]);
  });

  test('needs no pause where most entries are bad', async () => {
    const to = refusingBad();
    const { log, stats } = open(to, { retry: HOURLY });
    log(numbers(0, 30).flatMap((n) => [...bad(Math.min(Number(n), 8)), n]));
    await until(() => stats().queued === 0);
    expect(to.messages).toEqual(numbers(0, 30));
  });

  test('drops no good entry, at whatever step of a split it begins to refuse all', async () => {
    for (let step = 0; step < 16; step++) {
      let broken = true;
      const to = refusing((each) => each === '21' || (broken && to.attempts.length > step));
      const { writer, log, stats, failures } = open(to, { retry: HOURLY });
      log(numbers(0, 40));
      await until(() => stats().queued === 0 || failures.some((each) => /try/.test(each.message)));
      expect(to.attempts.length).toBeLessThanOrEqual(step + 8);
      broken = false;
      expect(await writer.flush()).toEqual(COMPLETE);
      expect(to.messages.toSorted()).toEqual(numbers(0, 40).toSpliced(21, 1).sort());
    }
  });

  test('sends a suspect after all, once, if the destination recovers just before the probe', async () => {
    const to = refusing(() => to.attempts.length === 1);
    const { writer, log, stats } = open(to, { batch: { entries: 1 } });
    log(numbers(0, 3));
    await writer.flush();
    expect(to.messages).toEqual(['1', '0', '2']);
    expect(stats()).toEqual({ accepted: 3, written: 3, dropped: 0, queued: 0 });
  });

  test('does not repeat an entry that was sent early when the listener is replaced', async () => {
    const delivery = { ...storage(), retry: QUICK_RETRY };
    const old = refusingBad();
    const { behave } = old;
    old.behave = (batch) =>
      old.received.length ? Promise.reject(new Error('down')) : behave(batch);
    const { writer, log } = queueTo(old, delivery);
    log(['bad', '0', '1']);
    await until(() => old.received.length);
    const use = refusingBad();
    writer.configure((options) => void (options.listeners.remote = { use, delivery }));
    expect(await writer.flush()).toEqual(COMPLETE);
    expect([old.messages, use.messages]).toEqual([['0'], ['1']]);
  });

  test('waits as long as a refusal asks', async () => {
    const to = new Destination();
    const refusal = new DeliveryError('no', { kind: 'rejected', retryAfterMs: 600_000 });
    to.behave = () => Promise.reject(refusal);
    const { writer, log } = open(to);
    log(numbers(0, 10));
    await until(() => to.attempts.length);
    expect(await writer.flush(20)).toEqual({ complete: false, pending: 10 });
    expect(to.attempts).toHaveLength(1);
  });

  test('keeps the backlog while a proxy answers 400 to every request', async () => {
    const server = await startServer();
    server.answerWith(400);
    const delivery = { ...storage(), retry: HOURLY };
    const { writer, log, stats, reported } = writerWith({
      type: 'http',
      url: server.url,
      delivery,
    });
    log(numbers(0, 50));
    await until(() => reported().includes('answered 400'));
    expect(server.requests.length).toBeLessThanOrEqual(5);
    expect(stats()).toMatchObject({ dropped: 0, queued: 50 });
    server.answerWith(200);
    await writer.flush();
    expect(server.messages()).toEqual(numbers(0, 50));
  });
});

describe('a queue that is full of bad entries and drops the newest', () => {
  test('is cleared once the destination takes the mark of a dropped entry', async () => {
    const to = refusingBad();
    const { writer, log, stats, failures } = queueTo(to, { queue: { entries: 2, drop: 'newest' } });
    log(bad(2));
    await until(() => failures.length);
    log(['no room']);
    await until(() => stats().queued === 0);
    log(['good']);
    await writer.flush();
    expect(to.messages).toEqual(['good']);
  });
});

describe('closing while entries are refused', () => {
  test('counts them as undelivered, and one that was sent early as written', async () => {
    const to = refusingBad();
    const { behave } = to;
    to.behave = (batch) => (to.received.length ? Promise.reject(new Error('down')) : behave(batch));
    const { writer, log, stats, reported } = queueTo(to);
    log(['bad', '0', '1']);
    await until(() => to.received.length);
    await writer.close(0);
    expect(stats()).toEqual({ accepted: 3, written: 1, dropped: 2, queued: 0 });
    expect(reported()).toContain('dropped 2 entries because the listener was closed');
  });

  test('leaves all in a spool, through several starts', async () => {
    const spool = tempFolder();
    for (let run = 0; run < 3; run++) {
      const to = refusing(() => true);
      const { writer, log } = queueTo(to, { spool });
      log(numbers(run * 20, run * 20 + 20));
      expect(await writer.close()).toEqual({ complete: false, pending: run * 20 + 20 });
      expect(to.attempts.length).toBeLessThanOrEqual(10);
    }
    const to = new Destination();
    await queueTo(to, { spool }).writer.close();
    expect(to.messages).toEqual(numbers(0, 60));
  });

  test('pauses again soon after one stray success far down the backlog', async () => {
    const to = refusing((message) => message !== '999');
    const { writer, log, stats } = queueTo(to, { spool: tempFolder(), retry: HOURLY });
    log(numbers(0, 1000));
    await writer.close();
    expect([to.messages, stats().dropped]).toEqual([['999'], 3]);
    expect(to.attempts.length).toBeLessThan(30);
  });

  test('lets a short-lived process get past the bad entries that the last one left', async () => {
    const spool = tempFolder();
    const to = refusingBad();
    for (const messages of [bad(30), numbers(0, 3)]) {
      const { writer, log } = queueTo(to, { spool, retry: HOURLY });
      log(messages);
      await writer.close();
    }
    expect(to.messages.toSorted()).toEqual(numbers(0, 3));
    expect(await queueTo(to, { spool }).writer.close()).toEqual(COMPLETE);
  });
});

describe('a queue that sends to the ingest of another, as to a collector', () => {
  test.each([
    ['among good ones', ['0', '1', 'bad', '2', '3'], []],
    ['before any good one', ['bad'], numbers(0, 4)],
  ])('is not blocked by a bad entry %s', async (_, first, later) => {
    const store = refusingBad();
    const { writer: collector, failures } = queueTo(store);
    const send = (entries: readonly LogEntry[]) => collector.ingest(entries);
    const { writer, log } = writerWith({
      use: { send },
      delivery: { retry: QUICK_RETRY },
    });
    log(first);
    await until(() => failures.length);
    log(later);
    expect(await writer.flush()).toEqual(COMPLETE);
    expect([...new Set(store.messages)]).toEqual(numbers(0, 4));
  });
});

describe('ingest without a spool', () => {
  test('is told to call again while all is refused, and leaves no copy', async () => {
    const to = refusing(() => true);
    const { writer, stats } = queueTo(to);
    for (let call = 0; call < 3; call++) {
      const ingesting = writer.ingest(foreignEntries(numbers(0, 10)));
      await expect(ingesting).rejects.toMatchObject({ kind: 'retry' });
    }
    expect(stats().accepted).toBe(0);
    to.up();
    await writer.ingest(foreignEntries(numbers(0, 10)));
    expect(to.messages).toEqual(numbers(0, 10));
  });

  test('hears that a lone entry is refused for good once another call has got through', async () => {
    const to = refusingBad();
    const { writer } = queueTo(to, { retry: HOURLY });
    await expect(writer.ingest(foreignEntries(['bad']))).rejects.toMatchObject({ kind: 'retry' });
    await writer.ingest(foreignEntries(['good']));
    await expect(writer.ingest(foreignEntries(['bad']))).rejects.toMatchObject({
      kind: 'rejected',
    });
    expect(to.messages).toEqual(['good']);
  });

  test.each([5, 12, 40])('sends and counts once what precedes %i bad entries', async (count) => {
    const to = refusingBad();
    const { writer, stats } = queueTo(to);
    const entries = foreignEntries([
      ...numbers(0, 100),
      ...numbers(0, count).map((n) => `bad${n}`),
    ]);
    await until(() => writer.ingest(entries).catch((error) => error.kind === 'rejected'));
    expect(to.messages).toEqual(numbers(0, 100));
    expect(stats()).toEqual({ accepted: 100 + count, written: 100, dropped: count, queued: 0 });
  });

  test('does not repeat the batches that were taken before an outage', async () => {
    const to = new Destination();
    to.behave = () => to.received.length > 0 && Promise.reject(new Error('down'));
    const { writer } = queueTo(to, { batch: { entries: 4 } });
    const entries = foreignEntries(numbers(0, 10));
    await expect(writer.ingest(entries)).rejects.toMatchObject({ kind: 'retry' });
    to.up();
    await writer.ingest(entries);
    expect(to.messages).toEqual(numbers(0, 10));
  });

  test('gets past a run of bad entries over several calls', async () => {
    const to = refusingBad();
    const { writer, stats } = queueTo(to);
    const entries = foreignEntries([...numbers(0, 12).map((n) => `bad${n}`), 'good']);
    await until(() => writer.ingest(entries).catch((error) => error.kind === 'rejected'));
    expect(to.messages).toEqual(['good']);
    expect(stats()).toEqual({ accepted: 13, written: 1, dropped: 12, queued: 0 });
  });
});
