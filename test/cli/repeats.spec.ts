import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { KeptEntries } from '../../lib/cli/trace/kept-entries.js';
import { type FoldOptions, waterfall } from '../../lib/cli/trace/waterfall.js';
import type { LogEntry } from '../../lib/core/entry/entry.js';
import { jsonLine } from '../../lib/core/entry/json-line.js';
import type { Settings } from '../../lib/core/writer/settings.js';
import { paletteOf } from '../../lib/formatters/pretty/palette.js';
import { endOf, scopeTree, startOf } from '../../lib/formatters/scope-tree.js';
import { ACTIVITY, entry, TIME } from '../formatters/entries.js';
import { times, tracedCalls, WIDE_SELECT } from '../support/traced-calls.js';
import { recordingWriter } from '../support/writers.js';
import { file, logwright } from './logwright.js';

const ITEM = 'SELECT * FROM items WHERE id = ?';
const PRICE = 'SELECT * FROM prices WHERE id = ?';
const item = (id: number) => ITEM.replace('?', String(id));

function app(settings: Partial<Settings> = {}) {
  const recording = recordingWriter(settings);
  return { ...recording, ...tracedCalls(recording.writer) };
}

const draw = (entries: LogEntry[], options?: FoldOptions) =>
  [...waterfall(entries, paletteOf(false), 10, options)].slice(3);

