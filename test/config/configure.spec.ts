import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { join } from 'node:path';
import { RunTimeChanges } from '../../lib/config/layers/run-time-changes.js';
import { checkSettings } from '../../lib/config/options/check-options.js';
import { fullSource } from '../../lib/config/options/checked-options.js';
import type { LogEntry } from '../../lib/core/entry/entry.js';
import { copy } from '../../lib/schema/plain-data.js';
import { tempFolder } from '../support/temp.js';
import { until } from '../support/until.js';
import { faultOf, open, recorder } from './support.js';

describe('configure', () => {
  it('swaps the edited options in, for loggers that already exist', () => {
    const [first, second] = [recorder(), recorder()];
    const writer = open({ listeners: { first }, levels: { Orders: 'warn' } });
    const log = writer.getLogger('Orders');
    log.debug('before');
    writer.configure((options) => {
      options.levels['orders'] = 'debug';
      options.listeners['second'] = { use: second };
      options.filters.push((entry) => entry.message !== 'filtered');
    });
    log.debug('after');
    log.debug('filtered');
    expect([first.messages, second.messages]).toEqual([['after'], ['after']]);
    expect(writer.options.levels).toEqual({ Orders: 'debug' });
  });

  it('is the only way in: the options are frozen, and a kept draft is inert', () => {
    const writer = open({});
    expect(() => (writer.options.levels['A'] = 'off')).toThrow(TypeError);
    let draft = writer.options;
    writer.configure((options) => (draft = options));
    draft.levels['A'] = 'off';
    writer.configure(() => {});
    expect(writer.options.levels).toEqual({});
  });

  it.each<[string, (options: any, writer: any) => unknown, RegExp]>([
    ['a bad value', (options) => (options.levels.A = 'loud'), /^levels\.A: "loud"/],
    [
      'an unknown listener',
      (options) => (options.specialSources.all = 'x'),
      /^specialSources\.all\[0\]/,
    ],
    ['an edit that throws', () => JSON.parse('{'), /JSON/],
    ['an async edit', () => Promise.reject(new Error('late')), /not async/],
    ['a nested call', (_, writer) => writer.configure(() => {}), /another change/],
    ['another file', (options) => (options.configFile = 'x.yaml'), /^configFile: it cannot change/],
  ])('changes nothing after %s', (_, edit, message) => {
    const writer = open({});
    const before = writer.options;
    expect(
      faultOf(() =>
        writer.configure((options) => ((options.level = 'off'), edit(options, writer))),
      ),
    ).toMatch(message);
    expect(writer.options).toBe(before);
    expect(writer.shouldLog({})).toBe(true);
  });

  it('closes what a failed change had opened, and nothing else', async () => {
    const [kept, given, made] = [recorder(), recorder(), recorder()];
    const probe = ({ label }: { label?: string }) => {
      if (label) throw new Error('no such label');
      return made;
    };
    const writer = open({ listeners: { kept }, listenerTypes: { probe } });
    const fault = faultOf(() =>
      writer.configure((options) => {
        options.listeners = {
          renamed: { use: kept },
          given: { use: given },
          made: { type: 'probe' },
          bad: { type: 'probe', label: 'x' },
        };
      }),
    );
    expect(fault).toBe('listeners.bad: no such label');
    writer.info('still');
    await writer.close();
    expect(kept.messages).toEqual(['still']);
    expect([kept.closed, given.closed, made.closed]).toEqual([1, 0, 1]);
  });

  it('keeps a listener whose only change is enabled, level or filters', () => {
    const writer = open({ listeners: { memory: { type: 'memory' } } });
    const before = writer.listener('memory');
    writer.configure(({ listeners }) =>
      Object.assign(listeners['memory']!, { enabled: false, level: 'warn', filters: () => true }),
    );
    expect(writer.listener('memory')).toBe(before);
    expect(writer.shouldLog({ level: 'error' })).toBe(false);
  });

  it('lets a store take a new size in place', () => {
    const path = join(tempFolder(), 'store');
    const writer = open({ listeners: { store: { type: 'store', path, maxSize: '1MB' } } });
    const before = writer.listener('store');
    writer.configure(
      ({ listeners }) => (listeners['store'] = { type: 'store', path, maxSize: '2MB' }),
    );
    expect(writer.listener('store')).toBe(before);
    expect(writer.options.listeners['store']).toMatchObject({ maxSize: 2 * 2 ** 20 });
  });

  it('closes an instance once, when nothing names it any more', async () => {
    const out = recorder();
    const writer = open({ listeners: { a: out, b: out } });
    writer.configure((options) => (options.listeners = { c: { use: out } }));
    await writer.flush();
    expect(out.closed).toBe(0);
    writer.configure((options) => (options.listeners = {}));
    await writer.close();
    expect(out.closed).toBe(1);
  });

  it('gives the same listener a new queue, and drains a removed one', async () => {
    const sent: string[] = [];
    let [built, closed] = [0, 0];
    class Remote {
      number = ++built;
      send = async (entries: readonly LogEntry[]) =>
        void sent.push(...entries.map((each) => each.message));
      close = () => closed++;
    }
    const writer = open({ listeners: { remote: { useClass: Remote } }, flushTimeout: '30s' });
    writer.info('one');
    writer.configure(
      ({ listeners }) => (listeners['remote'] = { useClass: Remote, delivery: { timeout: '20s' } }),
    );
    writer.info('two');
    await writer.flush();
    expect([built, closed]).toEqual([1, 0]);
    writer.info('three');
    writer.configure(({ listeners }) => delete listeners['remote']);
    await until(() => closed === 1);
    expect(sent.sort()).toEqual(['one', 'three', 'two']);
  });
});

