import { describe, expect, it } from '@jest/globals';
import { setImmediate as turn } from 'node:timers/promises';
import type { LogEntry } from '../../../lib/core/entry/entry.js';
import { until } from '../../support/until.js';
import { recordingWriter } from '../../support/writers.js';

const said = (entries: LogEntry[]) =>
  entries.filter((each) => !each.kind).map((each) => each.message);

describe('watch', () => {
  const watch = [{ property: 'userId', values: [42], level: 'debug' } as const];

  it('lowers the threshold only in activities that match, from the moment they do', async () => {
    const { log, tracer, entries } = recordingWriter({ watch });
    const serve = (userId: unknown) =>
      tracer.trace('Request', async () => {
        log.debug('before');
        tracer.set({ userId });
        await turn();
        log.verbose('too low');
        tracer.trace('Inner', () => log.debug(`for ${JSON.stringify(userId)}`));
        return log.isEnabled('debug');
      });
    expect(await Promise.all([42, 7, '42'].map(serve))).toEqual([true, false, true]);
    log.debug('outside');
    expect(said(entries)).toEqual(['for 42', 'for "42"']);
  });

  it('matches an activity id, and changes in mid-activity', () => {
    const { log, tracer, entries, apply } = recordingWriter();
    tracer.trace('Request', () => {
      const values = [tracer.activityId!.toUpperCase()];
      log.debug('before');
      apply({ watch: [{ property: 'activityId', values, level: 'debug' }] });
      log.debug('during');
      apply({});
      log.debug('after');
    });
    expect(said(entries)).toEqual(['during']);
  });

  it('leaves a category that is off silent', () => {
    const { log, tracer, entries } = recordingWriter({ watch, levels: { Test: 'off' } });
    tracer.trace('Request', () => {
      tracer.set({ userId: 42 });
      log.info('m');
    });
    expect(said(entries)).toEqual([]);
  });
});

describe('holdUntilError', () => {
  const holding = (max = 200, totalSize = 1e6) =>
    recordingWriter({ holdUntilError: { level: 'debug', max, totalSize } });

  it("writes an activity's latest held entries before its error, with their own times", async () => {
    const { log, tracer, entries } = holding(2);
    await tracer.trace('Request', async () => {
      expect([log.isEnabled('debug'), log.isEnabled('verbose')]).toEqual([true, false]);
      for (const step of ['one', 'two', 'three']) log.debug(step);
      const then = Date.now();
      await until(() => Date.now() > then);
      log.warn('not yet');
      log.error('failed');
      log.error('again');
    });
    // The scope's `start` entry is held too.
    const gap = expect.stringMatching(/^dropped 2 entries between/);
    expect(said(entries)).toEqual(['not yet', gap, 'two', 'three', 'failed', 'again']);
    expect(entries[3].time).toBeLessThan(entries[4].time);
  });

  it('writes the held entries of an activity that throws, and of no other', async () => {
    const { log, tracer, entries } = holding();
    const serve = (name: string) =>
      tracer.trace(name, async () => {
        log.debug(name);
        await turn();
        if (name === 'bad') throw new Error('no');
      });
    await Promise.allSettled(['good', 'bad', 'fine'].map(serve));
    expect(said(entries)).toEqual(['bad']);
  });

  it('holds nothing outside an activity, or after it has ended well', () => {
    const { log, tracer, entries } = holding();
    log.debug('outside');
    const later = tracer.trace('Request', () => {
      log.debug('discarded');
      return tracer.bind(() => [log.debug('late'), log.error('late error')]);
    });
    later();
    expect(said(entries)).toEqual(['late error']);
  });

  it('marks what gave way to max, where those entries would have gone, and reports it', async () => {
    const { log, tracer, entries, failures } = holding(2);
    tracer.trace('Request', () => {
      for (let step = 0; step < 10; step++) log.debug(`step ${step}`);
      log.error('failed');
    });
    const [mark, first] = entries.filter((each) => !each.kind);
    expect(mark).toMatchObject({
      level: 'debug',
      message: expect.stringContaining('more than holdUntilError.max'),
      categories: first.categories,
      activityId: first.activityId,
      properties: { dropped: 9, to: new Date(mark.time).toISOString() },
    });
    expect(first.message).toBe('step 8');
    await until(() => failures.length);
    expect(failures).toMatchObject([
      {
        message: 'dropped 9 entries because their activity held more than holdUntilError.max',
        properties: { dropped: 9 },
      },
    ]);
  });

  it('says nothing of max for an activity that ends well', async () => {
    const { log, writer, tracer, entries, failures } = holding(2);
    tracer.trace('Request', () => {
      for (let step = 0; step < 10; step++) log.debug('step');
    });
    await writer.close();
    expect([said(entries), failures]).toEqual([[], []]);
  });

  it('reports running out of room at once, and what follows in one sum', async () => {
    const { log, writer, tracer, failures } = holding(200, 1024);
    const overflow = (count: number) =>
      tracer.trace('Request', () => {
        for (let step = 0; step < count; step++) log.debug('x'.repeat(2000));
      });
    overflow(5);
    await until(() => failures.length);
    for (let round = 0; round < 3; round++) {
      overflow(2);
      await turn();
    }
    await writer.close();
    expect(failures.map(({ properties }) => properties?.dropped)).toEqual([1 + 5, 3 * (1 + 2)]);
    expect(failures[0].message).toContain('more than holdUntilError.totalSize');
  });

  it('is bounded over all activities: the oldest gives way, and each gap is counted', async () => {
    const { log, writer, tracer, entries, failures } = holding(200, 20_000);
    const fails: (() => void)[] = [];
    for (let index = 0; index < 100; index++) {
      void tracer.trace('Endless', () => {
        log.debug(`held ${index}`, { text: 'x'.repeat(1000) });
        fails.push(tracer.bind(() => log.error('')));
        return new Promise(() => {});
      });
    }
    for (const fail of fails) fail();
    const held = said(entries).filter((message) => message.startsWith('held'));
    expect(held.length).toBeLessThan(20);
    expect(held.at(-1)).toBe('held 99');
    const dropped = 200 - held.length - entries.filter(({ kind }) => kind === 'start').length;
    const marked = entries.map(({ properties }) => Number(properties?.dropped ?? 0));
    expect(marked.reduce((sum, count) => sum + count)).toBe(dropped);
    await writer.close();
    expect(failures).toMatchObject([{ properties: { dropped } }]);
  });
});
