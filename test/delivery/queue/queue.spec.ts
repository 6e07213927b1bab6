import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { createLogWriter } from '../../../lib/config/create-log-writer.js';
import { jsonLineWithId } from '../../../lib/core/entry/json-line.js';
import { DeliveryError, isDeliveryError } from '../../../lib/core/sinks/delivery-error.js';
import { DEFAULT_DELIVERY } from '../../../lib/delivery/options.js';
import { Backoff } from '../../../lib/delivery/queue/backoff.js';
import { Tracer } from '../../../lib/tracing/tracer.js';
import { tempFolder } from '../../support/temp.js';
import { until } from '../../support/until.js';
import { Destination, foreignEntries, LONG, numbers, queueTo, writerWith } from '../harness.js';

const refuse = (kind: 'rejected' | 'too-large') => {
  throw new DeliveryError('no', { kind });
};

describe.each([
  ['in memory', () => ({})],
  ['with a spool', () => ({ spool: tempFolder() })],
])('a queue %s', (_name, storage) => {
  const open = (destination: Destination, delivery = {}) =>
    queueTo(destination, { ...storage(), ...delivery });

  test('sends a full batch at once, never within the call, and lets a partial one wait', async () => {
    const to = new Destination();
    const { writer, log, stats } = open(to, { batch: { entries: 3, interval: '1h' } });
    log(numbers(0, 2));
    await nextTurn();
    await nextTurn();
    log(numbers(2, 7));
    expect(to.attempts).toEqual([]);
    await until(() => stats().written === 6);
    expect(stats()).toEqual({ accepted: 7, written: 6, dropped: 0, queued: 1 });
    expect(await writer.flush()).toEqual({ complete: true, pending: 0 });
    expect(to.attempts).toEqual([numbers(0, 3), numbers(3, 6), ['6']]);
  });

  test('sends a partial batch after its interval, as plain entries', async () => {
    const to = new Destination();
    open(to, { batch: { interval: 5 } }).writer.info('alone', { a: 1 });
    await until(() => to.received.length);
    expect({ ...to.received[0] }).toMatchObject({ message: 'alone', properties: { a: 1 } });
  });

  test('keeps a batch within its size in bytes, and sends a larger entry alone', async () => {
    const to = new Destination();
    const { writer, log } = open(to, { batch: { size: 1500 } });
    log([...numbers(0, 5).map((n) => n + '€'.repeat(150)), 'x'.repeat(3000), 'last']);
    await writer.flush();
    expect(to.attempts.map((batch) => batch.length)).toEqual([2, 2, 1, 1, 1]);
    const firstBatch = to.received.slice(0, 2).map(jsonLineWithId).join('\n');
    expect(Buffer.byteLength(firstBatch)).toBeLessThan(1500);
  });

  test('with spacing, sends the first entry at once and folds the rest', async () => {
    const to = new Destination();
    const { writer, log, stats } = open(to, { batch: { interval: 0, spacing: '1h' } });
    log(['first']);
    await until(() => stats().written === 1);
    for (const message of numbers(0, 5)) await nextTurn(log([message]));
    await writer.flush();
    expect(to.attempts).toEqual([['first'], numbers(0, 5)]);
  });

  test('delivers the backlog of an outage in order, and reports the outage once', async () => {
    const to = new Destination().down();
    const { writer, log, failures, reported } = open(to, { batch: { entries: 10 } });
    log(numbers(0, 50));
    await until(() => to.attempts.length >= 3);
    log(numbers(50, 100));
    to.up();
    await writer.flush();
    expect(to.messages).toEqual(numbers(0, 100));
    expect(failures).toHaveLength(1);
    expect(reported()).toContain('will try again: it is down');
  });

  test('is not wedged by a send that throws at once, throws nothing, or ignores its signal', async () => {
    const to = new Destination();
    const faults = [
      () => JSON.parse('{'),
      () => Promise.reject(undefined),
      () => new Promise(() => undefined),
    ];
    to.behave = () => faults.shift()?.();
    const { writer, log, stats } = open(to, { timeout: 20 });
    log(['kept']);
    await writer.flush();
    expect(to.signals.map((signal) => signal.aborted)).toEqual([false, false, true, false]);
    expect(stats()).toEqual({ accepted: 1, written: 1, dropped: 0, queued: 0 });
  });

  test('tries smaller batches when large ones keep timing out', async () => {
    const to = new Destination();
    to.behave = (batch) => batch.length > 4 && new Promise(() => undefined);
    const { writer, log } = open(to, { timeout: 5 });
    log(numbers(0, 16));
    await writer.flush();
    expect(to.messages).toEqual(numbers(0, 16));
  });

  test('drops only the entries that are refused alone, and names one in the report', async () => {
    const to = new Destination();
    const bad = ['7', '8', '150'];
    to.behave = (batch) => batch.some((each) => bad.includes(each)) && refuse('rejected');
    const { writer, log, stats, failures } = open(to);
    log(numbers(0, 200));
    await writer.flush();
    expect(to.messages).toEqual(numbers(0, 200).filter((each) => !bad.includes(each)));
    expect(stats()).toEqual({ accepted: 200, written: 197, dropped: 3, queued: 0 });
    expect(failures[0]?.properties).toMatchObject({ entry: { message: '7' } });
    expect(to.attempts.length).toBeLessThan(50);
  });

  test('remembers the size that a destination takes', async () => {
    const to = new Destination();
    to.behave = (batch) => batch.length > 40 && refuse('too-large');
    const { writer, log } = open(to);
    log(numbers(0, 1000));
    await writer.flush();
    expect(to.messages).toEqual(numbers(0, 1000));
    expect(to.attempts.filter((batch) => batch.length > 40).length).toBeLessThan(8);
  });

  test('flush cuts a backoff short, but not a wait that the destination asked for', async () => {
    const to = new Destination().down();
    const { writer, log } = open(to, { batch: { interval: 0 }, retry: { min: '1h' } });
    log(['a']);
    await until(() => to.attempts.length === 1);
    to.up();
    expect(await writer.flush()).toEqual({ complete: true, pending: 0 });

    to.behave = () => Promise.reject(new DeliveryError('busy', { retryAfterMs: 600_000 }));
    log(['b']);
    await until(() => to.attempts.length === 3);
    expect(await writer.flush(20)).toEqual({ complete: false, pending: 1 });
    expect(to.attempts).toHaveLength(3);
  });

  test('flush waits for the acknowledgement, but not for entries logged after it', async () => {
    const to = new Destination();
    const release = to.hold();
    const { writer, log, stats } = open(to);
    log(['before']);
    expect(await writer.flush(10)).toEqual({ complete: false, pending: 1 });
    const flushed = writer.flush();
    await until(() => to.attempts.length === 1);
    to.hang();
    log(['after']);
    release();
    expect(await flushed).toEqual({ complete: true, pending: 0 });
    expect(stats()).toMatchObject({ written: 1, queued: 1 });
  });

  test('sends outside the activity, and keeps what its client logs out of the queue', async () => {
    const to = new Destination();
    const { writer } = open(to);
    const tracer = new Tracer(writer);
    const activities: unknown[] = [];
    to.behave = async () => {
      await nextTurn();
      activities.push(tracer.activityId);
      writer.info('from the client');
    };
    await tracer.trace('Work', () => writer.flush());
    await writer.flush();
    expect(new Set(activities)).toEqual(new Set([undefined]));
    expect(to.messages).not.toContain('from the client');
  });

  test('accounts for every entry, and sends none twice, under any mix of faults', async () => {
    const step = fc.constantFrom('ok', 'ok', 'retry', 'rejected', 'too-large');
    const drop = fc.constantFrom('oldest', 'newest');
    const property = fc.asyncProperty(
      fc.array(step, { maxLength: 15 }),
      drop,
      async (steps, drop) => {
        const to = new Destination();
        const refusals = steps.filter((kind) => kind === 'rejected' || kind === 'too-large').length;
        to.behave = async () => {
          const kind = steps.shift() ?? 'ok';
          await nextTurn();
          if (kind !== 'ok') throw new DeliveryError(kind, { kind });
        };
        const { spool } = storage() as { spool?: string };
        const { writer, log, stats } = queueTo(to, {
          batch: { entries: 8, interval: 0 },
          queue: { entries: 25, drop },
          spool: spool && { path: spool, size: 4096 },
        });
        for (let count = 0; count < 120; count += 6) {
          log(numbers(count, count + 6));
          await nextTurn();
          expect(stats().accepted).toBe(count + 6);
          expect(stats().written).toBeLessThanOrEqual(to.received.length);
        }
        await writer.close();
        expect(stats().accepted).toBe(120);
        const sent = to.messages.map(Number);
        expect(new Set(sent).size).toBe(sent.length);
        // Only an entry that follows a refusal can be early.
        const early = sent.filter((number, index) => number > (sent[index + 1] ?? Infinity));
        expect(early.length).toBeLessThanOrEqual(refusals);
      },
    );
    await fc.assert(property, { seed: 5, numRuns: 15 });
  });
});