describe('changes made at run time', () => {
  /** Makes each edit over `first`, and gives the options that result once the file says `next`. */
  function afterReload(first: object, edits: ((options: any) => unknown)[], next: object) {
    const base = checkSettings(first);
    let [changes, inForce] = [new RunTimeChanges(), base];
    for (const edit of edits) {
      const draft = copy(inForce);
      edit(draft);
      const after = checkSettings(draft);
      [changes, inForce] = [changes.withEdit(inForce, after, base), after];
    }
    return { inForce, reloaded: checkSettings(changes.applyTo(checkSettings(next))) };
  }
  const deny = (name: string) => ({ type: 'category', deny: [name] });
  const file = (more: object = {}) => ({
    listeners: { a: { type: 'file', path: 'a.log', ...more } },
  });

  it.each<[string, object, ((options: any) => unknown)[], object, object]>([
    [
      'a level, beside the file’s others',
      { levels: { A: 'warn' } },
      [(o) => (o.levels.B = 'debug')],
      { levels: { a: 'error', b: 'off' } },
      { levels: { a: 'error', b: 'debug' } },
    ],
    [
      'a deletion',
      { levels: { A: 'warn' } },
      [(o) => delete o.levels.A],
      { levels: { A: 'error', B: 'off' } },
      { levels: { B: 'off' } },
    ],
    [
      'nothing of what was added and taken back',
      {},
      [(o) => (o.levels.A = 'off'), (o) => delete o.levels.A],
      { levels: { A: 'warn' } },
      { levels: { A: 'warn' } },
    ],
    [
      'one key of a new object',
      {},
      [(o) => (o.limits = { depth: 3 })],
      { limits: { items: 9 } },
      { limits: { depth: 3, items: 9 } },
    ],
    [
      'an added filter, after the file’s',
      { filters: deny('A') },
      [(o) => o.filters.push(deny('R'))],
      { filters: deny('B') },
      { filters: [deny('B'), deny('R')] },
    ],
    [
      'a removed filter',
      { filters: [deny('A')] },
      [(o) => o.filters.pop()],
      { filters: [deny('A'), deny('B')] },
      { filters: [deny('B')] },
    ],
    [
      'nothing of a filter that came and went',
      {},
      [(o) => o.filters.push(deny('R')), (o) => o.filters.pop()],
      { filters: deny('R') },
      { filters: [deny('R')] },
    ],
    [
      'a listener’s level, beside its new path',
      file(),
      [(o) => (o.listeners.a.level = 'warn')],
      file({ path: 'b.log' }),
      file({ path: 'b.log', level: 'warn' }),
    ],
    [
      'nothing of a listener that the file removed',
      file(),
      [(o) => (o.listeners.a.level = 'warn')],
      { listeners: {} },
      { listeners: {} },
    ],
    [
      'only the gate of a listener of another type',
      file(),
      [(o) => Object.assign(o.listeners.a, { path: 'r.log', level: 'warn' })],
      { listeners: { a: { type: 'null' } } },
      { listeners: { a: { type: 'null', level: 'warn' } } },
    ],
    [
      'a source’s level, beside its new listeners',
      { sources: { S: 'a' } },
      [(o) => (o.sources.S = { listeners: 'a', level: 'warn' })],
      { sources: { S: 'b' } },
      { sources: { S: { listeners: ['b'], level: 'warn' } } },
    ],
  ])('keep %s', (_, first, edits, next, expected) => {
    expect(afterReload(first, edits, next).reloaded).toEqual(checkSettings(expected));
  });

  it('give the same options again when the file is reloaded unchanged', () => {
    const some = <Value>(...values: Value[]) => fc.constantFrom(...values);
    const names = fc.array(some('a', 'b', 'c'), { maxLength: 3 });
    const level = some('warn', 'debug');
    const partly = (model: Record<string, fc.Arbitrary<unknown>>) =>
      fc.record(model, { requiredKeys: [] });
    const table = (value: fc.Arbitrary<unknown>) => fc.dictionary(some('a', 'b'), value);
    const filters = names.map((list) => list.map(deny));
    const options = partly({
      level,
      filters,
      levels: table(level),
      redact: fc.oneof(fc.boolean(), partly({ keys: names, allow: names })),
      sources: table(
        fc.oneof(
          names,
          fc.record({ listeners: names, level, filters }, { requiredKeys: ['listeners'] }),
        ),
      ),
      listeners: table(
        fc.record({ type: some('null', 'console'), level, filters }, { requiredKeys: ['type'] }),
      ),
    });
    const longForm = (checked: ReturnType<typeof checkSettings>) => ({
      ...checked,
      sources: Object.fromEntries(
        Object.entries(checked.sources).map(([name, source]) => [name, fullSource(source)]),
      ),
    });
    fc.assert(
      fc.property(options, fc.array(options, { maxLength: 4 }), (first, versions) => {
        const edits = versions.map((version) => (draft: object) => Object.assign(draft, version));
        const { inForce, reloaded } = afterReload(first, edits, first);
        expect(longForm(reloaded)).toEqual(longForm(inForce));
      }),
      { seed: 5, numRuns: 150 },
    );
  });
});
