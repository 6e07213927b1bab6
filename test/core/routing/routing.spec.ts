import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import type { EntryInit, LogEntry } from '../../../lib/core/entry/entry.js';
import { LEVELS, parseLevel, parseThreshold } from '../../../lib/core/entry/levels.js';
import { type FilterSpec, namedFilter } from '../../../lib/core/routing/filters.js';
import { namePattern } from '../../../lib/core/routing/name-pattern.js';
import { LogWriter } from '../../../lib/core/writer/log-writer.js';
import { Tracer } from '../../../lib/tracing/tracer.js';
import { recordingSink, recordingWriter } from '../../support/writers.js';

describe('levels', () => {
  it('reads names in any case, and the aliases', () => {
    const names = ['TRACE', 'Log', 'information', ' Warning', 'CRITICAL', 'off', 'constructor'];
    expect(names.map(parseLevel).join()).toBe('verbose,info,info,warn,fatal,,');
    expect(parseThreshold('OFF')).toBe('off');
  });

  it('lets an exact key beat a pattern, and a longer pattern a shorter', () => {
    const levels = { '*': 'error', 'Order*': 'debug', 'OrderS*ce': 'warn', orders: 'off' } as const;
    const { writer } = recordingWriter({ levels });
    const lowest = (name: string) => LEVELS.find((each) => writer.getLogger(name).isEnabled(each));
    expect(['Other', 'Ordering', 'OrderService', 'ORDERS'].map(lowest)).toEqual([
      'error',
      'debug',
      'warn',
      undefined,
    ]);
  });

  it("opens a scope's level for all that runs under it, but never hides an error by it", () => {
    const { log, tracer, entries } = recordingWriter({ levels: { Loud: 'debug', Quiet: 'off' } });
    tracer.trace('Loud', () => log.debug('shown'), { level: 'verbose' });
    tracer.trace('Quiet', () => {
      log.warn('hidden');
      log.error('shown too');
    });
    log.debug('hidden');
    expect(entries.map((entry) => entry.message)).toEqual(['shown', 'shown too']);
  });

  it('writes nothing while disabled, and follows new settings at once', () => {
    const { log, writer, entries, apply } = recordingWriter({ enabled: false });
    log.audit('hidden');
    expect(writer.explain({ level: 'audit' }).blockedBy).toBe('enabled');
    apply({ enabled: true, level: 'debug' });
    log.debug('shown');
    expect(entries.map((entry) => entry.message)).toEqual(['shown']);
  });

  it('matches a hostile pattern without backtracking', () => {
    expect(namePattern(`${'*a'.repeat(200)}*b`)('a'.repeat(100_000))).toBe(false);
    expect(['aba', 'abba', 'ab'].map(namePattern('ab*ba'))).toEqual([false, true, false]);
  });
});

describe('filters', () => {
  const user = (userId: unknown) => ({ properties: { userId } });
  const ids: FilterSpec = { type: 'id', property: 'userId', ids: [42] };

  it.each<[FilterSpec, Partial<EntryInit>[], Partial<EntryInit>[]]>([
    [{ type: 'category', allow: ['a*'] }, [{ categories: ['B', 'Ab'] }], [{ categories: ['B'] }]],
    [{ type: 'category', deny: 'a' }, [{ categories: ['B'] }], [{ categories: ['B', 'A'] }]],
    [
      { type: 'priority', min: 2, max: 4 },
      [{ priority: 2 }, { priority: 4 }, { priority: -1 }, {}],
      [{ priority: 0 }, { priority: 5 }],
    ],
    [
      { type: 'level', min: 'warning', max: 'error' },
      [{ level: 'warn' }],
      [{}, { level: 'fatal' }],
    ],
    [
      { type: 'property', name: 'userId', equals: 0 },
      [user(0), user('0')],
      [user(1), user([0]), {}],
    ],
    [ids, [user(42), user('42'), user([1, 42]), { level: 'error' }], [user(4), user({}), {}]],
    [{ ...ids, ids: [] }, [user(1), {}], []],
  ])('%j passes some and stops others', (spec, passing, stopped) => {
    const { writer } = recordingWriter({ filters: [namedFilter('filters[0]', spec)] });
    expect(passing.filter((init) => !writer.shouldLog(init))).toEqual([]);
    expect(stopped.filter((init) => writer.explain(init).blockedBy !== 'filters[0]')).toEqual([]);
  });

  it('reports and skips one that throws', () => {
    const broken = namedFilter('filters[0]', () => JSON.parse('{'));
    const { log, entries, failures } = recordingWriter({ filters: [broken] });
    log.info('kept');
    expect(entries).toHaveLength(1);
    expect(failures).toMatchObject([
      {
        message: 'filters[0] threw, and was skipped',
        error: { name: 'SyntaxError' },
        properties: { entry: { message: 'kept' } },
      },
    ]);
  });
});

