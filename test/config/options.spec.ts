import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { classesToBuild, startWriter } from '../../lib/config/create-log-writer.js';
import { parseLogLevel } from '../../lib/config/layers/log-level.js';
import { checkSettings } from '../../lib/config/options/check-options.js';
import type { LogEntry } from '../../lib/core/entry/entry.js';
import { LogWriter } from '../../lib/core/writer/log-writer.js';
import { LoggingOptionsError } from '../../lib/schema/options-error.js';
import { Tracer } from '../../lib/tracing/tracer.js';
import { faultOf, open, recorder } from './support.js';

declare module '../../lib/config/options/listener-options.js' {
  interface CustomListenerTypes {
    probe: { label?: string; client?: object };
  }
}
declare module '../../lib/config/options/filter-options.js' {
  interface CustomFilterTypes {
    startsWith: { text: string };
  }
}

describe('options that cannot be used', () => {
  const none = { type: 'null' };
  it.each<[unknown, string]>([
    [{ levl: 'info' }, 'levl: there is no such setting; did you mean "level"?'],
    [
      { level: 'loud' },
      'level: "loud" is not a level; use one of verbose, debug, info, warn, error, fatal, audit, off',
    ],
    [
      { levels: { 'Orders.*': 'degub' } },
      'levels["Orders.*"]: "degub" is not a level; did you mean "debug"?',
    ],
    [
      { levels: { a: 'warn', A: 'info' } },
      'levels.A: it repeats "a", as letter case is ignored; keep one',
    ],
    [
      { levels: { constructor: 'warn' } },
      'levels.constructor: this name is reserved; choose another',
    ],
    [{ levels: new Map() }, 'levels: a Map is not a plain object; write it like { name: value }'],
    [
      { listeners: { a: { type: 'fiel' } } },
      'listeners.a.type: "fiel" is not a listener type; did you mean "file"?',
    ],
    [{ listeners: { a: { type: 'file' } } }, 'listeners.a.path: text is needed'],
    [
      { listeners: { a: { type: 'file', path: 'a.log', roll: { size: '10 meg' } } } },
      'listeners.a.roll.size: "10 meg" is not a size; write it like "10MB"',
    ],
    [
      { listeners: { a: { ...none, levle: 'warn' } } },
      'listeners.a.levle: there is no such setting; did you mean "level"?',
    ],
    [
      { listeners: { a: { use: {} } } },
      'listeners.a.use: an object is not a listener (an object with a write or a send method)',
    ],
    [
      { listeners: { a: class {} } },
      'listeners.a: a function is not a listener; write it like { type: "console" }, { use: instance } or { useClass: MyListener }',
    ],
    [
      { listeners: { a: { use: recorder(), delivery: {} } } },
      'listeners.a.delivery: only a listener with a send method has a queue; remove this',
    ],
    [
      { listeners: { audit: none }, specialSources: { all: 'adit' } },
      'specialSources.all[0]: "adit" is not a listener; did you mean "audit"?',
    ],
    [
      { filters: { type: 'level', min: 'error', max: 'info' } },
      'filters[0]: min error is above max info, so nothing is in range; swap them',
    ],
    [{ filters: { type: 'category' } }, 'filters[0]: it filters nothing; give allow or deny'],
    [{ limits: { entrySize: '1kb' } }, 'limits.entrySize: "1kb" is too small; the least is 4KB'],
    [
      { flushTimeout: 'soon' },
      'flushTimeout: "soon" is not a duration; write it like "5s" or "00:00:05"',
    ],
    [
      { listenerTypes: { File: recorder } },
      'listenerTypes: "File" is a built-in type; choose another name',
    ],
    [
      { enabled: 'postgres://app:hunter2@db/x\n' },
      'enabled: "postgres://app:[Redacted]@db/x\\n" is not true or false',
    ],
    [Promise.resolve({}), 'a Promise is not a plain object; write it like { name: value }'],
  ])('%j is refused with the path and what would do', (options, message) => {
    expect(faultOf(() => open(options as never))).toBe(message);
  });

  it('sources need somewhere for the other entries to go', () => {
    const options = { listeners: { a: recorder() }, sources: { Audit: 'a' } };
    expect(faultOf(() => open(options))).toMatch(
      /^sources: entries that match no source would vanish/,
    );
    expect(open({ ...options, specialSources: { unprocessed: [] } }).shouldLog({})).toBe(false);
  });

  it('every problem is listed, typos and bad values together', () => {
    const options = { servce: 'shop', level: 'loud', limits: { depth: 0 } };
    expect(
      faultOf(() => open(options as never))
        .split('\n')
        .map((line) => line.split(':')[0]),
    ).toEqual(['servce', 'level', 'limits.depth']);
  });

  it('any value gives options that check again unchanged, or a LoggingOptionsError', () => {
    const words = [
      'level',
      'levels',
      'listeners',
      'sources',
      'filters',
      'watch',
      'redact',
      'limits',
      'type',
      'use',
      'file',
      'id',
      'info',
      'keys',
      'listenerTypes',
      'holdUntilError',
      '__proto__',
      'toString',
      '',
    ];
    const word = fc.constantFrom(...words);
    fc.assert(
      fc.property(
        fc.dictionary(
          word,
          fc.anything({
            key: word,
            values: [word, fc.boolean(), fc.double(), fc.constant(null)],
            maxKeys: 2,
            withMap: true,
            withNullPrototype: true,
          }),
          { maxKeys: 2 },
        ),
        (options) => {
          let checked;
          try {
            checked = checkSettings(options);
          } catch (error) {
            return void expect(error).toBeInstanceOf(LoggingOptionsError);
          }
          expect(checkSettings(checked)).toEqual(checked);
        },
      ),
      { seed: 3, numRuns: 500 },
    );
  });
});

