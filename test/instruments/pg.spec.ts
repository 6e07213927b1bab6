import { describe, expect, it } from '@jest/globals';
import mysql from 'mysql2';
import { createRequire } from 'node:module';
import pg, * as namespace from 'pg';
import { pgQueries } from '../../lib/instruments/pg/pg-queries.js';
import { recordingWriter } from '../support/writers.js';

const prototypes = [
  pg.Client.prototype,
  pg.Pool.prototype,
  Object.getPrototypeOf(pg.Pool.prototype),
];
const methods = () => prototypes.map((each) => Object.getOwnPropertyDescriptors(each));

/** A client that has been closed fails each query at once, so it needs no server. */
async function failQuery(sql: string) {
  const client = new pg.Client();
  await client.end();
  await expect(client.query(sql)).rejects.toThrow('Client was closed');
}

describe('pgQueries', () => {
  it.each([
    ['a default import', pg],
    ['a namespace', namespace],
    ['the namespace of a pg that has only a default export', { default: pg }],
    ['what require returns', createRequire(import.meta.url)('pg')],
  ])('takes %s', async (_, module) => {
    const { writer, entries } = recordingWriter({ instruments: [pgQueries(module)] });
    await failQuery('select 1');
    await writer.close();
    expect(entries).toMatchObject([{ level: 'warn', categories: ['Sql'], message: 'select ?' }]);
  });

  it.each([
    ['undefined', undefined],
    ['null', null],
    ['a string', 'postgres://ann:hunter2@db/shop'],
    ['a function', pg.Pool],
    ['a pool or a client', new pg.Pool()],
    ['a promise', Promise.resolve(pg)],
    ['an object without its Client and Pool', mysql],
    ['an object without its Client and Pool', { Client: class {}, Pool: () => {} }],
  ])('refuses %s', (kind, input) => {
    expect(() => pgQueries(input as never)).toThrow(
      `pgQueries: the first argument is ${kind}, not the pg module; pass the pg of "import pg from 'pg'"`,
    );
  });

  it('names an option that is wrong', () => {
    expect(() => pgQueries(pg, { slow: 'soon' as never })).toThrow(/^pgQueries\.slow: "soon"/);
    expect(() => pgQueries(pg, { slwo: 1 } as never)).toThrow(/^pgQueries\.slwo/);
  });

  it('changes nothing until a writer has it, and restores the same functions after the last', async () => {
    const before = methods();
    const instruments = [pgQueries(pg), pgQueries(namespace)];
    expect(methods()).toEqual(before);
    const [first, second] = instruments.map((each) => recordingWriter({ instruments: [each] }));
    await first!.writer.close();
    expect(methods()).not.toEqual(before);
    await second!.writer.close();
    expect(methods()).toEqual(before);
  });

  it('gives each query to the writer of its activity, once', async () => {
    const writers = [pg, namespace].map((each) =>
      recordingWriter({ instruments: [pgQueries(each)] }),
    );
    const [first, second] = writers;
    await first!.tracer.trace('First', () => failQuery('select a'));
    await second!.tracer.trace('Second', () => failQuery('select b'));
    await second!.writer.close();
    await failQuery('select c');
    await first!.writer.close();
    await failQuery('select d');
    expect(writers.map(({ entries }) => entries.map(({ message }) => message))).toEqual([
      ['select a', 'First', 'select c'],
      ['select b', 'Second'],
    ]);
  });
});