describe('routing', () => {
  const NAMES = ['a', 'b', 'c'];
  const category = fc.constantFrom('Audit', 'audit', 'Pay', 'Payments', 'Other');
  const key = fc.constantFrom('Audit', 'Pay', 'Pay*', 'P*', '*ments', '*');
  const threshold = fc.constantFrom(...LEVELS, 'off' as const);
  const maybe = <Value>(value: fc.Arbitrary<Value>) =>
    fc.option(value, { nil: undefined, freq: 2 });
  const source = fc.record({
    listeners: fc.subarray(NAMES),
    level: maybe(threshold),
    deny: maybe(category),
  });
  const gate = fc.record({
    enabled: maybe(fc.boolean()),
    level: maybe(threshold),
    deny: maybe(category),
  });
  const setup = fc.record({
    level: threshold,
    levels: fc.dictionary(key, threshold, { maxKeys: 2 }),
    deny: maybe(category),
    sources: fc.dictionary(key, source, { maxKeys: 3 }),
    all: maybe(source),
    unprocessed: maybe(source),
    gates: fc.tuple(gate, gate, gate),
  });
  const call = fc.record({
    level: fc.constantFrom(...LEVELS),
    own: fc.array(category, { minLength: 1, maxLength: 2 }),
    scopes: fc.array(category, { maxLength: 2 }),
  });

  /** The rules as the manual states them, with no cache and no shortcut. */
  function model(options: any, { level, own, scopes }: any) {
    const rank = (name = 'verbose') => [...LEVELS, 'off'].indexOf(name);
    const matches = (pattern: string, name: string) =>
      new RegExp(`^${pattern.replaceAll('*', '.*')}$`, 'i').test(name);
    const names: string[] = [...own, ...[...scopes].reverse()];
    const admits = (each: any) =>
      rank(level) >= rank(each.level) && !names.some((name) => matches(each.deny ?? '', name));

    const weight = (pattern: string) => (pattern.includes('*') ? pattern.length : 99);
    const keys = Object.keys(options.levels)
      .reverse()
      .sort((x, y) => weight(y) - weight(x));
    const decider = names.findIndex((name) => keys.some((each) => matches(each, name)));
    const decided = options.levels[keys.find((each) => matches(each, names[decider] ?? '')) ?? ''];
    let lowest = rank(decider < 0 ? options.level : decided);
    if (decider >= own.length) lowest = Math.min(lowest, rank('error'));
    if (rank(level) < lowest || !admits({ deny: options.deny })) return [];

    const stated = Object.keys(options.sources);
    const named = stated.filter((each) => names.some((name) => matches(each, name)));
    const sources =
      stated.length === 0 && !options.all && !options.unprocessed
        ? [{ listeners: NAMES }]
        : [
            ...named.map((each) => options.sources[each]),
            options.all,
            !named[0] && options.unprocessed,
          ];
    return NAMES.filter(
      (name, index) =>
        options.gates[index].enabled !== false &&
        admits(options.gates[index]) &&
        sources.some((each) => each && admits(each) && each.listeners.includes(name)),
    );
  }

  it('agrees with a naive model, in write and in explain', () => {
    const withFilter = (each: any) =>
      each && {
        ...each,
        filters: each.deny && [namedFilter('deny', { type: 'category', deny: each.deny })],
      };
    fc.assert(
      fc.property(setup, fc.array(call, { minLength: 4 }), (options, calls) => {
        const writer = new LogWriter();
        const tracer = new Tracer(writer);
        const got: LogEntry[][] = [[], [], []];
        const listeners = NAMES.map((name, index) => [
          name,
          {
            ...withFilter(options.gates[index]),
            sink: recordingSink(writer, name, got[index]),
          },
        ]);
        const sources = Object.entries(options.sources).map(([name, each]) => [
          name,
          withFilter(each),
        ]);
        writer.pipeline.apply({
          ...withFilter(options),
          listeners: Object.fromEntries(listeners),
          sources: Object.fromEntries(sources),
          specialSources: {
            all: withFilter(options.all),
            unprocessed: withFilter(options.unprocessed),
          },
        });
        for (const each of calls) {
          const init = { message: 'm', level: each.level, categories: each.own };
          const check = () => {
            for (const list of got) list.length = 0;
            writer.write(init);
            const expected = model(options, each);
            expect(NAMES.flatMap((name, index) => got[index].map(() => name))).toEqual(expected);
            expect(writer.explain(init).listeners).toEqual(expected);
          };
          each.scopes.reduceRight((inner, name) => () => tracer.trace(name, inner), check)();
        }
      }),
      { seed: 4, numRuns: 700 },
    );
  });

  it('explains by name', () => {
    const { writer } = recordingWriter({
      sources: { 'Aud*': { listeners: ['entries'] }, Void: { listeners: [] } },
      specialSources: { unprocessed: { listeners: ['failures'] } },
    });
    const explain = (categories: string) => writer.explain({ categories });
    expect(explain('audit')).toEqual({ sources: ['Aud*'], listeners: ['entries'] });
    expect(explain('Other')).toEqual({ sources: ['unprocessed'], listeners: ['failures'] });
    expect(explain('Void')).toEqual({ blockedBy: 'routing', sources: ['Void'], listeners: [] });
    expect(writer.explain({ level: 'debug' }).blockedBy).toBe('level');
  });

  it("lists own categories, then scopes' from the innermost, without repeats", () => {
    const { writer, tracer, entries } = recordingWriter();
    const write = () => writer.write({ message: 'm', categories: ['A', 'outer', 'a'] });
    tracer.trace('Outer', () => tracer.trace('Inner', write));
    expect(entries[0].categories).toEqual(['A', 'outer', 'Inner']);
  });

  it('still routes after more distinct names than its tables keep', () => {
    const { writer, tracer, entries } = recordingWriter({ levels: { 'job *': 'warn' } });
    for (let job = 0; job < 25_000; job++) tracer.trace(`job ${job}`, () => writer.info('hidden'));
    tracer.trace('job 1', () => writer.warn('shown'));
    expect(entries).toMatchObject([{ categories: ['General', 'job 1'] }]);
  });
});
