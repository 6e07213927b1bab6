import { expect, it } from '@jest/globals';
import fc from 'fast-check';
import { readFileSync } from 'node:fs';
import { type EntryQuery, queryTest } from '../../../lib/core/entry/entry-query.js';
import { LEVELS } from '../../../lib/core/entry/levels.js';
import {
  type DatabaseClient,
  DatabaseListener,
  type DatabaseListenerOptions,
  databaseSchema,
  type Dialect,
} from '../../../lib/listeners/database/index.js';
import { listenerContract } from '../../../lib/testing/listener-contract.js';
import { entryWith, FULL_ENTRY, NOON, numberedEntries } from '../../support/numbered-entries.js';

/** A database for the tests below. */
export interface TestDatabase {
  readonly dialect: Dialect;
  readonly client: DatabaseClient;
  /** A name for a table, which is dropped when the tests end. */
  newTable(): string;
  /** Runs statements, and returns the rows of the last. */
  sql(text: string): Promise<any[]>;
}

const DAY = 86_400_000;

/** What a `DatabaseListener` does on every kind of database. */
export function databaseBehaviour(database: TestDatabase) {
  const { dialect, sql } = database;

  function open(options: Partial<DatabaseListenerOptions> = {}) {
    const table = options.table ?? database.newTable();
    return { table, db: new DatabaseListener({ client: database.client, table, ...options }) };
  }

  const comment = (table: string, text: string) =>
    sql(
      dialect === 'postgres'
        ? `COMMENT ON TABLE ${table} IS '${text}'`
        : `ALTER TABLE ${table} COMMENT = '${text}'`,
    );

  const contract = listenerContract({
    dropsRepeats: true,
    timeoutMs: 45_000,
    create() {
      const { db, table } = open();
      return { db, table, listener: db, received: () => db.query() };
    },
    async refuse({ db, table }, text) {
      await db.prepare();
      const test = `NEW.message LIKE '%${text}%'`;
      const trigger = `CREATE TRIGGER ${table} BEFORE INSERT ON ${table} FOR EACH ROW`;
      if (dialect === 'mysql') {
        await sql(`${trigger} BEGIN IF ${test} THEN SIGNAL SQLSTATE '45000'; END IF; END`);
        return () => sql(`DROP TRIGGER ${table}`);
      }
      await sql(`
        CREATE FUNCTION ${table}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'no'; END $$;
        ${trigger} WHEN (${test}) EXECUTE FUNCTION ${table}()`);
      return () => sql(`DROP FUNCTION ${table} CASCADE`);
    },
  });
  for (const { name, run } of contract) it(`meets the contract: ${name}`, run);

  it('creates its table, and reads back every field of an entry', async () => {
    const { db } = open();
    const entries = [entryWith({ eventId: '42', message: '' }), FULL_ENTRY];
    await db.send(entries);
    expect(await db.query()).toStrictEqual(entries);
  });

  it('keeps the extremes of times and numbers', async () => {
    const { db } = open();
    const entries = [
      entryWith({ time: 0, priority: -1e300, pid: Number.MAX_SAFE_INTEGER, categories: [] }),
      entryWith({ time: 253_402_300_799_999, durationMs: 0.1 + 0.2, eventId: 1e21 }),
    ];
    await db.send(entries);
    expect(await db.query()).toEqual(entries);
  });

  it('reads entries of one millisecond in the order sent, across batches and pages', async () => {
    const { db, table } = open();
    const entries = numberedEntries(1203);
    await db.send(entries.slice(0, 700));
    await db.send(entries.slice(700));
    const ids = entries.map(({ id }) => id);
    expect((await db.query()).map(({ id }) => id)).toEqual(ids);
    expect((await sql(`SELECT id FROM ${table} ORDER BY seq`)).map(({ id }) => id)).toEqual(ids);
    expect(await db.query({ limit: 501 })).toEqual(entries.slice(0, 501));
  });

  it('stores an id once, whether it is repeated in a batch or sent again', async () => {
    const { db } = open();
    const [a, b, c] = [entryWith({ id: 'a' }), entryWith({ id: 'A' }), entryWith({ id: 'c' })];
    await db.send([a, b, { ...a, message: 'again' }]);
    await db.send([{ ...b, message: 'again' }, c]);
    expect(await db.query()).toEqual([a, b, c]);
  });

  it('replaces NUL and lone surrogates wherever they are, and nothing else', async () => {
    const { db } = open({ format: (entry) => entry.message });
    const withText = (text: string) =>
      entryWith({
        id: 'odd',
        message: text,
        title: text,
        eventId: text,
        service: text,
        categories: [text],
        properties: { [text]: [text] },
        error: { name: text, message: text },
      });
    await db.send([withText('\0 \ud83d \udc00 \\\0 😀 \\u0000 \\ud800')]);
    expect(await db.query()).toEqual([withText('� � � \\� 😀 \\u0000 \\ud800')]);
  });

  it('takes any text as text', async () => {
    const { db } = open();
    const hostile = fc.constantFrom(
      "'",
      '"',
      '\\',
      '?',
      '$1',
      ':id',
      '--',
      '\n',
      '\x1a',
      'NULL',
      '{',
      '}',
      ',',
      ' ',
      '\u2028',
    );
    const unit = fc.oneof(hostile, fc.string({ unit: 'binary', maxLength: 2 }));
    const texts = fc.sample(fc.string({ unit }), { seed: 5, numRuns: 200 });
    const entries = [`'); DROP TABLE log_entries; --`, ...texts]
      .map((text) => text.replaceAll('\0', ''))
      .map((text) => entryWith({ message: text, categories: [text], properties: { text } }));
    await db.send(entries);
    expect(await db.query()).toEqual(entries);
  });

  it('takes a batch of several megabytes', async () => {
    const { db } = open();
    const entries = numberedEntries(13, { properties: { text: 'é'.repeat(100_000) } });
    await db.send(entries);
    expect(await db.query()).toEqual(entries);
  });

  it('answers every query as a file or a store would', async () => {
    const { db } = open();
    const names = [
      'Audit',
      'AUDIT.x',
      'a_b',
      'axb',
      '100%',
      'a|b',
      'a',
      'b',
      'İz',
      'Ωmega',
      'a\\b',
      '😀',
      '',
    ];
    const activities = [FULL_ENTRY.activityId as string, '00000000-0000-4000-8000-00000000000a'];
    const fields = fc.record({
      time: fc.integer({ min: NOON, max: NOON + 9 }),
      level: fc.constantFrom(...LEVELS),
      categories: fc.subarray(names, { maxLength: 3 }),
      activityId: fc.constantFrom(undefined, ...activities),
    });
    const entries = fc.sample(fields, { seed: 5, numRuns: 60 }).map(entryWith);
    await db.send(entries);
    const oldestFirst = entries.toSorted((a, b) => a.time - b.time);

    const moment = fc.oneof(
      fc.integer({ min: 0, max: 20 }).map((half) => NOON + half / 2),
      fc.constantFrom(new Date(NOON + 4), -1, 0, Infinity, -Infinity, 1e17),
    );
    const conditions = {
      since: moment,
      until: moment,
      level: fc.constantFrom(...LEVELS, 'WARNING' as const),
      category: fc.constantFrom(...names, 'audit', 'a*', '*B', 'a*b', '*', 'ωMEGA', 'i̇z', '%', '_'),
      activityId: fc.constantFrom(...activities.map((id) => id.toUpperCase()), 'not an id', ''),
      limit: fc.constantFrom(0, 1, 2.5, 7),
    };
    const queries = fc
      .tuple(fc.record(conditions), fc.subarray(Object.keys(conditions), { maxLength: 3 }))
      .map(([all, keys]) =>
        Object.fromEntries(Object.entries(all).filter(([key]) => keys.includes(key))),
      );
    await fc.assert(
      fc.asyncProperty(queries, async (query: EntryQuery) => {
        const expected = oldestFirst.filter(queryTest(query)).slice(0, query.limit);
        expect(await db.query(query)).toEqual(expected);
      }),
      { seed: 5, numRuns: 200, examples: names.map((category): [EntryQuery] => [{ category }]) },
    );
  });

  it('fills the formatted column, also when the format throws', async () => {
    const { table } = open();
    const fails = () => {
      throw new Error('no ink');
    };
    for (const format of [
      undefined,
      { template: '{severity}: {message}' },
      'text' as const,
      fails,
    ]) {
      await open({ table, format }).db.send([entryWith()]);
    }
    const rows = await sql(`SELECT formatted FROM ${table} ORDER BY seq`);
    expect(rows.map((row) => row.formatted)).toEqual([
      null,
      'INFO: hello',
      '2026-01-15T12:00:00.000Z INFO  [Test] hello',
      'hello [the format threw: no ink]',
    ]);
  });

  it('purges by age, before a time, or altogether', async () => {
    const { db } = open();
    const now = Date.now();
    await db.send([40, 20, 10, 1, -1].map((days) => entryWith({ time: now - days * DAY })));
    expect(await db.purge({ olderThan: '30d' })).toBe(1);
    expect(await db.purge({ olderThan: new Date(now - 10 * DAY) })).toBe(1);
    expect((await db.query()).map(({ time }) => (now - time) / DAY)).toEqual([10, 1, -1]);
    expect(await db.purge({ all: true })).toBe(3);
    expect(await db.query()).toEqual([]);
  });

  it('works in a table made from the printed schema, and creates none if told not to', async () => {
    const { db, table } = open({ createSchema: false });
    await expect(db.send([FULL_ENTRY])).rejects.toThrow(`The table ${table} does not exist`);
    await sql(databaseSchema(dialect, table));
    await db.send([FULL_ENTRY]);
    expect(await db.query()).toEqual([FULL_ENTRY]);
  });

  it('creates the table again at the attempt after it was dropped', async () => {
    const { db, table } = open();
    await db.prepare();
    await sql(`DROP TABLE ${table}`);
    await expect(db.send([FULL_ENTRY])).rejects.not.toHaveProperty('kind');
    await db.send([FULL_ENTRY]);
    expect(await db.query()).toEqual([FULL_ENTRY]);
  });

  it('refuses a newer schema in a way that keeps the entries for a retry', async () => {
    const { db, table } = open();
    await db.prepare();
    await comment(table, 'nestjs-logwright schema 2');
    const sending = open({ table }).db.send([FULL_ENTRY]);
    await expect(sending).rejects.toThrow(/has schema version 2, .* only version 1; upgrade/);
    await expect(sending).rejects.not.toHaveProperty('kind');
    expect(await sql(`SELECT id FROM ${table}`)).toEqual([]);
  });

  it("leaves alone a table that is somebody else's", async () => {
    const { db, table } = open();
    await sql(`CREATE TABLE ${table} (seq int, time date); INSERT INTO ${table} VALUES (1, NULL)`);
    await expect(db.purge({ all: true })).rejects.toThrow('is not a log table');
    expect(await sql(`SELECT seq FROM ${table}`)).toEqual([{ seq: 1 }]);
  });

  it('tells the queue that an entry which fails a check may be at fault', async () => {
    const { db, table } = open();
    await db.prepare();
    await sql(`ALTER TABLE ${table} ADD CHECK (message <> 'bad')`);
    await expect(db.send([entryWith(), entryWith({ message: 'bad' })])).rejects.toMatchObject({
      name: 'DeliveryError',
      kind: 'rejected',
    });
  });

  it('reads and extends a dump of schema version 1', async () => {
    const { db, table } = open({ createSchema: false });
    const dump = new URL(`../../fixtures/formats/v1/database.${dialect}.sql`, import.meta.url);
    await sql(readFileSync(dump, 'utf8').replaceAll('log_entries', table));
    const added = entryWith({ time: FULL_ENTRY.time });
    await db.send([FULL_ENTRY, added]);
    expect(await db.query()).toEqual([entryWith({ id: 'first' }), FULL_ENTRY, added]);
    expect(await db.query({ category: 'ZÜRICH' })).toEqual([FULL_ENTRY]);
  });
}
