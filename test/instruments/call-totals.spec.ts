import { afterEach, describe, expect, it } from '@jest/globals';
import pg from 'pg';
import { pgQueries } from '../../lib/instruments/pg/pg-queries.js';
import { recordingWriter } from '../support/writers.js';

let close = async (): Promise<unknown> => undefined;
afterEach(() => close());

/** A client that has been closed fails each query at once, so it needs no server. */
async function setUp() {
  const recording = recordingWriter({ instruments: [pgQueries(pg)] });
  close = () => recording.writer.close();
  const client = new pg.Client();
  await client.end();
  async function run(sql: string, times = 1) {
    for (let count = 0; count < times; count++) {
      await expect(client.query(sql)).rejects.toThrow('Client was closed');
    }
  }
  async function totalsOf(work: () => Promise<unknown>): Promise<any> {
    await recording.tracer.trace('Job', work);
    return recording.entries.at(-1)?.properties;
  }
  return { ...recording, run, totalsOf };
}

describe("an activity's closing entry", () => {
  it('has no totals if it made no query', async () => {
    const { totalsOf } = await setUp();
    expect((await totalsOf(async () => {})) ?? {}).toEqual({});
  });

  it('counts the queries of its inner scopes too, and adds up their time', async () => {
    const { run, totalsOf, tracer, entries } = await setUp();
    const totals = await totalsOf(async () => {
      await run('select 1');
      await tracer.trace('Inner', () => run('select a', 2));
    });
    const queries = entries.filter(({ categories }) => categories[0] === 'Sql');
    const sum = queries.reduce((total, { durationMs = 0 }) => total + durationMs, 0);
    expect(totals).toEqual({ queries: 3, queryMs: expect.closeTo(sum, 2) });
    expect(entries.find(({ message }) => message === 'Inner')?.properties ?? {}).toEqual({});
  });

  it('names a statement from its tenth run, whatever its values', async () => {
    const { run, totalsOf } = await setUp();
    const { repeatedQueries } = await totalsOf(async () => {
      await run('select nine', 9);
      for (let id = 0; id < 10; id++) await run(`select a where id = ${id}`);
      await run('select b', 11);
    });
    expect(repeatedQueries).toEqual([
      { statement: 'select b', count: 11, durationMs: expect.any(Number) },
      { statement: 'select a where id = ?', count: 10, durationMs: expect.any(Number) },
    ]);
  });

  it('names only the ten most frequent statements, each cut short', async () => {
    const { run, totalsOf } = await setUp();
    const { repeatedQueries } = await totalsOf(async () => {
      for (let n = 0; n < 12; n++) await run(`update t${n} set ${'a, '.repeat(900)}`, 10 + n);
    });
    expect(repeatedQueries.map(({ count }: any) => count)).toEqual([
      21, 20, 19, 18, 17, 16, 15, 14, 13, 12,
    ]);
    for (const { statement } of repeatedQueries) expect(statement).toHaveLength(1000);
  });

  it('finds early and late loops among more statements than it remembers', async () => {
    const { run, totalsOf } = await setUp();
    const totals = await totalsOf(async () => {
      await run('select early', 12);
      for (let n = 0; n < 1500; n++) await run(`select a${n}`);
      await run('select late', 10);
    });
    expect(totals).toMatchObject({
      queries: 1522,
      repeatedQueries: [
        { statement: 'select early', count: 12 },
        { statement: 'select late', count: 10 },
      ],
    });
  });

  it('has its totals when tracing is off and the queries have no entries', async () => {
    const { run, totalsOf, apply, entries } = await setUp();
    apply({ tracing: false });
    expect(await totalsOf(() => run('select 1', 2))).toMatchObject({ queries: 2 });
    expect(entries).toHaveLength(1);
  });
});
