import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { waterfall } from '../../lib/cli/trace/waterfall.js';
import type { LogEntry } from '../../lib/core/entry/entry.js';
import { jsonLineWithId } from '../../lib/core/entry/json-line.js';
import { ecsLine } from '../../lib/formatters/presets/ecs.js';
import { paletteOf } from '../../lib/formatters/pretty/palette.js';
import { ACTIVITY, closing, entry, TIME, TRACE_ID } from '../formatters/entries.js';
import { file, line, logwright } from './logwright.js';

const span = (n: number) => n.toString(16).padStart(16, '0');

function inside(n: number, message: string, at: number, fields: Partial<LogEntry> = {}) {
  const ids = {
    activityId: ACTIVITY,
    spanId: span(n),
    id: `${message}-${at}`.replaceAll(' ', '-'),
  };
  return entry({ message, time: TIME + at, service: 'shop', ...ids, ...fields });
}

function stop(n: number, parent: number, name: string, from: number, to: number, fields = {}) {
  return inside(n, name, to, {
    kind: 'stop',
    durationMs: to - from,
    parentSpanId: span(parent),
    ...fields,
  });
}

const rows = (entries: LogEntry[]) => [...waterfall(entries, paletteOf(false), 4)].slice(3);

describe('logwright trace', () => {
  it('draws one activity across services and formats, each entry once', async () => {
    const received = inside(2, 'order received', 5, { properties: { id: 7 } });
    const shop = [
      received,
      received,
      stop(2, 1, 'Orders.create', 0, 100),
      closing({}, { spanId: span(1), time: TIME + 120, durationMs: 120, service: 'shop' }),
    ];
    const stock = [
      inside(3, 'low\x1b', 50, { level: 'warn', service: 'stock' }),
      stop(3, 2, 'Stock.reserve', 20, 80, { service: 'stock' }),
    ];
    const paths = [
      file(`${line('other')}${shop.map(jsonLineWithId).join('\n')}`),
      file(stock.map(ecsLine).join('\n')),
    ];
    const { stdout, code } = await logwright(['trace', TRACE_ID.slice(0, 12), ...paths]);
    expect([code, ...stdout.split('\n')]).toEqual([
      0,
      `Activity ${ACTIVITY}`,
      '2026-03-01 14:05:09.042 +00:00  ·  120 ms  ·  3 scopes, 2 entries  ·  shop, stock',
      '',
      '    120 ms │████████████████████████│ POST /orders 201 [shop]',
      '    100 ms │████████████████████    │ └─ Orders.create',
      '      INFO │ •                      │    ├─ order received  id=7',
      '   60.0 ms │    ████████████        │    └─ Stock.reserve [stock]',
      '      WARN │          •             │       └─ low\\u001b',
      '',
    ]);
  });

  it('lists the activities that a short prefix fits, and exits with 1', async () => {
    const other = ACTIVITY.replace('4bf9', '4bf0');
    const input = line('a', 0, { activityId: ACTIVITY }) + line('b', 0, { activityId: other });
    const { stdout, stderr, code } = await logwright(['trace', '4bf'], input);
    expect([stdout, code]).toEqual(['', 1]);
    expect(stderr).toContain(`  ${other}  2026-03-01 14:05:09  b\n`);
  });

  it('exits with 1 if no entry has the id', async () => {
    expect(await logwright(['trace', 'abc'], line('abc'))).toMatchObject({
      stderr: 'logwright: no entry has an activity id that starts with abc\n',
      code: 1,
    });
  });
});

describe('the waterfall', () => {
  it('marks a scope that never stopped, and one that was not logged', () => {
    const entries = [
      inside(1, 'Job', 0, { kind: 'start' }),
      inside(1, 'working', 2),
      inside(2, 'select', 4, { categories: ['Repository', 'Database'] }),
    ];
    expect(rows(entries)).toEqual([
      '         ? │░░  │ Job (never stopped)',
      '      INFO │  • │ └─ working',
      '         ? │   ░│ Database (scope not in these logs)',
      '      INFO │   •│ └─ select',
    ]);
  });

  it('orders siblings by their start, and as they were written within one millisecond', () => {
    const entries = [
      inside(1, 'before', 0),
      stop(2, 1, 'quick', -0.4, 0),
      inside(1, 'after', 0),
      stop(3, 1, 'late', 5, 6),
      stop(4, 1, 'early', 2, 9),
      stop(1, 0, 'root', 0, 10),
    ];
    expect(rows(entries).map((row) => row.split(' ').at(-1))).toEqual([
      'root',
      'before',
      'quick',
      'after',
      'early',
      'late',
    ]);
  });

  it('shows every scope once, whatever loops and durations a damaged log holds', () => {
    const scopes = fc.array(
      fc.tuple(fc.nat(8), fc.double({ noNaN: true, noDefaultInfinity: true }), fc.nat(50)),
      { minLength: 1, maxLength: 8 },
    );
    const property = fc.property(scopes, (all) => {
      const entries = all.map(([parent, durationMs, at], n) =>
        stop(n, parent, `s${n}`, 0, at, { durationMs }),
      );
      expect(
        rows(entries)
          .map((row) => row.split(' ').at(-1))
          .sort(),
      ).toEqual(entries.map(({ message }) => message));
    });
    fc.assert(property, { seed: 9, numRuns: 300 });
  });

  it('draws scopes that nest twenty thousand deep', () => {
    const drawn = rows(Array.from({ length: 20_000 }, (_, n) => stop(n + 1, n, 'deep', 0, 1)));
    expect(drawn).toHaveLength(20_000);
    expect(drawn.at(-1)?.length).toBeLessThan(200);
  });
});
