import { afterEach, describe, expect, it, jest } from '@jest/globals';
import { format, inspect } from 'node:util';
import { createLogWriter, type LoggingOptions, type LogWriter, Tracer } from '../../lib/index.js';
import { consoleCalls } from '../../lib/instruments/console/console-calls.js';
import { LogRecorder } from '../../lib/testing/log-recorder.js';

const SECRET = 'hunter2-zebra';
const writers: LogWriter[] = [];

afterEach(async () => {
  for (const writer of writers.splice(0)) await writer.close();
  jest.restoreAllMocks();
});

function start(options: LoggingOptions = {}) {
  const logs = new LogRecorder();
  const writer = createLogWriter({
    instruments: [consoleCalls()],
    listeners: { logs },
    ...options,
  });
  writers.push(writer);
  const last = () => logs.entries.at(-1)!;
  const lines = () => logs.entries.map(({ level, message }) => `${level} ${message}`);
  return { writer, logs, last, lines };
}

describe('consoleCalls', () => {
  it('gives each method its level', () => {
    const { lines } = start();
    for (const name of ['debug', 'log', 'info', 'warn', 'error', 'group', 'dir'] as const) {
      console[name](name);
    }
    console.groupEnd();
    console.log();
    console.assert(true, 'holds');
    console.assert(false, 'has %d', 2);
    console.count('hits');
    console.count('hits');
    console.countReset('hits');
    console.count('hits');
    console.time('load');
    console.timeEnd('load');
    expect(lines()).toEqual([
      'debug debug',
      'info log',
      'info info',
      'warn warn',
      'error error',
      'info group',
      'info dir',
      'warn Assertion failed: has 2',
      'info hits: 1',
      'info hits: 2',
      'info hits: 1',
      expect.stringMatching(/^info load: [\d.]+m?s$/),
    ]);
  });

  it("has the category Console and the activity's id", () => {
    const { writer, logs } = start();
    new Tracer(writer).trace('job', () => console.log('inside'));
    const [inside, closing] = logs.entries;
    expect(inside).toMatchObject({ message: 'inside', categories: ['Console', 'job'] });
    expect(inside!.activityId).toEqual(expect.any(String));
    expect(inside!.activityId).toBe(closing!.activityId);
  });

  it.each<unknown[]>([
    ['%s has %d of %i and %f', 'Ada', '3', 4.7, '1.5'],
    ['%o %O %j', 'a', 1, 'b'],
    ['%cbig%c text', 'color: red', ''],
    ['100%% of %s %s', 'one'],
    ['100%% alone %s'],
    ['%x', 1, null, undefined, true, -0, 5n, Symbol('s')],
    [1, '%s', 'two'],
    ['%s', '%d', 3],
    ['%j', { a: [1] }],
    ['%d', {}],
  ])('formats %p as console does', (...args) => {
    const { last } = start();
    console.log(...args);
    expect(last().message).toBe(format(...args));
  });

  it('masks objects by key, however they are passed', () => {
    const { logs, last } = start({ redact: { keys: ['recipe'] } });
    const user = { id: 7, recipe: { steps: [SECRET] } };
    const masked = { id: 7, recipe: '[Redacted]' };
    for (const specifier of ['', '%s', '%o', '%O', '%j', '%d']) {
      console.log(`user ${specifier}`, user);
      expect(last().properties).toEqual(masked);
    }
    console.dir(user, { depth: null });
    expect(last().properties).toEqual(masked);
    console.table([user]);
    expect(last().properties).toEqual({ value: [masked] });
    console.assert(false, user as never);
    expect(last()).toMatchObject({ message: 'Assertion failed', properties: masked });
    console.time('t');
    console.timeLog('t', user);
    expect(last().properties).toEqual(masked);
    console.timeEnd('t');
    console.trace('%o', user);
    console.group(user);
    console.log('%s', [[user]]);
    console.log('%s', { ...user, toString: () => SECRET });
    expect(JSON.stringify(logs.entries)).not.toContain(SECRET);
  });

  it('keeps only the columns that a table asks for, and throws as console does', () => {
    const { last } = start();
    console.table([{ id: 1, note: 'private' }], ['id']);
    expect(last().properties).toEqual({ value: [{ id: 1 }] });
    console.table({ ada: { id: 1, note: 'private' } }, ['id']);
    expect(last().properties).toEqual({ ada: { id: 1 } });
    expect(() => console.table([], 'id' as never)).toThrow(/properties/);
  });

  it("makes an error or a stack the entry's error", () => {
    const { last } = start();
    const error = new RangeError('too far');
    const expected = { name: 'RangeError', message: 'too far' };
    console.error(error);
    expect(last()).toMatchObject({ message: 'too far', error: expected });
    console.warn('failed: %s', error, { id: 1 });
    expect(last()).toMatchObject({ message: 'failed: RangeError: too far', error: expected });
    expect(last().properties).toEqual({ id: 1 });
    console.error(error.stack);
    expect(last()).toMatchObject({ message: 'RangeError: too far', error: expected });
  });

  it('starts the stack of a trace at its caller', () => {
    const { last } = start();
    (function placeOrder() {
      console.trace('here');
    })();
    expect(last().message).toBe('Trace: here');
    expect(last().properties?.stack).toMatch(/^ +at placeOrder /);
  });

  it('hides what a class hides from console, wherever the object is', () => {
    const { logs, last } = start();
    class Vault {
      name = 'main';
      contents = SECRET;
      [inspect.custom]() {
        return { name: this.name };
      }
    }
    const pin = { digits: SECRET, [inspect.custom]: () => 'Pin(****)' };
    const order: Record<string, unknown> = { vaults: [new Vault()], pin, at: new Date(0) };
    order.self = order;
    console.log('%s %o', pin, new Vault(), pin);
    console.log('order', order);
    expect(last().properties).toEqual({
      vaults: [{ name: 'main' }],
      pin: 'Pin(****)',
      at: '1970-01-01T00:00:00.000Z',
      self: '[Circular]',
    });
    expect(JSON.stringify(logs.entries)).not.toContain(SECRET);
    expect(order.pin).toBe(pin);
  });

  it('masks an object that follows the name of a secret', () => {
    const { logs, last } = start();
    console.log('token:', [SECRET]);
    console.log('password = %j', [SECRET]);
    console.log('order:', { id: 7 });
    expect(logs.entries.map(({ message }) => message)).toEqual([
      'token: [Redacted]',
      'password = [Redacted]',
      'order:',
    ]);
    expect(last().properties).toEqual({ id: 7 });
    expect(JSON.stringify(logs.entries)).not.toContain(SECRET);
  });

  it('never calls a function', () => {
    const { lines } = start({ interpolate: true });
    let calls = 0;
    const pay = () => calls++;
    console.log(pay);
    console.log('%s %o', pay, pay, pay, { pay });
    console.dir(pay);
    expect(calls).toBe(0);
    expect(lines()[1]).toBe('info [Function: pay] [Function: pay] [Function: pay]');
  });

  it('removes colours before it masks', () => {
    const { last } = start();
    console.log(`\x1b[31mpassword\x1b[0m=\x1b[1m${SECRET}\x1b[0m`, '\x1b[32mok\x1b[39m');
    expect(last().message).toBe('password=[Redacted] ok');
  });

  it('logs values that cannot be read', () => {
    const { logs } = start();
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    console.log('%s', proxy, proxy);
    console.log('%d', Object.create(null));
    expect(logs.entries).toHaveLength(2);
    expect(logs.entries[0]!.message).toContain('[Unreadable');
  });

  it('leaves out what is below a level that the app has set, and follows changes', () => {
    const printed = jest.spyOn(console, 'log').mockImplementation(() => undefined);
    const { writer, lines } = start({ level: 'warn' });
    console.log('hidden');
    writer.configure((options) => void (options.levels = { Console: 'info' }));
    console.debug('hidden');
    console.log('shown');
    expect(lines()).toEqual(['info shown']);
    expect(printed).not.toHaveBeenCalled();
  });

  it('prints as before while logging is not enabled', () => {
    const printed = jest.spyOn(console, 'log').mockImplementation(() => undefined);
    start({ enabled: false });
    console.log('as before');
    expect(printed.mock.calls).toEqual([['as before']]);
  });

  it("leaves a listener's output to the test runner's console", () => {
    const printed = jest.spyOn(console, 'log').mockImplementation(() => undefined);
    const { writer } = start({
      listeners: { own: { write: (entry) => console.log(entry.message) } },
    });
    console.log('password=%s', SECRET);
    expect(printed.mock.calls).toEqual([['password=[Redacted]']]);
    expect(writer.stats().own).toMatchObject({ accepted: 1 });
  });

  it('gives a call to the writer of its scope, or else to the newest', async () => {
    const first = start();
    const second = start();
    new Tracer(first.writer).trace('job', () => console.log('scoped'));
    console.log('loose');
    await second.writer.close();
    console.log('later');
    expect(first.lines()).toEqual(['info scoped', 'info job', 'info later']);
    expect(second.lines()).toEqual(['info loose']);
  });
});