describe('the bound on memory', () => {
  test.each([
    ['oldest', numbers(90, 100)],
    ['newest', numbers(0, 10)],
  ] as const)('drops the %s entries, and reports their number once', async (drop, kept) => {
    const to = new Destination();
    const { writer, log, stats, failures } = queueTo(to, { queue: { entries: 10, drop } });
    log(numbers(0, 100));
    expect(stats()).toEqual({ accepted: 100, written: 0, dropped: 90, queued: 10 });
    await until(() => failures.length);
    await writer.flush();
    expect(to.messages).toEqual(kept);
    expect(failures.map((each) => each.message)).toEqual([
      'listener "remote": dropped 90 entries because the queue was full (90 in all)',
    ]);
  });

  test('gives back a long backlog as it was logged, in order with ingested entries', async () => {
    const to = new Destination();
    const { writer, log, stats } = queueTo(to, { queue: { entries: 6000 } });
    const started = Date.now();
    log(numbers(0, 12_000));
    writer.error('é😀\n', new Error('boom'), { n: 1 });
    await until(() => stats().written);
    await writer.ingest(foreignEntries(['ingested']));
    expect(to.messages).toEqual([...numbers(6001, 12_000), 'é😀\n', 'ingested']);
    expect(to.received.at(-2)).toMatchObject({ error: { message: 'boom' }, properties: { n: 1 } });
    expect(to.received.at(-2)?.time).toBeGreaterThanOrEqual(started);
    expect(stats()).toEqual({ accepted: 12_002, written: 6001, dropped: 6001, queued: 0 });
  });

  test('counts all of a long backlog as pending', async () => {
    const { writer, log, stats } = queueTo(new Destination().hang());
    log(numbers(0, 6000));
    const flushed = writer.flush(0);
    log(['later']);
    expect(await flushed).toEqual({ complete: false, pending: 6000 });
    await writer.close(0);
    expect(stats()).toEqual({ accepted: 6001, written: 0, dropped: 6001, queued: 0 });
  });

  test('counts bytes too, and makes no room for an entry that can never fit', () => {
    const { log, stats } = queueTo(new Destination(), { queue: { size: 10_000 } });
    log(numbers(0, 10).map(() => 'x'.repeat(3000)));
    log(['x'.repeat(20_000)]);
    expect(stats()).toMatchObject({ dropped: 8, queued: 3 });
  });
});

