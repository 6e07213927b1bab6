import { describe, expect, it, jest } from '@jest/globals';
import { BadRequestException } from '@nestjs/common';
import { EventEmitter } from 'node:events';
import { setImmediate as turn } from 'node:timers/promises';
import {
  connectable,
  defer,
  delay,
  lastValueFrom,
  map,
  NEVER,
  of,
  Subject,
  tap,
  throwError,
} from 'rxjs';
import { program, run } from '../support/child.js';
import { recordingWriter } from '../support/writers.js';

const UUID = /^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/;
const GIVEN = '4bf92f35-77b3-4da6-a3ce-929d0e0e4736';

describe('a scope', () => {
  it('writes a start and a stop, and gives its entries its ids and category', () => {
    const { log, tracer, entries } = recordingWriter({ level: 'debug' });
    const result = tracer.trace('Op', () => (log.info('inside'), 7), { properties: { a: 1 } });
    const ids = { activityId: expect.stringMatching(UUID), spanId: entries[0].spanId };
    expect(result).toBe(7);
    expect(ids.spanId).toMatch(/^[\da-f]{16}$/);
    expect(entries).toMatchObject([
      { ...ids, level: 'debug', kind: 'start', message: 'Op', properties: { a: 1 } },
      { ...ids, categories: ['Test', 'Op'] },
      { ...ids, level: 'info', kind: 'stop', durationMs: expect.any(Number), properties: { a: 1 } },
    ]);
    expect(tracer.activityId).toBeUndefined();
  });

  it('inherits the activity unless given its own, and gives the outer one back', () => {
    const { tracer, entries } = recordingWriter();
    const id = () => tracer.activityId;
    const [outer, inherited, own, back] = tracer.trace('Outer', () => {
      tracer.set({ userId: 1 });
      const activityId = GIVEN.toUpperCase().replaceAll('-', '');
      return [id(), tracer.trace('A', id), tracer.trace('B', id, { activityId }), id()];
    });
    expect([inherited, own, back]).toEqual([outer, GIVEN, outer]);
    expect(entries.map((each) => each.properties?.userId)).toEqual([1, undefined, 1]);
    expect(entries.map((each) => each.parentSpanId)).toEqual([
      entries[2].spanId,
      undefined,
      undefined,
    ]);
  });

  it('reports an id that is not one, and goes on with a new one', () => {
    const { tracer, failures } = recordingWriter();
    expect(tracer.trace('Op', () => tracer.activityId, { activityId: 'order-7' })).toMatch(UUID);
    expect(failures[0].message).toContain('not a UUID');
  });

  it('makes siblings of calls under Promise.all', async () => {
    const { tracer, entries } = recordingWriter();
    const branch = (name: string) =>
      tracer.trace(name, async () => {
        await turn();
        await tracer.trace(`${name}.leaf`, () => turn());
      });
    await tracer.trace('Root', () => Promise.all([branch('A'), branch('B')]));
    const nameOf = (spanId?: string) => entries.find((each) => each.spanId === spanId)?.message;
    const parents = Object.fromEntries(
      entries.map((each) => [each.message, nameOf(each.parentSpanId)]),
    );
    expect(parents).toEqual({ 'A.leaf': 'A', 'B.leaf': 'B', A: 'Root', B: 'Root' });
  });

  it('never repeats an id', () => {
    const { tracer } = recordingWriter({ level: 'off' });
    const headers = Array.from({ length: 5000 }, () => tracer.trace('Op', () => tracer.headers()));
    const parts = headers.flatMap((each) => each.traceparent!.split('-').slice(1, 3));
    expect(new Set(parts).size).toBe(10_000);
    expect(parts.filter((part) => ![16, 32].includes(part.length))).toEqual([]);
  });
});

describe('a failure', () => {
  it('is named by inner scopes, and owned by the last entry', async () => {
    const { tracer, entries } = recordingWriter();
    const error = new RangeError('no');
    const inner = () => tracer.trace('Inner', () => Promise.reject(error));
    await expect(tracer.trace('Outer', inner)).rejects.toBe(error);
    expect(entries.map((each) => [each.level, each.error])).toEqual([
      ['warn', { name: 'RangeError', message: 'no' }],
      ['error', { name: 'RangeError', message: 'no', stack: error.stack }],
    ]);
  });

  it('is a warning if it is a 4xx, and is thrown at once by sync work', () => {
    const { tracer, entries } = recordingWriter();
    const refuse = () => {
      throw new BadRequestException();
    };
    expect(() => tracer.trace('Op', refuse)).toThrow(BadRequestException);
    expect(entries[0].level).toBe('warn');
  });

  it('is given in full by work that outlives its activity', async () => {
    const { tracer, entries } = recordingWriter();
    const late = () => turn().then(() => Promise.reject(new Error('late')));
    const [left] = tracer.trace('Request', () => [tracer.trace('Background', late)]);
    await expect(left).rejects.toThrow('late');
    expect(entries[1]).toMatchObject({ level: 'error', error: { stack: expect.any(String) } });
  });

  it('is still unhandled if the caller ignores it', async () => {
    const { code, stderr } = await run(
      program(`
        import { LogWriter } from './lib/core/writer/log-writer.js';
        import { Tracer } from './lib/tracing/tracer.js';
        new Tracer(new LogWriter()).trace('Op', async () => { throw new Error('ignored'); });`),
    );
    expect([code, stderr]).toEqual([1, expect.stringContaining('Error: ignored')]);
  });
});

