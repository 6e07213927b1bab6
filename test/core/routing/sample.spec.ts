import { describe, expect, it } from '@jest/globals';
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { createLogWriter, type LogEntry, type LoggingOptions, Tracer } from '../../../lib/index.js';
import { positionOf } from '../../../lib/core/routing/sampler.js';
import { program, run } from '../../support/child.js';
import { readJsonLines, tempFolder } from '../../support/temp.js';
import { until } from '../../support/until.js';

function open(options: LoggingOptions) {
  const entries: LogEntry[] = [];
  const writer = createLogWriter({
    ...options,
    listeners: { all: { write: (entry) => void entries.push(entry) } },
  });
  const tracer = new Tracer(writer);
  const job = (work?: () => unknown, activityId?: string, name = 'Job') =>
    tracer.trace(
      name,
      () => {
        writer.info('one');
        tracer.trace('Inner', () => writer.info('two'));
        return work?.();
      },
      { activityId },
    );
  const messages = () => entries.map(({ message }) => message);
  return { writer, tracer, entries, job, messages };
}

const numbered = (index: number) => (index + 1).toString(16).padStart(32, '0');
const idsOf = (entries: LogEntry[]) => new Set(entries.flatMap((each) => each.activityId ?? []));

describe('sample', () => {
  it.each([
    ['random', () => randomUUID()],
    ['consecutive', numbered],
  ])('keeps about its share of %s ids, each whole, and counts the rest', async (_, idAt) => {
    const { writer, entries, job } = open({ sample: { rate: 0.1 } });
    for (let index = 0; index < 10_000; index++) job(undefined, idAt(index));
    const kept = idsOf(entries).size;
    expect(kept).toBeGreaterThan(820);
    expect(kept).toBeLessThan(1180);
    expect(entries).toHaveLength(kept * 4);
    const left = { sampledActivities: 10_000 - kept, sampledEntries: (10_000 - kept) * 4 };
    expect(writer.leftOut()).toEqual({ ...left, throttledEntries: 0 });
    await writer.close();
    expect(entries.at(-1)).toMatchObject({
      level: 'info',
      categories: ['Logwright'],
      message: `sampling left out ${left.sampledEntries} entries`,
      properties: left,
    });
  });

  it('keeps the same ids in every service, and a lower rate keeps some of those', async () => {
    const services = [0.3, 0.3, 0.1].map((rate) => open({ sample: { rate } }));
    for (let index = 0; index < 500; index++) {
      const id = randomUUID();
      for (const { job } of services) job(undefined, id);
    }
    const [first, second, third] = services.map(({ entries }) => [...idsOf(entries)]);
    expect(second).toEqual(first);
    expect(third.length).toBeGreaterThan(0);
    expect(first).toEqual(expect.arrayContaining(third));
    await Promise.all(services.map(({ writer }) => writer.close()));
  });

  it('gives an id the same position in every release', () => {
    expect(positionOf('4bf92f35-77b3-4da6-a3ce-929d0e0e4736') * 2 ** 32).toBe(2288148331);
  });

  it.each(['warn', 'error', 'fatal'] as const)('keeps all of one that logs %s', async (level) => {
    const { writer, job, messages } = open({ sample: { rate: 0 } });
    job(() => {
      writer[level]('bad');
      writer.info('after');
    });
    expect(messages()).toEqual(['one', 'two', 'Inner', 'bad', 'after', 'Job']);
    expect(writer.leftOut().sampledEntries).toBe(0);
    await writer.close();
  });

  it('writes an entry that waited as it was at the call', async () => {
    const { writer, tracer, entries } = open({ sample: { rate: 0 } });
    const cart = { items: 1, password: 'hunter2' };
    tracer.trace('Job', () => {
      writer.info('cart', cart);
      cart.items = 2;
      writer.warn('bad');
    });
    expect(entries[0].properties).toEqual({ items: 1, password: '[Redacted]' });
    await writer.close();
  });

  it('keeps audit entries and entries outside an activity, and nothing else for them', async () => {
    const { writer, job, messages } = open({ sample: { rate: 0 } });
    writer.info('outside');
    job(() => writer.audit('paid'));
    expect(messages()).toEqual(['outside', 'paid']);
    await writer.close();
  });

  it('keeps a watched activity, from before the property was set', async () => {
    const watch = { property: 'userId', values: [42] };
    const { writer, tracer, job, messages } = open({ sample: { rate: 0 }, watch });
    job(() => tracer.set({ userId: 7 }));
    job(() => tracer.set({ userId: 42 }));
    expect(messages()).toEqual(['one', 'two', 'Inner', 'Job']);
    await writer.close();
  });

  it('writes a slow activity while it still hangs', async () => {
    const { writer, job, messages } = open({ sample: { rate: 0, slow: '300ms' } });
    await job(() => until(() => messages().length > 0));
    expect(messages()).toEqual(['one', 'two', 'Inner', 'Job']);
    await writer.close();
  });

  it('writes an activity whose background work fails after it has ended', async () => {
    const { writer, tracer, job, messages } = open({ sample: { rate: 0 } });
    const later = job(() => tracer.bind((log: () => void) => log())) as (log: () => void) => void;
    later(() => writer.info('sending mail'));
    expect(writer.leftOut()).toMatchObject({ sampledActivities: 1, sampledEntries: 5 });
    later(() => writer.error('mail failed'));
    expect(messages()).toEqual(['one', 'two', 'Inner', 'Job', 'sending mail', 'mail failed']);
    expect(writer.leftOut()).toMatchObject({ sampledActivities: 0, sampledEntries: 0 });
    await writer.close();
  });

  it('forgets ended activities, but still writes a late error and counts late entries', async () => {
    const { writer, tracer, job, messages } = open({ sample: { rate: 0 } });
    const later = job(() => tracer.bind((log: () => void) => log())) as (log: () => void) => void;
    for (let index = 0; index < 2000; index++) job();
    later(() => writer.info('sending mail'));
    expect(writer.leftOut()).toMatchObject({ sampledActivities: 2001, sampledEntries: 8005 });
    later(() => writer.error('mail failed'));
    expect(messages()).toEqual(['sending mail', 'mail failed']);
    expect(writer.leftOut()).toMatchObject({ sampledActivities: 2001, sampledEntries: 8004 });
    await writer.close();
  });

  it('keeps an activity whole when its entries have no room to wait', async () => {
    const { writer, job, entries } = open({ sample: { rate: 0, totalSize: '10KB' } });
    job(() => Array.from({ length: 100 }, (_, index) => writer.info('row', { index })));
    expect(entries).toHaveLength(104);
    await writer.close();
  });

  it('takes the rate of the most exact route', async () => {
    const routes = { '*': 0, 'Import*': 1, ImportNoise: 0 };
    const { writer, job, entries } = open({ sample: { rate: 1, routes } });
    for (const name of ['Other', 'ImportPrices', 'importnoise']) job(undefined, undefined, name);
    expect(entries.map(({ categories }) => categories.at(-1))).toEqual(
      Array(4).fill('ImportPrices'),
    );
    await writer.close();
  });

  it('also releases what holdUntilError held, for an error but not for a warning', async () => {
    const { writer, tracer, messages } = open({ sample: { rate: 0 }, holdUntilError: true });
    for (const level of ['info', 'warn', 'error'] as const) {
      tracer.trace('Job', () => {
        writer.debug(`detail of ${level}`);
        writer.info(`step of ${level}`);
        writer[level](level);
      });
    }
    expect(messages().filter((message) => message !== 'Job')).toEqual([
      'step of warn',
      'warn',
      'step of error',
      'detail of error',
      'error',
    ]);
    await writer.close();
  });

  it('never cuts an open activity when it is switched on or off', async () => {
    const { writer, job, entries } = open({});
    job(() => writer.configure((options) => void (options.sample = { rate: 0 })));
    expect(entries).toHaveLength(4);
    job();
    expect(entries).toHaveLength(4);
    job(() => writer.configure((options) => void (options.sample = false)));
    expect(entries.filter(({ activityId }) => activityId)).toHaveLength(8);
    expect(writer.leftOut().sampledEntries).toBe(4);
    await writer.close();
  });

  it('keeps an open activity that a new rate chooses', async () => {
    const { writer, job, entries } = open({ sample: { rate: 0 } });
    job(() => writer.configure((options) => void (options.sample = { rate: 1 })));
    expect(entries).toHaveLength(4);
    await writer.close();
  });

  it('writes the open activities when the writer closes', async () => {
    const { writer, job, messages } = open({ sample: { rate: 0 } });
    void job(() => new Promise(() => {}));
    await writer.close();
    expect(messages()).toEqual(['one', 'two', 'Inner']);
  });

  it('does not sample what another writer logs in its activity', async () => {
    const [first, second] = [open({ sample: { rate: 0 } }), open({ sample: { rate: 0 } })];
    first.job(() => second.writer.info('elsewhere'));
    expect([first.messages(), second.messages()]).toEqual([[], ['elsewhere']]);
    await Promise.all([first.writer.close(), second.writer.close()]);
  });

  it.each([
    [{ rate: 10 }, 'sample.rate: 10 is too large; the most is 1'],
    [{ routes: { '/a': '10%' } }, 'sample.routes["/a"]: "10%" is not a number'],
    [true, 'sample: it needs a rate; write it like { rate: 0.1 }'],
    [0.1, 'sample: it needs a rate; write it like { rate: 0.1 }'],
    [0, 'sample: it needs a rate; write it like { rate: 0.1 }'],
  ])('refuses %j', (sample, message) => {
    expect(() => createLogWriter({ sample } as never)).toThrow(message);
  });
});