describe('options', () => {
  it('default to one console at info, with the tables there to edit', () => {
    expect(open({}).options).toEqual({
      level: 'info',
      levels: {},
      filters: [],
      listeners: { console: { type: 'console' } },
      sources: {},
      specialSources: {},
      watch: [],
    });
  });

  it('route by source, with names in any case and gates on sources and listeners', () => {
    const [all, audit] = [recorder(), recorder()];
    const writer = open({
      service: 'shop',
      defaultCategory: 'Main',
      listeners: { all: { use: all, filters: (entry) => entry.message !== 'quiet' }, Audit: audit },
      sources: { audit: 'AUDIT', Payments: { listeners: ['audit'], level: 'Warning' } },
      specialSources: { all: ['all'] },
      filters: { type: 'category', deny: 'Heartbeat' },
    });
    writer.info('plain');
    writer.getLogger('Audit').info('quiet');
    writer.getLogger('Payments').info('paid');
    writer.getLogger('Payments').warn('declined');
    expect(all.messages).toEqual(['plain', 'paid', 'declined']);
    expect(audit.messages).toEqual(['quiet', 'declined']);
    expect(all.entries[0]).toMatchObject({ service: 'shop', categories: ['Main'] });
    expect(writer.explain({ categories: 'Heartbeat' }).blockedBy).toBe('filters[0]');
    expect(writer.listener('audit')).toBe(audit);
  });

  it('reach capture: redaction, limits and class formatters', () => {
    class Money {
      cents = 250;
    }
    const out = recorder();
    open({
      listeners: { out },
      redact: { keys: 'pin', allow: 'token', patterns: ['/SK_\\w+/i', /\d{16}/] },
      limits: { items: 5 },
      classFormatters: [{ class: Money, format: (money: Money) => `$${money.cents / 100}` }],
    }).info('key sk_1', { pin: 1, token: 't', price: new Money(), list: Array(50).fill(0) });
    expect(out.entries[0]).toMatchObject({
      message: 'key [Redacted]',
      properties: { pin: '[Redacted]', token: 't', price: '$2.5' },
    });
    expect(out.entries[0]?.properties?.['list']).toHaveLength(6);
  });

  it('turn on watch and holdUntilError with their defaults', () => {
    const out = recorder();
    const writer = open({
      listeners: { out },
      watch: { property: 'user', values: 7 },
      holdUntilError: true,
      filters: (entry) => !entry.kind,
    });
    const tracer = new Tracer(writer);
    tracer.trace('A', () => writer.debug('dropped'));
    tracer.trace('B', () => (tracer.set({ user: 7 }), writer.debug('watched')));
    tracer.trace('C', () => (writer.debug('held'), writer.error('failed')));
    expect(out.messages).toEqual(['watched', 'held', 'failed']);
  });

  it('take context providers as classes, instances, functions and names', () => {
    class Counter {
      count = 0;
      provide = () => ({ count: ++this.count });
    }
    const out = recorder();
    const writer = open({
      listeners: { out },
      contextProviders: [Counter, { provide: () => ({ a: 1 }) }, () => ({ b: 2 }), 'process'],
    });
    writer.info('first');
    writer.configure((options) => (options.level = 'debug'));
    writer.info('second');
    expect(out.entries[1]?.properties).toMatchObject({
      count: 2,
      a: 1,
      b: 2,
      nodeVersion: process.version,
    });
  });

  it("build the user's own types, handing over their objects untouched", () => {
    const out = recorder();
    const client: Record<string, unknown> = { post() {} };
    client['self'] = client;
    const seen: unknown[] = [];
    const writer = open({
      listenerTypes: {
        probe: (settings: { client: object }, { name }) => (seen.push(settings.client, name), out),
      },
      filterTypes: {
        startsWith:
          ({ text }: { text: string }) =>
          (entry) =>
            entry.message.startsWith(text),
      },
      listeners: { mine: { type: 'probe', client, filters: { type: 'startsWith', text: 'a' } } },
    });
    writer.configure((options) => (options.level = 'debug'));
    writer.info('apple');
    writer.info('pear');
    expect(out.messages).toEqual(['apple']);
    expect(seen).toHaveLength(2);
    expect(seen[0]).toBe(client);
    expect(seen[1]).toBe('mine');
    expect(Object.isFrozen(client)).toBe(false);
  });

  it('put a listener with a send method behind the queue', async () => {
    const sent: LogEntry[] = [];
    const writer = open({
      listeners: { remote: { send: async (entries) => void sent.push(...entries) } },
    });
    writer.info('one');
    await writer.flush(30_000);
    expect(sent.map((entry) => entry.message)).toEqual(['one']);
  });

  it('take classes from the host, and build the rest with new', () => {
    const out = recorder();
    class Injected {
      constructor(readonly dependency: string) {}
      write() {}
    }
    class Plain {
      provide() {
        return { plain: true };
      }
    }
    const options = {
      listeners: { a: { useClass: Injected } },
      contextProviders: [Plain, () => undefined],
    };
    expect(classesToBuild(options)).toEqual([Injected, Plain]);

    const writer = new LogWriter();
    writer.info('early');
    expect(faultOf(() => startWriter(writer, options))).toMatch(
      /^listeners\.a: Injected takes constructor arguments/,
    );
    startWriter(writer, options, { instanceOf: (type) => (type === Injected ? out : undefined) });
    writer.info('late');
    expect(out.messages).toEqual(['early', 'late']);
    expect(out.entries[1]?.properties).toEqual({ plain: true });
  });
});