/** The rows inside the request, without what depends on the clock, and without properties. */
function tree(entries: LogEntry[], options?: FoldOptions) {
  return draw(entries, options)
    .slice(1)
    .filter((row) => !row.includes('likely N+1: '))
    .map((row) =>
      row.slice(24).replace(/ \(longest.*|, longest.*(?=\))| {2}db=.*| \(1 query.*/, ''),
    );
}

function stop(n: number, from: number, to: number, fields: Partial<LogEntry> = {}) {
  return entry({
    activityId: ACTIVITY,
    spanId: n.toString(16).padStart(16, '0'),
    parentSpanId: n === 1 ? undefined : '1'.padStart(16, '0'),
    kind: 'stop',
    time: TIME + Math.floor(to),
    durationMs: to - from,
    message: 'Job',
    ...fields,
  });
}

const QUERY = { categories: ['Sql'], message: ITEM, properties: { statement: ITEM } };

describe.each(['info', 'debug'] as const)('repeats that were logged at the level %s', (level) => {
  it('are folded from the tenth on, though they alternate or run at once', async () => {
    const { entries, request, query } = app({ level });
    await request('/orders', async () => {
      await times(25, async (id) => {
        await query(item(id));
        await query(PRICE);
      });
      await Promise.all(Array.from({ length: 10 }, () => query('SELECT a')));
      await times(9, () => query('SELECT b'));
    });
    expect(entries.some(({ kind }) => kind === 'start')).toBe(level === 'debug');
    expect(tree(entries)).toEqual([
      `├─ ×25 Sql ${ITEM}  likely N+1`,
      `├─ ×25 Sql ${PRICE}  likely N+1`,
      '├─ ×10 Sql SELECT a  likely N+1',
      ...Array(8).fill('├─ Sql SELECT b'),
      '└─ Sql SELECT b',
    ]);
  });

  it('are folded with the scopes around them, but for those that need attention', async () => {
    const { entries, request, query, tracer, log } = app({ level });
    await request('/orders', () =>
      times(25, (id) =>
        tracer.trace('Orders.load', async () => {
          log.info('loading', { id });
          await query(item(id), { slow: id === 3, error: id === 4 ? Error('gone') : undefined });
          if (id === 5) log.warn('no stock');
          if (id === 6) log.info('a gift');
        }),
      ),
    );
    expect(tree(entries)).toEqual([
      '├─ ×22 Orders.load',
      '│  ├─ ×22 loading',
      `│  ├─ ×22 Sql ${ITEM}  likely N+1 (25 in all)`,
      '│  └─ a gift',
      '├─ Orders.load',
      '│  ├─ loading  id=3',
      `│  └─ Sql ${ITEM} slow`,
      '├─ Orders.load',
      '│  ├─ loading  id=4',
      `│  └─ Sql ${ITEM}  Error: gone`,
      '└─ Orders.load',
      '   ├─ loading  id=5',
      `   ├─ Sql ${ITEM}`,
      '   └─ no stock',
    ]);
  });
});

describe('a fold', () => {
  it('leaves the entries between its repeats, and scopes that hold none, as they are', async () => {
    const { entries, request, query, log, tracer } = app();
    await request('/orders', () =>
      times(10, async (id) => {
        await query(item(id));
        if (id < 2) log.info('found');
        if (id > 7) tracer.trace('Cache.set', () => 0);
      }),
    );
    expect(tree(entries)).toEqual([
      `├─ ×10 Sql ${ITEM}  likely N+1`,
      '├─ found',
      '├─ found',
      '├─ Cache.set',
      '└─ Cache.set',
    ]);
  });

  it('holds no audit entry and no scope that never stopped', async () => {
    const { entries, request, query, log, tracer } = app({ level: 'debug' });
    await request('/orders', () =>
      times(12, (id) =>
        tracer.trace('load', async () => {
          await query(item(id));
          if (id === 10) log.audit('seen');
          if (id === 11) void query(PRICE, { wait: () => new Promise(() => undefined) });
        }),
      ),
    );
    expect(tree(entries).filter((row) => /load|seen|never/.test(row))).toEqual([
      '├─ ×10 load',
      '├─ load',
      '│  └─ seen',
      '└─ load',
      `   └─ Sql ${PRICE} (never stopped)`,
    ]);
  });

  it('holds scopes whose own entries are below the level', async () => {
    const { entries, request, query, log, tracer } = app();
    await request('/orders', () =>
      times(10, (id) =>
        tracer.trace('load', () => (log.info('loading'), query(item(id))), { level: 'debug' }),
      ),
    );
    expect(tree(entries)).toEqual(['×10 load', '├─ ×10 loading', `└─ ×10 Sql ${ITEM}  likely N+1`]);
  });

  it('counts each service apart, and draws a callee under its call', async () => {
    const [shop, stock] = [app({ service: 'shop' }), app({ service: 'stock' })];
    await shop.request('/orders', async () => {
      await shop.query(item(0));
      await times(11, (id) =>
        shop.get(
          `http://stock/v2/items/${id}`,
          (traceparent) => stock.request('/items/:id', () => stock.query(item(id)), traceparent),
          id === 10 ? 503 : 200,
        ),
      );
    });
    expect(tree([...stock.entries, ...shop.entries])).toEqual([
      `├─ Sql ${ITEM}`,
      '├─ ×10 HttpClient GET stock/v2/items/? 200',
      '│  └─ ×10 GET /items/:id 200 [stock]',
      `│     └─ ×10 Sql ${ITEM}  likely N+1 (11 in all)`,
      '└─ HttpClient GET stock/v2/items/10 503',
      '   └─ GET /items/:id 200 [stock]',
      `      └─ Sql ${ITEM}`,
    ]);
  });

  it('tells long statements apart, keeps them short, and prints no control character', async () => {
    const { entries, request, query } = app();
    await request('/orders', () =>
      times(10, async () => {
        await query(WIDE_SELECT);
        await query(WIDE_SELECT.replace('field9', 'other'));
        await query('SELECT "\x1b[2J\n"');
      }),
    );
    const short = 'SELECT … FROM "orders" "o" WHERE "o"."id" = $1';
    expect(tree(entries)).toEqual([
      `├─ ×10 Sql ${short}  likely N+1`,
      `├─ ×10 Sql ${short}  likely N+1`,
      '└─ ×10 Sql SELECT "\\u001b[2J\\n"  likely N+1',
    ]);
    expect(draw(entries).filter((row) => row.length > 160 || /\p{Cc}/u.test(row))).toEqual([]);
  });

  it('shows the total time, when it was spent, and whether the repeats overlapped', () => {
    const repeats = Array.from({ length: 10 }, (_, n) =>
      n < 5 ? stop(n + 2, 0, 20, QUERY) : stop(n + 2, 70, 90 + n, QUERY),
    );
    expect(draw([...repeats, stop(1, 0, 100)])[1]).toBe(
      `    235 ms │██     ███│ └─ ×10 Sql ${ITEM}  likely N+1 (longest 29.0 ms, concurrent, within 99.0 ms)`,
    );
  });

  it('counts the repeats that did not fit in memory, and keeps the slow ones', async () => {
    const { entries, request, query } = app();
    await request('/orders', () => times(100, (id) => query(item(id), { slow: id >= 98 })));
    const room = (count: number) => ({ entries: count, size: Infinity });
    const [first, rest] = [room(20), room(1)];
    const bounds = { first, failures: rest, warnings: rest, paths: rest, roots: rest };
    const kept = new KeptEntries({ ...bounds, maxCompressedSize: Infinity });
    for (const each of entries) kept.add(each);
    expect(tree(kept.finish(), { runs: kept.runs })).toEqual([
      `├─ ×20 Sql ${ITEM}  likely N+1 (100 in all)`,
      `└─ Sql ${ITEM} slow`,
    ]);
    expect(kept.warningsLeftOut).toBe(1);
  });
});

describe('logwright trace', () => {
  it('gives each repeat a row with --unfold', async () => {
    const { entries, request, query } = app();
    const id = await request('/orders', () => times(25, (n) => query(item(n))));
    const path = file(entries.map(jsonLine).join('\n'));
    const queries = async (...flags: string[]) =>
      (await logwright(['trace', ...flags, id, path])).stdout.match(/─ .*Sql/g);
    expect(await queries()).toEqual(['─ ×25 Sql']);
    expect(await queries('--unfold')).toEqual(Array(25).fill('─ Sql'));
  });

  it('folds 100,000 repeats in a small heap', async () => {
    const repeats = Array.from({ length: 100_000 }, (_, n) => stop(n + 2, n, n + 1, QUERY));
    const input = [...repeats, stop(1, 0, 100_000)].map(jsonLine).join('\n');
    const env = { NODE_OPTIONS: '--max-old-space-size=96' };
    const { stdout } = await logwright(['trace', ACTIVITY], input, { env });
    expect(stdout.split('\n').slice(4)).toEqual([
      expect.stringContaining(`×50,000 Sql ${ITEM}  likely N+1 (100,000 in all, longest 1.0 ms)`),
      '',
    ]);
  }, 120_000);
});

describe('steps that are quicker than a millisecond', () => {
  const inJob = (message: string, at: number) =>
    entry({ message, time: TIME + Math.floor(at), spanId: stop(1, 0, 0).spanId });

  it('keep the order in which they ran, in the rows and along the time', () => {
    const steps = fc.array(fc.tuple(fc.boolean(), fc.integer({ min: 1, max: 90 })), {
      maxLength: 30,
    });
    const property = fc.property(fc.nat(63), steps, (offset, all) => {
      // Sixty-fourths add up exactly.
      let now = offset / 64;
      const entries = all.map(([isQuery, length], n) => {
        const from = (now += 1 / 64);
        if (!isQuery) return inJob(`${n}`, now);
        return stop(n + 2, from, (now += length / 64), { message: `${n}` });
      });
      const [root] = scopeTree([...entries, stop(1, offset / 64, now)]);
      const children = root.children ?? [];
      expect(children.map((each) => each.entry)).toEqual(entries);
      const edges = children.flatMap((each) => [startOf(each), endOf(each)]);
      const path = [startOf(root), ...edges, endOf(root)];
      expect(path).toEqual(path.toSorted((left, right) => left - right));
    });
    fc.assert(property, { seed: 15, numRuns: 1000 });
  });

  it("keep a call after an earlier entry, though the callee's file is read first", () => {
    const call = stop(2, 0.25, 0.75, { message: 'call' });
    const callee = stop(3, 0.3, 0.5, { parentSpanId: call.spanId, service: 'stock' });
    const [root] = scopeTree([callee, inJob('earlier', 0.1), call, stop(1, 0, 6)]);
    expect(root.children?.map((each) => each.entry.message)).toEqual(['earlier', 'call']);
  });

  it('put the outermost scope before one whose parent is not in the logs', () => {
    const orphan = stop(3, 0.3, 0.5, { ...QUERY, parentSpanId: stop(2, 0, 0).spanId });
    const roots = scopeTree([orphan, stop(1, 0.2, 5.1)]);
    expect(roots.map((each) => each.entry.message)).toEqual(['Job', ITEM]);
  });

  it('put a scope before an entry that was written after its first query', () => {
    const load = stop(2, 0.2, 5.1, { message: 'load' });
    const query = stop(3, 0.3, 0.4, { parentSpanId: load.spanId });
    const [root] = scopeTree([query, inJob('later', 0.5), load, stop(1, 0, 6)]);
    expect(root.children?.map((each) => each.entry.message)).toEqual(['load', 'later']);
  });
});
