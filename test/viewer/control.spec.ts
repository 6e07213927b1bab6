import { afterEach, beforeEach, describe, expect, it, jest } from '@jest/globals';
import fc from 'fast-check';
import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createLogWriter, type LogEntry, type LoggingOptions, Tracer } from '../../lib/index.js';
import { HttpError } from '../../lib/serving/http-context.js';
import { Changes } from '../../lib/viewer/control/changes.js';
import { readChange } from '../../lib/viewer/control/read-change.js';
import { closing, PLATFORMS } from '../e2e/support/apps.js';
import { tempFolder } from '../support/temp.js';
import { until } from '../support/until.js';
import { TOKEN, viewerApp } from './viewer-app.js';

const BY = { address: '127.0.0.1', user: undefined };

function controlled(options: LoggingOptions = {}) {
  const entries: LogEntry[] = [];
  const listeners = { all: { write: (entry: LogEntry) => void entries.push(entry) } };
  const writer = closing(createLogWriter({ listeners, ...options }));
  const changes = closing(new Changes(writer, writer.pipeline.report));
  const make = (body: object) => changes.make(readChange(JSON.stringify(body)), BY);
  const messages = () => entries.map(({ message }) => message);
  return { writer, changes, make, entries, messages };
}

const orders = (level: string, expiresIn?: string) => ({
  type: 'level',
  category: 'Orders',
  level,
  expiresIn,
});
const watch = (value: number, expiresIn?: string) => ({ type: 'watch', value, expiresIn });

describe.each(PLATFORMS)('the API on %s', (platform) => {
  it('is read-only unless control is on', async () => {
    const { change, api, writer } = await viewerApp(platform);
    expect((await change(orders('debug'))).status).toBe(403);
    expect((await api('changes/1', { method: 'DELETE' })).status).toBe(403);
    expect(writer.options.levels).toEqual({});
  });

  it('makes, lists, undoes and expires changes, with audit entries that hold no token', async () => {
    const logging = { contextProviders: ['request' as const], redact: false };
    const { change, api, logs, writer } = await viewerApp(platform, { control: true }, { logging });
    const { status, body } = await change(orders('DEBUG', '1h'));
    expect(status).toBe(201);
    expect(Date.parse(body.expiresAt) - Date.parse(body.madeAt)).toBe(3_600_000);
    expect((await api('state')).body).toMatchObject({
      logging: { levels: { Orders: 'debug' } },
      changes: [body],
    });
    expect((await api(`changes/${body.id}`, { method: 'DELETE' })).status).toBe(200);
    expect((await api(`changes/${body.id}`, { method: 'DELETE' })).status).toBe(404);
    await change(orders('warn', '1ms'));
    await until(() => logs.entries.length === 4);

    expect(writer.options.levels).toEqual({});
    expect(logs.entries.map(({ level, properties }) => `${level} ${properties?.action}`)).toEqual([
      'audit made',
      'audit undone',
      'audit made',
      'audit expired',
    ]);
    expect(JSON.stringify(logs.entries)).not.toContain(TOKEN);
  });
});

it('explains a change that it cannot make, and changes nothing', async () => {
  const { change, api, logs } = await viewerApp('express', { control: true });
  for (const [body, fault] of [
    [{ type: 'lvl' }, 'type: "lvl" is not a type of change'],
    [orders('loud'), 'level: "loud" is not a level'],
    [orders('debug', '2 moons'), 'expiresIn: "2 moons" is not a duration'],
    [orders('debug', '30d'), 'the most is 7d'],
    [{ ...orders('debug'), expires: '5m' }, 'expires: there is no such setting'],
    [{ ...orders('debug'), category: '__proto__' }, 'reserved'],
    [{ type: 'watch', value: ' ' }, 'value: it is empty'],
  ] as const) {
    expect(await change(body)).toMatchObject({
      status: 400,
      body: { message: expect.stringContaining(fault) },
    });
  }
  expect((await change({ type: 'watch', value: 'x'.repeat(5000) })).status).toBe(413);
  expect((await api('changes')).status).toBe(405);
  expect((await api('state')).body.changes).toEqual([]);
  expect(logs.entries).toEqual([]);
});

it('reads any body as a change or a refusal', () => {
  const type = fc.constantFrom('enabled', 'level', 'watch');
  const value = fc.oneof(fc.jsonValue(), fc.constantFrom('debug', true, '5m'));
  const nearly = fc.record(
    { type, level: value, value, enabled: value, expiresIn: value },
    { requiredKeys: ['type'] },
  );
  const body = fc.oneof(
    fc.string(),
    fc.json(),
    nearly.map((each) => JSON.stringify(each)),
  );
  const property = fc.property(body, (text) => {
    try {
      return ['enabled', 'level', 'watch'].includes(readChange(text).edit.type);
    } catch (error) {
      return error instanceof HttpError && error.status === 400;
    }
  });
  fc.assert(property, { seed: 7, numRuns: 300 });
});

it('refuses a body that nests too deeply to be parsed', () => {
  const body = `{"type":${'['.repeat(300)}${']'.repeat(300)}}`;
  expect(() => readChange(body)).toThrow('The body nests deeper than 256 levels');
});