describe('results', () => {
  it('times an Observable for each subscription, and keeps the subscriber outside', async () => {
    const { log, tracer, entries } = recordingWriter();
    const work = defer(() => of(1).pipe(delay(1))).pipe(tap(() => log.info('inside')));
    const traced = tracer.trace('Op', () => work).pipe(map(() => tracer.activityId));
    expect(entries).toEqual([]);
    expect([await lastValueFrom(traced), await lastValueFrom(traced)]).toEqual([
      undefined,
      undefined,
    ]);
    expect(entries.map((each) => each.message)).toEqual(['inside', 'Op', 'inside', 'Op']);
    expect(entries.map((each) => each.spanId === entries[0].spanId)).toEqual([
      true,
      true,
      false,
      false,
    ]);
  });

  it('ends on an error or an unsubscribe, once', async () => {
    const { tracer, entries } = recordingWriter();
    const failing = tracer.trace('Fails', () => throwError(() => new Error('no')));
    await expect(lastValueFrom(failing)).rejects.toThrow('no');
    tracer
      .trace('Endless', () => NEVER)
      .subscribe()
      .unsubscribe();
    tracer
      .trace('Piped', () => new Subject().pipe(map(String)))
      .subscribe()
      .unsubscribe();
    expect(entries).toMatchObject([
      { message: 'Fails', level: 'error' },
      { message: 'Endless', level: 'info', properties: { unsubscribed: true } },
      { message: 'Piped', properties: { unsubscribed: true } },
    ]);
  });

  it('returns Subjects, foreign thenables and promises with extras untouched', () => {
    const { tracer, entries } = recordingWriter();
    const then = jest.fn();
    const cancellable = Object.assign(Promise.resolve(), { cancel() {} });
    const values = [new Subject(), connectable(NEVER), { then }, cancellable, null];
    for (const value of values) expect(tracer.trace('Op', () => value)).toBe(value);
    expect(then).not.toHaveBeenCalled();
    expect(entries).toHaveLength(values.length);
  });
});

describe('set and bind', () => {
  it('set reaches every later entry of the activity, the closing one too', () => {
    const { log, tracer, entries } = recordingWriter();
    tracer.set({ ignored: true });
    tracer.trace('Outer', () => {
      log.info('before');
      tracer.trace('Inner', () => tracer.set({ userId: 1 }));
      tracer.set({ userId: 2 });
    });
    log.info('outside');
    expect(entries.map((each) => each.properties)).toEqual([
      undefined,
      { userId: 1 },
      { userId: 2 },
      undefined,
    ]);
  });

  it('set is bounded, and says so', () => {
    const { tracer, entries, failures } = recordingWriter({ limits: { entrySize: 4096 } });
    tracer.trace('Op', () => {
      for (let index = 0; index < 1000; index++) tracer.set({ [`key${index}`]: index });
    });
    expect(JSON.stringify(entries[0].properties).length).toBeLessThan(2100);
    expect(failures[0].message).toContain('shared properties were left out');
  });

  it("bind gives the caller's id to a callback that another activity runs", () => {
    const { tracer } = recordingWriter();
    const pool = new EventEmitter();
    const seen: unknown[] = [];
    function callback(this: unknown, value: number) {
      seen.push(this, value, tracer.activityId);
    }
    tracer.trace('Caller', () => pool.on('free', tracer.bind(callback)), { activityId: GIVEN });
    tracer.trace('Other', () => pool.emit('free', 1));
    expect(seen).toEqual([pool, 1, GIVEN]);
    expect(tracer.bind(callback)).toHaveLength(1);
  });
});

describe('tracing: false', () => {
  it("stops inner scopes' entries, and keeps ids, categories and the closing entry", () => {
    const { log, tracer, entries } = recordingWriter({ level: 'debug', tracing: false });
    tracer.trace('Outer', () => tracer.trace('Inner', () => log.info('inside')));
    const [inside, closing] = entries;
    expect(entries).toHaveLength(2);
    expect(inside).toMatchObject({
      categories: ['Test', 'Inner', 'Outer'],
      activityId: closing.activityId,
    });
    expect(inside.spanId).not.toBe(closing.spanId);
    expect(closing).toMatchObject({ message: 'Outer', kind: 'stop' });
  });

  it('keeps the error of a scope that outlives its activity', async () => {
    const { tracer, entries } = recordingWriter({ tracing: false });
    const fail = () => turn().then(() => Promise.reject(new Error('late')));
    const [late] = tracer.trace('Outer', () => [tracer.trace('Late', fail)]);
    await expect(late).rejects.toThrow('late');
    expect(entries[1]).toMatchObject({ level: 'error', error: { message: 'late' } });
  });
});