describe('LOG_LEVEL', () => {
  it('lies over the options, and under configure', () => {
    process.env['LOG_LEVEL'] = ' "WARN, ordersservice = trace; Route*=off" ';
    const writer = open({ level: 'debug', levels: { OrdersService: 'error', Db: 'info' } });
    expect(writer.options.level).toBe('warn');
    expect(writer.options.levels).toEqual({
      OrdersService: 'verbose',
      Db: 'info',
      'Route*': 'off',
    });
    writer.configure((options) => (options.level = 'info'));
    expect(writer.shouldLog({})).toBe(true);
  });

  it('has what cannot be read reported, and the rest used', () => {
    process.env['LOG_LEVEL'] = 'degub,Db=warn,=info';
    const errors = recorder();
    const writer = open({ listeners: { errors }, specialSources: { all: [], errors: 'errors' } });
    expect(writer.options).toMatchObject({ level: 'info', levels: { Db: 'warn' } });
    expect(errors.messages).toEqual([
      'LOG_LEVEL: "degub" is not a level, so it was ignored; did you mean "debug"?',
      'LOG_LEVEL: "=info" names no category, so it was ignored; write it like Orders=debug',
    ]);
  });

  it('never gives levels that the options would refuse', () => {
    const unit = fc.constantFrom('info', 'A', '=', ',', ' ', '"', '*', '__proto__', 'constructor');
    fc.assert(
      fc.property(fc.string({ unit }), (text) => {
        const { level, levels } = parseLogLevel(text);
        expect(checkSettings({ level, levels }).levels).toEqual(levels);
      }),
      { seed: 4, numRuns: 200 },
    );
    expect(parseLogLevel(`"${' ='.repeat(500_000)}`).warnings).toHaveLength(1);
  });
});