describe('expiry', () => {
  const minutes = (count: number) => jest.advanceTimersByTime(count * 60_000);
  beforeEach(() => void jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate'] }));
  afterEach(() => void jest.useRealTimers());

  it('switches logging off and on again, and audits all that happens meanwhile', () => {
    const { writer, make, messages, entries } = controlled();
    make({ type: 'enabled', enabled: false, expiresIn: '5m' });
    writer.error('unheard');
    make({ type: 'level', level: 'off', expiresIn: '1m' });
    minutes(5);
    writer.info('heard');
    expect(messages()).toEqual([
      'logging switched off',
      'default level set to off',
      'expired: default level set to off',
      'expired: logging switched off',
      'heard',
    ]);
    expect(entries[0]).toMatchObject({ level: 'audit', categories: ['Logwright', 'Audit'] });
  });

  it('goes back to the level from before, in whatever letter case it was written', () => {
    const { writer, make } = controlled({ levels: { orders: 'warn' } });
    writer.configure((options) => void (options.levels.orders = 'error'));
    make(orders('debug', '5m'));
    expect(writer.getLogger('Orders').isEnabled('debug')).toBe(true);
    minutes(5);
    expect(writer.options.levels).toEqual({ orders: 'error' });
  });

  it.each([[['error']], [['error', 'debug']]] as const)(
    'leaves later changes by code alone: %j',
    (levels) => {
      const { writer, make, entries } = controlled();
      make(orders('debug', '5m'));
      for (const level of levels)
        writer.configure((options) => void (options.levels.Orders = level));
      minutes(5);
      expect(writer.options.levels).toEqual({ Orders: levels.at(-1) });
      expect(entries.at(-1)?.properties).toMatchObject({ action: 'expired', reverted: false });
    },
  );

  it.each([
    [orders('debug', '1m'), orders('error', '2m'), ['error', 'warn']],
    [orders('debug', '2m'), orders('error', '1m'), ['debug', 'warn']],
    [orders('debug', '1m'), orders('debug', '2m'), ['debug', 'warn']],
    [orders('debug', '2m'), orders('debug', '1m'), ['debug', 'warn']],
    [orders('debug', '1m'), orders('warn', '2m'), ['warn', 'warn']],
    [orders('debug'), orders('error', '1m'), ['debug', 'debug']],
    [orders('debug', '1m'), orders('debug'), ['debug', 'debug']],
  ])('ends %j and then %j each in its turn', (first, second, expected) => {
    const { writer, make } = controlled({ levels: { Orders: 'warn' } });
    make(first);
    make(second);
    const levels = [1, 2].map(() => (minutes(1), writer.options.levels.Orders));
    expect(levels).toEqual(expected);
  });

  it("watches users one by one, and leaves other people's rules", () => {
    const { writer, make, messages } = controlled({ watch: { property: 'userId', values: '3' } });
    const tracer = new Tracer(writer);
    const watched = () =>
      [1, 2, 3, 4].filter((userId) =>
        tracer.trace('Job', () => (tracer.set({ userId }), writer.isEnabled('debug'))),
      );
    make(watch(1, '1m'));
    make(watch(2, '1m'));
    make(watch(2, '2m'));
    make(watch(3, '1m'));
    writer.configure((options) => void options.watch.push({ property: 'userId', values: 4 }));
    expect(watched()).toEqual([1, 2, 3, 4]);
    minutes(1);
    expect(watched()).toEqual([2, 3, 4]);
    minutes(1);
    expect(watched()).toEqual([3, 4]);
    expect(messages()).toContain('replaced: userId 2 watched at debug');
  });

  it('keeps at most 100 changes, and no timer once it is closed', () => {
    const { make, changes } = controlled();
    const timers = jest.getTimerCount();
    for (let index = 0; index < 100; index++)
      make({ ...orders('debug', '1h'), category: `C${index}` });
    expect(() => make(orders('debug'))).toThrow('100 changes are in force');
    changes.close();
    expect(jest.getTimerCount()).toBe(timers);
  });
});

it("survives a reload of the config file, and then hides none of the file's edits", async () => {
  const configFile = join(tempFolder(), 'logging.json');
  const save = (service: string, level: string, enabled = true) => {
    const settings = {
      service,
      enabled,
      levels: { Orders: level },
      watch: { property: 'userId', values: service },
    };
    writeFileSync(`${configFile}.new`, JSON.stringify(settings));
    renameSync(`${configFile}.new`, configFile);
  };
  save('one', 'warn');
  const { writer, make, changes } = controlled({ configFile });
  const made = [
    orders('debug', '1h'),
    watch(7, '1h'),
    watch(8, '1h'),
    { type: 'enabled', enabled: false },
  ].map(make);

  save('two', 'error');
  await until(() => writer.options.service === 'two');
  expect(writer.options).toMatchObject({ enabled: false, levels: { Orders: 'debug' } });
  for (const { id } of made) changes.undo(id, BY);
  expect(writer.options).toMatchObject({
    enabled: true,
    levels: { Orders: 'error' },
    watch: [{ values: ['two'] }],
  });

  save('three', 'fatal', false);
  await until(() => writer.options.service === 'three');
  expect(writer.options).toMatchObject({
    enabled: false,
    levels: { Orders: 'fatal' },
    watch: [{ values: ['three'] }],
  });
});