describe('closing a queue in memory', () => {
  test('drains it, and closes the listener once', async () => {
    const to = new Destination();
    const { writer, log } = queueTo(to);
    log(numbers(0, 1200));
    expect(await writer.close()).toEqual({ complete: true, pending: 0 });
    await writer.close();
    expect([to.messages, to.closed]).toEqual([numbers(0, 1200), 1]);
  });

  test('aborts at the deadline, and counts the rest and what comes later', async () => {
    const to = new Destination().hang();
    const { writer, log, stats, reported } = queueTo(to);
    log(numbers(0, 3));
    await until(() => to.attempts.length);
    expect(await writer.close(5)).toEqual({ complete: false, pending: 3 });
    expect(to.signals[0]?.aborted).toBe(true);
    expect(reported()).toContain('dropped 3 entries because the listener was closed before');
    log(['late']);
    await until(() => reported().includes('dropped 1 entry because the listener was closed'));
    expect(stats()).toEqual({ accepted: 4, written: 0, dropped: 4, queued: 0 });
  });
});

describe('ingest without a spool', () => {
  const failureOf = (ingesting: Promise<void>) =>
    ingesting.then(
      () => undefined,
      (error: Error) => error.cause,
    );

  test('resolves only on the acknowledgement, and retries a brief failure', async () => {
    const to = new Destination();
    to.behave = () => to.attempts.length === 1 && JSON.parse('{');
    const { writer, stats } = queueTo(to, { batch: { interval: '1h' } });
    await writer.ingest(foreignEntries(['a', 'b']));
    expect(to.received.map((entry) => entry.id)).toEqual(['id-a', 'id-b']);
    expect(stats()).toEqual({ accepted: 2, written: 2, dropped: 0, queued: 0 });
  });

  test.each(['down', 'hang'] as const)('leaves no copies behind on %s', async (fault) => {
    const to = new Destination()[fault]();
    const { writer, log, stats } = queueTo(to, { timeout: 20 });
    log(['own']);
    for (let retry = 0; retry < 3; retry++) {
      const failure = await failureOf(writer.ingest(foreignEntries(['a'])));
      expect(isDeliveryError(failure) && failure.kind).toBe('retry');
    }
    expect(stats()).toEqual({ accepted: 1, written: 0, dropped: 0, queued: 1 });
    to.up();
    await writer.flush();
    await writer.ingest(foreignEntries(['a']));
    expect(to.messages).toEqual(['own', 'a']);
  });

  test('says at once when to come back, if the next attempt is far off', async () => {
    const to = new Destination().down();
    const { writer, log, failures } = queueTo(to, { retry: { min: '1h' } });
    log(['own']);
    await until(() => failures.length);
    const failure = (await failureOf(writer.ingest(foreignEntries(['a'])))) as DeliveryError;
    expect(failure.retryAfterMs).toBeGreaterThan(LONG);
  });

  test('tells a refusal for good, and delivers the other entries', async () => {
    const to = new Destination();
    to.behave = (batch) => batch.includes('bad') && refuse('rejected');
    const ingesting = queueTo(to).writer.ingest(foreignEntries(['a', 'bad', 'b']));
    expect(await failureOf(ingesting)).toMatchObject({ kind: 'rejected' });
    expect(to.messages).toEqual(['a', 'b']);
  });

  test('rejects rather than drops, and is not pushed out by later entries', async () => {
    const to = new Destination();
    const { writer, log } = queueTo(to, { queue: { entries: 3 } });
    const first = writer.ingest(foreignEntries(['a', 'b']));
    const noRoom = failureOf(writer.ingest(foreignEntries(['c', 'd'])));
    const neverRoom = failureOf(writer.ingest(foreignEntries(numbers(0, 4))));
    log(['fits', 'does not']);
    expect(await noRoom).toMatchObject({ kind: 'retry' });
    expect(await neverRoom).toMatchObject({ kind: 'too-large' });
    await first;
    expect(to.messages).toEqual(['a', 'b', 'fits']);
  });

  test('rejects when the queue closes, and afterwards', async () => {
    const { writer } = queueTo(new Destination().hang());
    const waiting = failureOf(writer.ingest(foreignEntries(['a'])));
    await writer.close(0);
    expect(await waiting).toMatchObject({ kind: 'retry' });
    await expect(writer.ingest(foreignEntries(['b']))).rejects.toThrow('closed');
  });
});