describe('when the process ends', () => {
  const main = program(`
    import { createLogWriter } from './lib/config/create-log-writer.js';
    import { Tracer } from './lib/tracing/tracer.js';
    const [path, how] = process.argv.slice(2);
    const listeners = { file: { type: 'file', path } };
    const writer = createLogWriter({ listeners, sample: { rate: 0 }, throttle: { max: 1, per: '1h' } });
    const tracer = new Tracer(writer);
    tracer.trace('Done', () => writer.info('left out'));
    tracer.trace('Open', () => new Promise(() => writer.info('waiting')));
    for (let index = 0; index < 4; index++) writer.info('again');
    const ends = {
      naturally() {},
      exit: () => process.exit(3),
      crash() { throw new Error('boom'); },
      signal() { process.kill(process.pid, 'SIGTERM'); setTimeout(() => {}, 30_000); },
    };
    setTimeout(ends[how], 50);
  `);

  it.each([
    ['naturally', 0, null],
    ['exit', 3, null],
    ['crash', 1, null],
    ['signal', null, 'SIGTERM'],
  ])('%s, open activities and both counts are written', async (how, code, signal) => {
    const path = join(tempFolder(), 'app.log');
    expect(await run(main, [path, how])).toMatchObject({ code, signal });
    expect(readJsonLines(path).map(({ message, properties }) => [message, properties])).toEqual([
      ['again', undefined],
      ['waiting', undefined],
      ['sampling left out 2 entries', { sampledActivities: 1, sampledEntries: 2 }],
      ['again (throttled)', { suppressed: 3 }],
    ]);
  });
});
