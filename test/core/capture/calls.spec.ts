import { describe, expect, it, jest } from '@jest/globals';
import { readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { isoTime, jsonLine, jsonLineWithId } from '../../../lib/core/entry/json-line.js';
import { LEVELS } from '../../../lib/core/entry/levels.js';
import { readEntry, readLine } from '../../../lib/core/entry/read-entry.js';
import { Log } from '../../../lib/core/writer/log.js';
import { linesOf } from '../../support/temp.js';
import { lineWriter, recordingWriter } from '../../support/writers.js';

const error = new TypeError('bad');
const named = { name: 'TypeError', message: 'bad', stack: error.stack };

describe('a logging call', () => {
  it.each<[string, unknown[], object]>([
    ['a message', ['m'], { message: 'm' }],
    ['properties', ['m', { a: 1 }], { message: 'm', properties: { a: 1 } }],
    ['lazy properties', ['m', () => ({ a: 1 })], { message: 'm', properties: { a: 1 } }],
    ['an error', [error], { message: 'bad', error: named }],
    ['an error, then a message', [error, 'm'], { message: 'm', error: named }],
    ['all three', ['m', error, { a: 1 }], { message: 'm', error: named, properties: { a: 1 } }],
    [
      'the error last',
      ['m', { a: 1 }, error],
      { message: 'm', error: named, properties: { a: 1 } },
    ],
    ['no error', ['m', undefined, { a: 1 }], { message: 'm', properties: { a: 1 } }],
    ['a stack', ['m', error.stack], { message: 'm', error: named }],
    ['a second string', ['m', 'text'], { message: 'm', properties: { value: 'text' } }],
    ['a falsy value', ['m', 0], { message: 'm', properties: { value: 0 } }],
    ['a list', ['m', [1]], { message: 'm', properties: { value: [1] } }],
    ['an object', [{ a: 1 }], { message: '', properties: { a: 1 } }],
    ['an object and a message', [{ a: 1 }, 'm'], { message: 'm', properties: { a: 1 } }],
    ['a map', [new Map([['a', 1]]), 'm'], { message: 'm', properties: { a: 1 } }],
    ['a number', [42], { message: '42' }],
    ['a number and a message', [42, 'm'], { message: 'm', properties: { value: 42 } }],
    ['nothing', [undefined], { message: 'undefined' }],
    [
      'several values',
      ['m', 101, 202, 303],
      { message: 'm', properties: { value: [101, 202, 303] } },
    ],
    [
      'values among objects and errors',
      ['m', [1], { a: 1 }, error, () => 'two', { b: 2 }, error, null],
      { message: 'm', error: named, properties: { a: 1, b: 2, value: [[1], 'two', named, null] } },
    ],
    [
      'objects that share a key',
      ['m', { state: 'a', id: 1 }, { state: 'b', id: 1 }],
      { message: 'm', properties: { state: 'b', id: 1, value: { state: 'a' } } },
    ],
    [
      'an object with a key named value, and a value',
      ['m', { value: 1 }, 2],
      { message: 'm', properties: { value: [{ value: 1 }, 2] } },
    ],
  ])('takes %s', (_, [first, ...others], expected) => {
    const { log, entries } = recordingWriter();
    log.warn(first, ...others);
    const { message, error, properties } = entries[0];
    expect({ message, error, properties }).toEqual(expected);
  });

  it('has a method for each level, and log for info', () => {
    const { writer, entries } = recordingWriter({ level: 'verbose' });
    for (const level of [...LEVELS, 'log'] as const) writer[level]('m');
    expect(entries.map((entry) => entry.level)).toEqual([...LEVELS, 'info']);
    expect(entries[0].categories).toEqual(['General']);
  });

  it('cuts very many arguments as it does a list', () => {
    const { log, lines, entries } = lineWriter({ limits: { entrySize: 4096 } });
    log.info('m', ...Array.from({ length: 30_000 }, (_, index) => `order-${index}`));
    const kept = entries[0].properties?.value as string[];
    expect(lines[0].length).toBeLessThanOrEqual(4096);
    expect(kept.at(-1)).toBe(`[Truncated] ${30_000 - kept.length + 1} more`);
  });

  it('merges an error that a toJSON returns like any other object', () => {
    const { log, entries } = recordingWriter();
    log.child({ k: 1 }).info('m', { toJSON: () => error }, { k: 2 });
    expect(entries[0].properties).toEqual({ k: 2, ...named });
  });

  it('goes on logging after the stack has overflowed', () => {
    const { log, entries } = recordingWriter();
    const recurse = () => {
      try {
        recurse();
      } catch (thrown) {
        log.error('deep');
        throw thrown;
      }
    };
    expect(recurse).toThrow('Maximum call stack');
    log.info('after');
    expect(entries.at(-1)?.message).toBe('after');
  });

  it.each([undefined, null])('names %s as no error where an inner scope throws it', (thrown) => {
    const { tracer, entries } = recordingWriter();
    const fail = () => {
      throw thrown;
    };
    expect(() => tracer.trace('Outer', () => tracer.trace('Inner', fail))).toThrow();
    expect(entries[0].error).toEqual({ name: 'NonError', message: String(thrown) });
  });

  it('works without its logger', async () => {
    const { log, writer, entries } = recordingWriter();
    await Promise.reject(error).catch(log.error);
    const { info } = log.child({ a: 1 });
    info('child');
    writer.log.call(undefined, 'writer');
    expect(entries).toMatchObject([
      { level: 'error', categories: ['Test'], error: named },
      { message: 'child', properties: { a: 1 } },
      { message: 'writer', level: 'info' },
    ]);
  });

  it('obeys a spy on the logger or on its class, and shows no methods as keys', () => {
    const { log, entries } = recordingWriter();
    const spies = [jest.spyOn(log, 'info'), jest.spyOn(Log.prototype, 'warn')];
    for (const spy of spies) spy.mockImplementation(() => undefined);
    log.info('a');
    log.warn('b');
    expect(spies.map((spy) => spy.mock.calls)).toEqual([[['a']], [['b']]]);
    for (const spy of spies) spy.mockRestore();
    log.warn('c');
    expect(entries).toMatchObject([{ message: 'c' }]);
    expect(Object.keys(log)).toEqual(['name']);
  });

  it('calls neither lazy properties nor providers below the level', () => {
    const provide = jest.fn(() => ({}));
    const { log, writer } = recordingWriter({ contextProviders: [{ provide }] });
    log.debug('m', provide);
    writer.write({ message: 'm', level: 'debug', properties: provide });
    expect(provide).not.toHaveBeenCalled();
  });

  it('keeps the entry when lazy properties throw or reject', () => {
    const { log, entries } = recordingWriter();
    log.info('a', () => JSON.parse('{'));
    log.info('b', () => Promise.reject(error));
    expect(entries.map((entry) => entry.properties?.value)).toEqual([
      expect.stringMatching(/^\[Unreadable: /),
      '[Promise]',
    ]);
  });

  it('reports a write that makes no sense, and does not throw', () => {
    const { writer, entries, failures } = recordingWriter();
    writer.write(undefined as never);
    writer.write({ message: 'kept', level: 'loud' as never, priority: NaN });
    expect(entries).toMatchObject([{ message: 'kept', level: 'info' }]);
    expect(entries[0]).not.toHaveProperty('priority');
    expect(failures.map((failure) => failure.message)).toEqual([
      'an entry could not be captured',
      expect.stringContaining('"loud" is not a level'),
    ]);
  });

  it('ends when a getter logs the object that it belongs to', () => {
    const { log, entries, failures } = recordingWriter();
    const value = {
      get again() {
        log.info('inner', value);
        return 1;
      },
    };
    log.info('outer', value);
    expect(entries.at(-1)).toMatchObject({ message: 'outer', properties: { again: 1 } });
    expect(failures[0].message).toContain('logged while logging');
  });

  it('gives the same Log for a name, and children that keep it', () => {
    const { writer, entries } = recordingWriter();
    expect(writer.getLogger('A')).toBe(writer.getLogger('A'));
    const properties = { a: 1, b: 1 };
    const child = writer.getLogger('A').child(properties).child({ b: 2, c: 2 });
    properties.a = 9;
    child.info('m', { c: 3 });
    expect(entries[0]).toMatchObject({ categories: ['A'], properties: { a: 1, b: 2, c: 3 } });
  });
});

describe('interpolate', () => {
  it('is off by default', () => {
    const { log, entries } = recordingWriter();
    log.info('hello %s', 'Ada');
    expect(entries[0]).toMatchObject({ message: 'hello %s', properties: { value: 'Ada' } });
  });

  it.each<[unknown[], string, object?]>([
    [['%s has %d of %i, or %f%%', 'Ada', '3', 4.9, 0.5], 'Ada has 3 of 4, or 0.5%'],
    [['%j %o %O', { a: [1] }, 'text', 7], `{"a":[1]} 'text' 7`],
    [['%s %s %s', null, undefined], 'null undefined %s'],
    [['%d', 12345678901234567890n], '12345678901234567890'],
    [['100%% sure'], '100%% sure'],
    [[{ a: 1 }, 'hello %s', 'Ada'], 'hello Ada', { a: 1 }],
    [['hello %s', () => 'Ada', { a: 1 }, 2], 'hello Ada', { a: 1, value: 2 }],
    [['%s', '%s', 'left'], '%s', { value: 'left' }],
    // What the text does not stand for is kept.
    [['got %s', { a: 1 }], 'got [object Object]', { a: 1 }],
    [['got %d and %d', 'many', null], 'got NaN and %d', { value: ['many', null] }],
    [['got %s', Object.create(null)], expect.stringContaining('[Unreadable') as never],
    // The result is masked.
    [['sent %j', { password: 'hush' }], 'sent {"password":"[Redacted]"}'],
    [['GET /a?%s=%s', 'token', 'hush'], 'GET /a?token=[Redacted]'],
  ])('fills the placeholders of call %#', (...[args, message, properties]) => {
    const { log, entries } = recordingWriter({ interpolate: true });
    log.info(args[0], ...args.slice(1));
    expect([entries[0].message, entries[0].properties]).toEqual([message, properties]);
  });

  it('keeps an error that fills a placeholder as the error too', () => {
    const { log, entries } = recordingWriter({ interpolate: true });
    log.error('failed: %s', error);
    expect(entries[0]).toMatchObject({ message: 'failed: TypeError: bad', error: named });
  });
});

describe('the JSON line', () => {
  it('has its keys in order, and an id only when it is sent', () => {
    const { writer, tracer, lines, entries } = lineWriter({ service: 'shop' });
    const full = { message: 'm', priority: 0, eventId: 7, title: 't', properties: { a: 1 }, error };
    tracer.trace('Outer', () => tracer.trace('Inner', () => writer.write(full)));
    const keys = (line: string) => Object.keys(JSON.parse(line)).join(' ');
    const start = 'time level message categories activityId spanId';
    expect(keys(lines[0])).toBe(
      `${start} priority eventId title properties error service host pid`,
    );
    expect(keys(lines[1])).toBe(`${start} parentSpanId kind durationMs service host pid`);
    expect(JSON.parse(lines[0])).toMatchObject({ host: hostname(), pid: process.pid });
    expect(jsonLineWithId(entries[0])).toBe(`${lines[0].slice(0, -1)},"id":"${entries[0].id}"}`);
    expect(new Set(entries.map((entry) => entry.id)).size).toBe(3);
  });

  it("keeps users' keys apart from ours, and no key twice", () => {
    const { log, tracer, lines } = lineWriter();
    tracer.trace('Op', () => {
      tracer.set({ userId: 1, level: 'scope' });
      log.info('ours', { level: 'mine', message: 'mine' });
    });
    expect(lines[0]).toContain('"level":"info","message":"ours"');
    expect(lines[0]).toContain('"properties":{"userId":1,"level":"mine","message":"mine"}');
  });

  it('keeps a forged entry and terminal escapes inside one line', () => {
    const { writer, lines } = lineWriter();
    const text = 'x"}\n{"level":"audit"}\r\x1b[2J\x9b2J\u2028\u202e';
    writer.write({ message: text, categories: [text], title: text, properties: { [text]: text } });
    expect(lines[0]).toMatch(/^[ -~]+$/);
    expect(JSON.parse(lines[0])).toMatchObject({ message: text, properties: { [text]: text } });
  });

  it('writes times as toISOString does', () => {
    for (const time of [0, 7, 999, 1000, 1_797_000_000_045, 1_797_000_000_999, -1]) {
      expect(isoTime(time)).toBe(new Date(time).toISOString());
    }
  });

  it('reads and rewrites the lines of format version 1 unchanged', () => {
    const path = new URL('../../fixtures/formats/v1/entries.jsonl', import.meta.url);
    const lines = linesOf(readFileSync(path, 'utf8'));
    const entries = lines.map(readLine) as any[];
    expect(entries.map((entry) => entry.level)).toEqual(['debug', 'audit', 'error', 'info']);
    expect(entries[2].error.cause.code).toBe('ECONNRESET');
    expect([...entries.slice(0, 3).map(jsonLine), jsonLineWithId(entries[3])]).toEqual(lines);
  });

  it.each<[object, string]>([
    [{ time: 'yesterday' }, '"time"'],
    [{ time: 1e18 }, '"time"'],
    [{ level: 'off' }, '"level"'],
    [{ message: 1 }, '"message"'],
    [{ categories: [1] }, '"categories"'],
    [{ activityId: '"x' }, '"activityId"'],
    [{ properties: [] }, '"properties"'],
    [{ error: { name: 'E' } }, '"error"'],
    [{ id: 'a\nb' }, '"id"'],
  ])('names the fault in %j', (change, field) => {
    const valid = { time: 0, level: 'info', message: 'm', categories: [] };
    expect(readEntry({ ...valid, ...change })).toMatch(new RegExp(`^${field} must be`));
  });
});