describe('settings', () => {
  test("a listener's defaults give way to the user's, setting by setting", async () => {
    const deliveryDefaults = { batch: { entries: 2 }, queue: { entries: 3 } };
    const to = Object.assign(new Destination(), { deliveryDefaults });
    const { writer, log } = queueTo(to, { batch: { interval: '1h' }, queue: { entries: 5 } });
    log(numbers(0, 5));
    await writer.flush();
    expect(to.attempts).toEqual([['0', '1'], ['2', '3'], ['4']]);
  });

  test('a bad one is named with its path', () => {
    expect(() => queueTo(new Destination(), { batch: { size: '10 meg' } })).toThrow(
      'listeners.remote.delivery.batch.size: "10 meg" is not a size',
    );
    const use = Object.assign(new Destination(), { deliveryDefaults: { timeout: 'soon' } });
    expect(() => writerWith({ use })).toThrow('deliveryDefaults.timeout: "soon"');
  });

  test('the backoff doubles up to its cap, less a random part', () => {
    const backoff = new Backoff({ ...DEFAULT_DELIVERY, retryMinMs: 1e6, retryMaxMs: 8e6 });
    for (const full of [1e6, 2e6, 4e6, 8e6, 8e6]) {
      const before = performance.now();
      backoff.fail(undefined, false);
      expect(backoff.dueAt - before).toBeGreaterThanOrEqual(full / 2);
      expect(backoff.dueAt - performance.now()).toBeLessThanOrEqual(full);
    }
  });

  test('an error from another copy of the package steers the queue too', () => {
    const brand = Symbol.for('nestjs-logwright.DeliveryError');
    expect(isDeliveryError(Object.assign(new Error('x'), { [brand]: true }))).toBe(true);
    expect(isDeliveryError(Object.assign(new Error('x'), { kind: 'rejected' }))).toBe(false);
  });
});

test('a mock that has every member is not taken for a built-in listener', async () => {
  const got: unknown[] = [];
  const known = {
    send: async (entries: unknown[]) => void got.push(...entries),
    write: undefined,
    deliveryDefaults: undefined,
    destination: undefined,
  };
  const use = new Proxy(known, {
    get: (target, key) => (key in target ? Reflect.get(target, key) : () => {}),
  });
  const writer = createLogWriter({ listeners: { out: { use: use as never } } });
  writer.info('a', { n: 1 });
  await writer.close();
  expect(got.map((entry) => ({ ...(entry as object) }))).toMatchObject([{ properties: { n: 1 } }]);
});
