import { describe, expect, it } from '@jest/globals';
import axios from 'axios';
import fc from 'fast-check';
import { once } from 'node:events';
import { Agent, createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { PassThrough } from 'node:stream';
import { runInNewContext } from 'node:vm';
import { numberJson } from '../../../lib/core/capture/bytes/write-number.js';
import { jsonLine } from '../../../lib/core/entry/json-line.js';
import type { Settings } from '../../../lib/core/writer/settings.js';
import { lineWriter, recordingWriter } from '../../support/writers.js';

function captured(value: unknown, settings: Partial<Settings> = {}): any {
  const { log, entries, failures } = recordingWriter(settings);
  log.info('m', { value });
  expect(failures).toEqual([]);
  return entries[0].properties?.value;
}

function capturedError(error: unknown): any {
  const { writer, entries } = recordingWriter();
  writer.write({ message: 'm', error });
  return entries[0].error;
}

describe('values', () => {
  class Point {
    x = 1;
    get doubled() {
      return this.x * 2;
    }
  }

  it.each<[string, unknown, unknown]>([
    ['a BigInt', 12345678901234567890n, '12345678901234567890'],
    ['numbers that JSON lacks', [NaN, -Infinity], ['NaN', '-Infinity']],
    [
      'whole numbers',
      [999, 1000, 20_007, 2 ** 31 - 1, 2 ** 31, -1001],
      [999, 1000, 20_007, 2 ** 31 - 1, 2 ** 31, -1001],
    ],
    ['a date', new Date(0), '1970-01-01T00:00:00.000Z'],
    ['an invalid date', new Date(NaN), 'Invalid Date'],
    ['a map', new Map([['a', 1]]), { a: 1 }],
    ['a map with other keys', new Map([[{ k: 1 }, 2]]), [[{ k: 1 }, 2]]],
    ['a set', new Set([1, 'b']), [1, 'b']],
    ['a buffer', Buffer.from('hi'), '[Buffer of 2 bytes: 6869]'],
    ['a long buffer', new Uint8Array(99), `[Uint8Array of 99 bytes: ${'00'.repeat(16)}...]`],
    ['a URL', new URL('https://shop.example/a?b=1'), 'https://shop.example/a?b=1'],
    ['search parameters', new URLSearchParams('a=1&a=2&b=3'), { a: ['1', '2'], b: '3' }],
    ['headers', new Headers({ accept: 'x', cookie: 'y' }), { accept: 'x', cookie: '[Redacted]' }],
    ['a regular expression', /a+/g, '/a+/g'],
    ['a symbol', Symbol('s'), 'Symbol(s)'],
    ['a function', function save() {}, '[Function save]'],
    ['a promise', Promise.resolve(1), '[Promise]'],
    ['a boxed value', Object('text'), 'text'],
    ['an instance', new Point(), { x: 1 }],
    ['an object with no prototype', Object.assign(Object.create(null), { a: 1 }), { a: 1 }],
    ['toJSON', { hidden: 1, toJSON: () => ({ shown: 2 }) }, { shown: 2 }],
    ['a toJSON that gives a date', { toJSON: () => new Date(0) }, '1970-01-01T00:00:00.000Z'],
    ['a toJSON that rejects', { toJSON: () => Promise.reject(new Error('no')) }, '[Promise]'],
    [
      'an instance with a pipe method',
      Object.assign(Object.create({ constructor: null, pipe() {} }), { a: 1 }),
      { a: 1 },
    ],
    ['holes and undefined', { list: [undefined], gone: undefined }, { list: [null] }],
    ['a stream', new PassThrough(), '[PassThrough]'],
    ['an agent', new Agent(), '[Agent]'],
    ['an object of another realm', runInNewContext('({ a: [new Set([1])] })'), { a: [[1]] }],
  ])('gives something readable for %s', (_, value, expected) => {
    expect(captured(value)).toEqual(expected);
  });

  it('marks a cycle, but not an object that only appears twice', () => {
    const twice = { n: 1 };
    const looped: any = { a: twice, b: twice, list: [] };
    looped.list.push(looped);
    expect(captured(looped)).toEqual({ a: { n: 1 }, b: { n: 1 }, list: ['[Circular]'] });
  });

  it('marks a cycle through the properties themselves', () => {
    const { log, entries } = recordingWriter();
    const looped: any = { a: 1 };
    looped.self = looped;
    log.info('m', looped);
    expect(entries[0].properties).toEqual({ a: 1, self: '[Circular]' });
  });

  it('keeps the other fields when a getter, a toJSON or a proxy throws', () => {
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    const fail = () => {
      throw new Error('no');
    };
    const value = Object.defineProperty({ a: 1, json: { toJSON: fail }, proxy, z: 2 }, 'getter', {
      get: fail,
      enumerable: true,
    });
    expect(captured(value)).toEqual({
      a: 1,
      json: '[Unreadable: no]',
      proxy: expect.stringMatching(/^\[Unreadable: /),
      z: 2,
      getter: '[Unreadable: no]',
    });
  });

  it('ends on a toJSON that makes new objects for ever', () => {
    const endless = (): object => ({ toJSON: () => ({ next: endless() }) });
    expect(JSON.stringify(captured(endless()))).toContain('[Truncated]');
  });

  it('keeps a __proto__ key as data', () => {
    const value = captured(JSON.parse('{"__proto__":{"admin":true},"a":1}'));
    expect(Object.keys(value)).toEqual(['__proto__', 'a']);
    expect(value.admin).toBeUndefined();
  });

  it('takes a snapshot, and neither changes nor freezes the original', () => {
    const { log, entries } = recordingWriter();
    const order = { items: [1], password: 'p' };
    log.info('m', order);
    order.items.push(2);
    expect(entries[0].properties).toEqual({ items: [1], password: '[Redacted]' });
    expect(order).toEqual({ items: [1, 2], password: 'p' });
    expect(Object.isFrozen(entries[0].properties?.items)).toBe(true);
  });

  it('logs an instance as its class formatter says, masked like any value', () => {
    const format = (point: Point) => ({ at: point.x, token: 't' });
    expect(captured([new Point()], { classFormatters: [{ class: Point, format }] })).toEqual([
      { at: 1, token: '[Redacted]' },
    ]);
  });
});

describe('errors', () => {
  it('keeps name, message, stack, own properties and each cause', () => {
    const root = new RangeError('root', { cause: 'a string' });
    const error = Object.assign(new Error('top', { cause: root }), { code: 'E_TOP' });
    expect(capturedError(error)).toEqual({
      name: 'Error',
      message: 'top',
      stack: error.stack,
      code: 'E_TOP',
      cause: { name: 'RangeError', message: 'root', stack: root.stack, cause: 'a string' },
    });
  });

  it('gives each of many stacks its own text, masked, however often its frames recur', () => {
    const { log, entries } = recordingWriter();
    const stackOf = (index: number, secret: string) =>
      `E: "é${index}" /?token=${secret}\n    at f${index % 3 ? index % 40 : 0} (/a?token=${secret} \\:1)`;
    const indexes = Array.from({ length: 300 }, (_, index) => index);
    for (const index of indexes) log.error('m', stackOf(index, 'hush'));
    expect(entries.map((entry) => entry.error?.stack)).toEqual(
      indexes.map((index) => stackOf(index, '[Redacted]')),
    );
  });

  it('marks a cyclic cause', () => {
    const first = new Error('first');
    first.cause = new Error('second', { cause: first });
    expect(capturedError(first).cause).toMatchObject({ message: 'second', cause: '[Circular]' });
  });

  it('keeps the members of an AggregateError', () => {
    const { errors } = capturedError(new AggregateError([new TypeError('a'), 'b'], 'all'));
    expect(errors).toMatchObject([{ name: 'TypeError', message: 'a' }, 'b']);
  });

  it('knows an error inside an object, of another realm, or a DOMException', () => {
    const values = [
      runInNewContext('new TypeError("far")'),
      new DOMException('stop', 'AbortError'),
    ];
    expect(captured({ values }).values).toMatchObject([
      { name: 'TypeError', message: 'far', stack: expect.stringContaining('far') },
      { name: 'AbortError', message: 'stop' },
    ]);
  });

  it.each<[unknown, object]>([
    ['boom', { name: 'Error', message: 'boom' }],
    [7, { name: 'NonError', message: '7' }],
    [
      { status: 'error', message: 'rpc' },
      { name: 'NonError', message: 'rpc', status: 'error' },
    ],
    [
      'TypeError: x\n    at f (a.js:1:1)',
      { name: 'TypeError', message: 'x', stack: 'TypeError: x\n    at f (a.js:1:1)' },
    ],
  ])('gives %j the shape of an error', (thrown, expected) => {
    expect(capturedError(thrown)).toEqual(expected);
  });

  it('keeps an axios error small, and its bearer token and request out of the entry', async () => {
    const { log, lines } = lineWriter();
    const server = createServer((request, response) => {
      log.info('incoming', { request, response, socket: request.socket });
      response.writeHead(500).end('down');
    });
    await once(server.listen(0, '127.0.0.1').unref(), 'listening');
    const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/pay?api_key=hush`;
    const headers = { Authorization: 'Bearer hush', Connection: 'close' };
    const error = await axios.post(url, { pin: 'hush' }, { headers, proxy: false }).catch((e) => e);
    server.close();
    log.error('payment failed', error);
    log.info('its response', { response: { ...error.response, config: { headers } } });

    expect(lines.join()).not.toContain('hush');
    expect(lines[1].length).toBeLessThan(4096);
    expect(JSON.parse(lines[0]).properties.request).toBe(
      '[IncomingMessage] POST /pay?api_key=[Redacted]',
    );
    expect(JSON.parse(lines[1]).error).toMatchObject({
      config: { method: 'post' },
      response: { status: 500, data: 'down' },
    });
  });
});

describe('limits', () => {
  it('cuts at depth 12', () => {
    let value: unknown = 'leaf';
    for (let depth = 0; depth < 10_000; depth++) value = { next: value };
    let depth = 1;
    for (value = captured(value); typeof value === 'object'; depth++) value = (value as any).next;
    expect([depth, value]).toEqual([12, '[Truncated] object']);
  });

  it('cuts lists, sets, maps and objects at 1,000 items, and says how many are left', () => {
    const numbers = Array.from({ length: 1500 }, (_, index) => index);
    for (const value of [numbers, new Set(numbers), new Map(numbers.map((n) => [`k${n}`, n]))]) {
      expect(captured(value)).toHaveLength(1001);
      expect(captured(value).at(-1)).toBe('[Truncated] 500 more');
    }
    expect(captured({ ...numbers })['[Truncated]']).toBe('500 more');
    expect(captured(numbers.slice(0, 1000))).toEqual(numbers.slice(0, 1000));
  });

  it.each(['a', 'é', '😀'])('cuts a string of %s at 32 KiB, between characters', (unit) => {
    const text = captured(unit.repeat(1_000_000));
    expect(Buffer.byteLength(text)).toBeLessThanOrEqual(32 * 1024);
    expect(Buffer.byteLength(text)).toBeGreaterThan(31 * 1024);
    expect(text).toMatch(new RegExp(`^(?:${unit})+\\[Truncated\\] \\d+ more characters$`, 'u'));
  });

  it('leaves a string of exactly 32 KiB whole', () => {
    expect(captured('a'.repeat(32 * 1024))).toHaveLength(32 * 1024);
  });

  it.each<[string, () => unknown]>([
    ['long strings', () => Array(900).fill('x'.repeat(30_000))],
    ['escapes', () => Array(900).fill('\0'.repeat(30_000))],
    ['wide characters', () => Array(900).fill('語'.repeat(9_000))],
    ['long keys', () => ({ ['k'.repeat(300_000)]: 1, ['j'.repeat(300_000)]: 2 })],
    [
      'a graph that explodes',
      () => [1, 2, 3, 4, 5, 6].reduce<unknown>((v) => Array(999).fill(v), {}),
    ],
  ])('keeps an entry of %s under 256 KiB, with its error', (_, make) => {
    const { log, lines } = lineWriter();
    log.error('m', new Error('kept'), { value: make() });
    expect(Buffer.byteLength(lines[0])).toBeLessThanOrEqual(256 * 1024);
    expect(lines[0]).toContain('[Truncated]');
    expect(JSON.parse(lines[0]).error.message).toBe('kept');
  });
});

describe('any value', () => {
  const anything = fc.anything({
    stringUnit: 'binary',
    withBigInt: true,
    withBoxedValues: true,
    withDate: true,
    withMap: true,
    withNullPrototype: true,
    withObjectString: true,
    withSet: true,
    withSparseArray: true,
    withTypedArray: true,
  });

  it('gives one line of valid JSON, with nothing that a terminal would act on', () => {
    const { log, lines, entries, failures } = lineWriter({ limits: { entrySize: 4096 } });
    fc.assert(
      fc.property(anything, anything, anything, (first, second, third) => {
        lines.length = entries.length = 0;
        log.info(first, second, third);
        expect(lines).toHaveLength(1);
        expect(lines[0]).not.toMatch(/[\p{Cc}\p{Cs}\u2028\u2029]/u);
        expect(Buffer.byteLength(lines[0])).toBeLessThanOrEqual(4096);
        expect(JSON.parse(lines[0])).toEqual(JSON.parse(jsonLine(entries[0])));
      }),
      { seed: 1, numRuns: 1500 },
    );
    expect(failures).toEqual([]);
  });

  it('spells a number as the language does', () => {
    const decimal = fc.tuple(fc.maxSafeNat(), fc.nat(15), fc.nat(4));
    const short = decimal.map(([digits, length, places]) => (digits % 10 ** length) / 10 ** places);
    const numbers = fc.oneof(short, fc.double({ noNaN: true, noDefaultInfinity: true }));
    fc.assert(
      fc.property(numbers, (value) => numberJson(value) === String(value)),
      { seed: 6, numRuns: 30_000 },
    );
  });

  it('is unchanged if it is JSON and nothing is masked', () => {
    fc.assert(
      fc.property(fc.jsonValue({ maxDepth: 8, stringUnit: 'binary' }), (value) => {
        expect(JSON.stringify(captured(value, { redact: false }))).toBe(JSON.stringify(value));
      }),
      { seed: 2, numRuns: 300 },
    );
  });
});
