import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { type Bounds, KeptEntries } from '../../lib/cli/trace/kept-entries.js';
import type { LogEntry } from '../../lib/core/entry/entry.js';
import { jsonLine } from '../../lib/core/entry/json-line.js';
import { newCallId } from '../../lib/core/scope/call-id.js';
import { ACTIVITY, entry, TIME } from '../formatters/entries.js';
import { logwright } from './logwright.js';

const span = (n: number) => n.toString(16).padStart(16, '0');
const FAILED = { level: 'error', error: { name: 'Error', message: 'card declined' } } as const;

function stop(n: number, parent: number | undefined, fields: Partial<LogEntry> = {}) {
  return entry({
    message: `scope ${n}`,
    activityId: ACTIVITY,
    spanId: span(n),
    parentSpanId: parent === undefined ? undefined : span(parent),
    kind: 'stop',
    durationMs: 1,
    ...fields,
  });
}

const room = (entries: number) => ({ entries, size: Infinity });

function keep(entries: LogEntry[], bounds: Partial<Bounds> = {}) {
  const small = {
    first: room(2),
    failures: room(50),
    warnings: room(3),
    paths: room(500),
    roots: room(5),
  };
  const kept = new KeptEntries({ ...small, maxCompressedSize: Infinity, ...bounds });
  for (const each of entries) kept.add(each);
  return { messages: kept.finish().map(({ message }) => message), kept };
}

describe('trace on a very large activity', () => {
  it('draws the root, the failures and the paths to them, of 100,000 scopes in a small heap', async () => {
    const scopes = Array.from({ length: 100_000 }, (_, n) => stop(n + 10, 1, { time: TIME + n }));
    // The failure outlives the scopes above it, as work that is not awaited does.
    const late = { time: TIME + 100_000 };
    scopes.splice(
      70_000,
      0,
      stop(2, 1, { ...late, message: 'batch' }),
      stop(3, 2, { ...late, message: 'row' }),
    );
    scopes.push(
      stop(4, 3, { ...late, ...FAILED, message: 'charge' }),
      stop(1, 0xfff_ffff, {
        ...late,
        durationMs: 100_000,
        level: 'error',
        error: { name: 'Error', message: 'import failed' },
        message: 'Import',
      }),
    );
    const { stdout, stderr, code } = await logwright(
      ['trace', ACTIVITY],
      scopes.map(jsonLine).join('\n'),
      {
        env: { NODE_OPTIONS: '--max-old-space-size=64' },
      },
    );
    const rows = stdout.split('\n').map((row) => row.slice(38));
    expect([code, stderr]).toEqual([
      0,
      expect.stringContaining('left out 50,000 later entries, with no failure'),
    ]);
    expect(rows[3]).toBe('Import  Error: import failed');
    expect(rows.slice(-4, -1)).toEqual([
      '└─ batch',
      '   └─ row',
      '      └─ charge  Error: card declined',
    ]);
  }, 120_000);

  it("keeps the path across services, where a callee's parent id is that of a call", () => {
    const caller = 'a1b2c3d4e5f60718';
    const { messages } = keep([
      ...[10, 11, 12].map((n) => stop(n, 1)),
      stop(2, undefined, { ...FAILED, message: 'callee', parentSpanId: newCallId(caller) }),
      stop(3, 1, { message: 'caller', spanId: caller }),
      stop(1, undefined),
    ]);
    expect(messages).toEqual(['scope 10', 'scope 11', 'callee', 'caller', 'scope 1']);
  });

  it('keeps them whatever the tree and the order of its entries', () => {
    const nodes = fc.array(fc.tuple(fc.nat(), fc.nat(9), fc.nat()), {
      minLength: 1,
      maxLength: 60,
      size: 'max',
    });
    const property = fc.property(nodes, fc.boolean(), (all, hasCaller) => {
      const parents = all.map(([choice], n) =>
        n === 0 ? undefined : n - 1 - (choice % Math.min(n, 4)),
      );
      const entries = all
        .map(([, luck, order], n) => ({
          order,
          scope: stop(n, parents[n] ?? (hasCaller ? 999 : undefined), luck === 0 ? FAILED : {}),
        }))
        .sort((left, right) => left.order - right.order)
        .map(({ scope }) => scope);
      const needed = new Set(['scope 0']);
      for (const [index, each] of entries.entries()) {
        if (index >= 2 && !each.error) continue;
        let n: number | undefined = Number.parseInt(each.spanId!, 16);
        for (; n !== undefined; n = parents[n]) needed.add(`scope ${n}`);
      }
      expect(keep(entries).messages).toEqual(
        entries.map(({ message }) => message).filter((each) => needed.has(each)),
      );
    });
    fc.assert(property, { seed: 13, numRuns: 300 });
  });

  it('keeps the longest of very many scopes whose parents are not in the logs', () => {
    const orphans = Array.from({ length: 100 }, (_, n) => stop(n + 10, 2));
    expect(keep([...orphans, stop(1, 999, { durationMs: 50 })]).messages).toContain('scope 1');
  });

  it('keeps the root when failures have used up their room, and counts the rest', () => {
    const failures = Array.from({ length: 100 }, (_, n) => stop(n + 10, 1, FAILED));
    const { messages, kept } = keep([...failures, stop(1, undefined, FAILED)]);
    expect([messages.length, messages.at(-1), kept.failuresLeftOut]).toEqual([53, 'scope 1', 48]);
  });

  it('keeps the path to an early failure when the compressed scopes overflow', () => {
    const fill = (from: number) => Array.from({ length: 3000 }, (_, n) => stop(from + n, 1));
    const entries = [
      ...fill(10),
      stop(3, 2, FAILED),
      stop(2, 1),
      ...fill(5000),
      stop(1, undefined),
    ];
    expect(keep(entries, { maxCompressedSize: 1 }).messages.slice(2)).toEqual([
      'scope 3',
      'scope 2',
      'scope 1',
    ]);
  });

  it('keeps fewer entries when they are large', () => {
    const large = Array.from({ length: 9 }, () => entry({ message: 'x'.repeat(1000) }));
    expect(keep(large, { first: { entries: 9, size: 3500 } }).messages).toHaveLength(3);
  });
});
