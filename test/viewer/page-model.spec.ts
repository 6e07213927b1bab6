import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import type { LogEntry } from '../../lib/core/entry/entry.js';
import { eventReader } from '../../lib/viewer/page/model/event-reader.js';
import { PageLog } from '../../lib/viewer/page/model/page-log.js';
import { filterOf, termsOf } from '../../lib/viewer/page/model/search.js';
import { stepsOf, timelineOf } from '../../lib/viewer/page/model/timeline.js';
import { fragmentOf, tokenIn, urlStateOf } from '../../lib/viewer/page/model/url-state.js';
import { entry } from '../formatters/entries.js';
import { tracedCalls } from '../support/traced-calls.js';
import { recordingWriter } from '../support/writers.js';

let count = 0;
const made = (fields: Partial<LogEntry>) => entry({ id: `e${++count}`, ...fields });

describe('search', () => {
  const entries = [
    made({
      message: 'Card declined',
      level: 'error',
      properties: { userId: 7, order: { id: 12, tags: ['gift wrap'] } },
    }),
    made({
      message: 'card saved',
      properties: { userId: 71 },
      service: 'shop',
      categories: ['Cards', 'Http'],
    }),
    made({
      message: 'changed',
      level: 'audit',
      error: { name: 'Error', message: 'a', cause: 'timeout' },
    }),
  ];
  const found = (filters: object) =>
    entries.flatMap((each, index) =>
      filterOf({ ...urlStateOf(''), ...filters })([each]) ? index : [],
    );

  it.each([
    [{ q: 'CARD' }, [0, 1]],
    [{ q: 'card -saved' }, [0]],
    [{ q: '"card saved' }, [1]],
    [{ q: 'userId=7' }, [0]],
    [{ q: 'userId=' }, [0, 1]],
    [{ q: 'order.id=12 "tags=gift wrap"' }, [0]],
    [{ q: 'id=7' }, []],
    [{ q: 'service=shop' }, [1]],
    [{ q: 'timeout' }, [2]],
    [{ level: 'error' }, [0]],
    [{ level: 'audit' }, [2]],
    [{ category: 'ht*' }, [1]],
  ])('%j finds %j', (filters, expected) => expect(found(filters)).toEqual(expected));

  it("looks for each word in any of an activity's entries, and for an excluded one in all", () => {
    expect(filterOf({ ...urlStateOf(''), q: 'declined saved' })(entries)).toBe(true);
    expect(filterOf({ ...urlStateOf(''), q: '-saved' })(entries)).toBe(false);
  });

  it('reads any text, in time linear in its length', () => {
    const text = fc.string({ unit: fc.constantFrom('a', '-', '"', ' ', '=') });
    fc.assert(
      fc.property(text, (q) =>
        termsOf(q).every((term) => term.text !== '' && q.includes(term.text)),
      ),
      { seed: 7 },
    );
    for (const unit of ['-', '"', ' ', '-"a '])
      expect(termsOf(unit.repeat(200_000)).length).toBeLessThanOrEqual(200_000);
  });
});

it('reads the same events wherever the stream is cut', () => {
  const stream = 'event: state\ndata: {"a":1}\n\n:\n\nevent: entries\nid: x-1\ndata: []\n\n';
  const property = fc.property(fc.array(fc.nat(stream.length)), (cuts) => {
    const ends = [...cuts.sort((a, b) => a - b), stream.length];
    const pieces = ends.map((end, index) => stream.slice(ends[index - 1] ?? 0, end));
    expect(pieces.flatMap(eventReader())).toEqual([
      { name: 'state', data: '{"a":1}' },
      { name: 'entries', data: '[]' },
    ]);
  });
  fc.assert(property, { seed: 7 });
  expect(
    ['data: ', ...Array(200_000).fill('x'.repeat(100)), '\n'].flatMap(eventReader()),
  ).toHaveLength(1);
});

it('keeps any search in a fragment, and never a token', () => {
  fc.assert(
    fc.property(
      fc.string({ unit: 'grapheme' }),
      (q) => urlStateOf(fragmentOf({ ...urlStateOf(''), q })).q === q,
    ),
    { seed: 7 },
  );
  expect(tokenIn('#view=entries&token=a+b%26c=')).toBe('a+b&c=');
  expect(fragmentOf(urlStateOf('#view=entries&token=secret'))).toBe('#view=entries');
});

it('holds the newest entries once each, and lets go of their activities with them', () => {
  const log = new PageLog();
  log.maxEntries = 2;
  const entries = ['a', 'b', 'b', 'c', 'c', 'd'].map((activityId) => made({ activityId }));
  log.add([...entries.slice(0, 3), entries[2]]);
  expect([...log.activities].map(([id, { entries }]) => [id, entries.length])).toEqual([['b', 2]]);
  log.hold(entries.slice(3));
  expect(log.waiting).toEqual(entries.slice(4));
  log.release();
  expect([...log.activities.keys()]).toEqual(['c', 'd']);
  expect(log.byId.size).toBe(2);
});

it('names an activity after its outermost scope, though an inner one outlasts it', () => {
  const log = new PageLog();
  const stop = (message: string, durationMs: number, parentSpanId?: string) =>
    made({ activityId: 'a', kind: 'stop', message, durationMs, parentSpanId });
  log.add([stop('inner', 1, 'x'), stop('outer', 5), stop('left running', 900, 'x')]);
  expect(log.activities.get('a')?.mainEntry.message).toBe('outer');
});

it.each(['start', undefined] as const)(
  'does not take an inner scope for the end of an activity (%s)',
  (kind) => {
    const log = new PageLog();
    const add = (fields: Partial<LogEntry>) => log.add([made({ activityId: 'a', ...fields })]);
    add({ kind, spanId: 'outer' });
    add({ kind: 'stop', spanId: 'inner', parentSpanId: 'outer', durationMs: 1 });
    expect(log.activities.get('a')?.closing).toBeUndefined();
    add({
      kind: 'stop',
      spanId: 'outer',
      parentSpanId: kind ? undefined : 'remote',
      durationMs: 2,
    });
    expect(log.activities.get('a')?.closing?.spanId).toBe('outer');
  },
);

it('lays out scopes that nest deeper than the stack', () => {
  const entries = Array.from({ length: 20_000 }, (_, index) =>
    made({ kind: 'stop', durationMs: 1, spanId: `s${index}`, parentSpanId: `s${index - 1}` }),
  );
  expect(stepsOf(timelineOf(entries)).at(-1)?.depth).toBe(19_999);
});

it('takes no query or call for an activity, or for the end of one', async () => {
  const { writer, entries } = recordingWriter({ level: 'debug' });
  const { request, query, get } = tracedCalls(writer);
  await query('SELECT 1');
  await get('http://stock/health');
  const id = await request('/orders', () => query('SELECT 1').then(() => get('http://stock/')));
  const log = new PageLog();
  log.add(entries.slice(0, -1));
  expect([...log.activities.values()].map(({ isLoneCall }) => isLoneCall)).toEqual([
    true,
    true,
    false,
  ]);
  expect(log.activities.get(id)?.closing).toBeUndefined();
  log.add(entries.slice(-1));
  expect(log.activities.get(id)?.closing?.message).toBe('GET /orders 200');
});
