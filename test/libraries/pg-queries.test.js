import { PrismaPg } from '@prisma/adapter-pg';
import { eq } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { integer, pgTable, text } from 'drizzle-orm/pg-core';
import knex from 'knex';
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { after, beforeEach, describe, test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import pg from 'pg';
import Cursor from 'pg-cursor';
import QueryStream from 'pg-query-stream';
import { DataTypes, Sequelize } from 'sequelize';
import { DataSource, EntitySchema } from 'typeorm';
import { createLogWriter, Tracer } from '../../dist/index.js';
import { pgQueries } from '../../dist/instruments.js';
import { accountsTable } from './support/accounts.js';
import { prismaClient } from './support/prisma.js';
import { assertClean, AWKWARD_SECRET, SECRET } from './support/secret.js';
import { serverUrl } from './support/servers.js';

const url = serverUrl('POSTGRES_URL');
const table = `traced_${process.pid}`;
const entries = [];
const writer = createLogWriter({
  level: 'debug',
  instruments: [pgQueries(pg)],
  listeners: { all: { write: (entry) => void entries.push(entry) } },
});
const tracer = new Tracer(writer);
const stops = () => entries.filter(({ kind }) => kind === 'stop');
const queries = () => stops().filter(({ categories }) => categories[0] === 'Sql');
const times = (length, make) => Array.from({ length }, (_, index) => make(index));

const pool = new pg.Pool({ connectionString: url, max: 2 });
const columns = {
  email: { type: String, primary: true },
  plan: { type: String },
  age: { type: Number },
};
const source = await new DataSource({
  type: 'postgres',
  url,
  poolSize: 2,
  entities: [new EntitySchema({ name: 'Account', tableName: table, columns })],
}).initialize();
const sequelize = new Sequelize(url, { logging: false, pool: { max: 2 } });
const Account = sequelize.define(
  'Account',
  {
    email: { type: DataTypes.STRING, primaryKey: true },
    plan: DataTypes.STRING,
    age: DataTypes.INTEGER,
  },
  { tableName: table, timestamps: false },
);
const builder = knex({ client: 'pg', connection: url, pool: { min: 0, max: 2 } });
const accounts = pgTable(table, { email: text(), plan: text(), age: integer() });
const prisma = prismaClient(table, new PrismaPg({ connectionString: url, max: 2 }));

await pool.query(accountsTable(table));
beforeEach(async () => {
  await pool.query(`delete from ${table}`);
  entries.length = 0;
});
after(async () => {
  await pool.query(`drop table ${table}`);
  await Promise.all([pool.end(), source.destroy(), sequelize.close(), builder.destroy()]);
  await Promise.all([prisma.$disconnect(), writer.close()]);
});

const ORMS = {
  TypeORM: {
    insert: (rows) => source.transaction((manager) => manager.insert('Account', rows)),
    find: (plan) => source.manager.findBy('Account', { plan }),
  },
  Sequelize: {
    insert: (rows) =>
      sequelize.transaction((transaction) => Account.bulkCreate(rows, { transaction })),
    find: (plan) => Account.findAll({ where: { plan } }),
  },
  Knex: {
    insert: (rows) => builder.transaction((transaction) => transaction(table).insert(rows)),
    find: (plan) => builder(table).where({ plan }),
  },
  Drizzle: {
    insert: (rows) =>
      drizzle(pool).transaction((transaction) => transaction.insert(accounts).values(rows)),
    find: (plan) => drizzle(pool).select().from(accounts).where(eq(accounts.plan, plan)),
  },
  Prisma: {
    insert: (data) =>
      prisma.$transaction((transaction) => transaction.account.createMany({ data }), {
        maxWait: 60_000,
        timeout: 60_000,
      }),
    find: (plan) => prisma.account.findMany({ where: { plan } }),
  },
};

for (const [name, { insert, find }] of Object.entries(ORMS)) {
  describe(name, () => {
    test('each query on a busy pool belongs to the activity that asked for it', async () => {
      // The number of rows tells whose query it is.
      async function work(count) {
        const plan = `${AWKWARD_SECRET} ${count}`;
        await insert(times(count, (n) => ({ email: `${SECRET} ${count} ${n}`, plan, age: 30 })));
        assert.equal((await find(plan)).length, count);
      }
      const jobs = times(50, (n) => [tracer.trace(`${n + 1}`, () => work(n + 1)), work(n + 51)]);
      await Promise.all(jobs.flat());

      const own = queries().filter(({ properties }) => properties.statement.includes(table));
      assert.equal(own.length, 200);
      for (const { categories, properties, level } of own) {
        const { rows } = properties;
        assert.deepEqual(
          [categories[1], level],
          rows > 50 ? [undefined, 'debug'] : [`${rows}`, 'info'],
        );
      }
      for (const job of stops().filter(({ categories }) => categories[0] !== 'Sql')) {
        const inside = queries().filter(({ activityId }) => activityId === job.activityId);
        assert.equal(job.properties.queries, inside.length);
        assert.ok(inside.every(({ parentSpanId }) => parentSpanId === job.spanId));
        // An ORM also makes queries of its own on a new connection.
        const asked = inside.filter(
          (query) => own.includes(query) || !/^(?:select|set|with)/i.test(query.message),
        );
        const verbs = asked.map(({ message }) => /^\w+/.exec(message)[0].toLowerCase());
        assert.match(verbs.join(' '), /^(?:begin|start) insert commit select$/);
      }
      assertClean(JSON.stringify(entries), [], name);
    });

    test('a refused row is a warning that holds none of its values', async () => {
      const row = { email: AWKWARD_SECRET, plan: SECRET, age: 30 };
      const refused = [[row, row], [{ ...row, age: -1 }], [{ ...row, email: SECRET.repeat(9) }]];
      await tracer.trace('Job', async () => {
        for (const rows of refused) await assert.rejects(async () => insert(rows));
      });
      assert.equal(queries().filter(({ level }) => level === 'warn').length, 3);
      const reasons = ['violates unique constraint', 'violates check constraint', 'value too long'];
      assertClean(JSON.stringify(entries), reasons, name);
    });

    test('a query in a loop is named in the closing entry', async () => {
      await tracer.trace('Job', async () => {
        for (let n = 0; n < 12; n++) await find(`${SECRET} ${n}`);
      });
      const [{ statement, count }, ...others] = entries.at(-1).properties.repeatedQueries;
      assert.deepEqual([count, others], [12, []]);
      assert.match(statement, /^select .* where .*"plan" = (?:\$1|\?)/i);
    });
  });
}

test("Prisma joins findUnique calls of one tick into one query, which is the first caller's", async () => {
  const find = (email) =>
    tracer.trace(email, async () => await prisma.account.findUnique({ where: { email } }));
  await Promise.all([find('ann'), find('bob')]);
  assert.deepEqual(
    queries().map(({ categories }) => categories),
    [['Sql', 'ann']],
  );
});

describe('cursors and streams', () => {
  const SERIES = 'select generate_series(1, $1::int) as n';

  async function withClient(work) {
    const client = await pool.connect();
    try {
      return await work(client);
    } finally {
      client.release();
    }
  }

  test('a cursor has one entry with all of its rows, and calls back in its own activity', async () => {
    const readAll = (cursor, seen) =>
      new Promise(function next(resolve) {
        cursor.read(7, (_, rows) => {
          seen.add(tracer.activityId);
          if (rows.length > 0) next(resolve);
          else resolve();
        });
      });
    const job = (count) =>
      tracer.trace(`${count}`, async () => {
        const seen = new Set();
        await withClient((client) => readAll(client.query(new Cursor(SERIES, [count])), seen));
        assert.deepEqual([...seen], [tracer.activityId]);
      });
    await Promise.all(times(50, job));
    assert.equal(queries().length, 50);
    for (const { categories, properties } of queries())
      assert.equal(`${properties.rows}`, categories[1]);
  });

  test('a stream reads only as far as its consumer, and ends when that stops', async () => {
    await withClient(async (client) => {
      const stream = client.query(new QueryStream(SERIES, [100_000], { batchSize: 10 }));
      await pool.query('select 1');
      assert.deepEqual([stream.readableFlowing, stream.readableLength], [null, 0]);
      assert.deepEqual(
        stream.eventNames().filter((name) => stream.listenerCount(name) > 0),
        [],
      );
      for await (const { n } of stream) if (n === 15) break;
      await client.query('select 2');
    });
    const { message, properties } = queries()[1];
    assert.equal(message, 'select generate_series(?, $1::int) as n');
    assert.ok(properties.rows >= 15 && properties.rows <= 40, `${properties.rows} rows`);
  });

  test('a stream and a cursor that fail get their error, and the entries hold no value', async () => {
    await withClient(async (client) => {
      await assert.rejects(client.query(new QueryStream(SERIES, [SECRET])).toArray(), {
        code: '22P02',
      });
      await assert.rejects(client.query(new Cursor(SERIES, [SECRET])).read(1), { code: '22P02' });
    });
    assert.deepEqual(
      queries().map(({ level }) => level),
      ['warn', 'warn'],
    );
    assertClean(JSON.stringify(entries), ['invalid input syntax'], 'the entries');
  });
});

describe('with the span bridge', () => {
  const program = fileURLToPath(new URL('support/pg-spans.js', import.meta.url));
  const THEIRS = '@opentelemetry/instrumentation-pg';

  for (const [order, sentence] of Object.entries({
    none: 'the bridge makes the span of a query',
    before: "a query has only the span of OpenTelemetry's instrumentation",
    after: 'that also holds when the instrumentation is enabled later',
  })) {
    test(sentence, async () => {
      const { stdout } = await promisify(execFile)(process.execPath, [program, url, order]);
      const { spans, stops } = JSON.parse(stdout);
      const jobs = stops.filter(({ categories }) => categories[0] !== 'Sql');
      assert.equal(jobs.length, 20);
      for (const { activityId, spanId, message } of jobs) {
        const logged = stops.filter(
          (entry) => entry.activityId === activityId && entry.parentSpanId === spanId,
        );
        assert.deepEqual(
          logged.map((entry) => entry.message),
          times(3, () => `select ? as ${message}`),
        );
        const made = spans.filter(
          (span) => span.traceId === activityId.replaceAll('-', '') && /select/i.test(span.name),
        );
        assert.deepEqual(
          made.map(({ from, parentId }) => [from === THEIRS, parentId]),
          times(3, () => [order !== 'none', spanId]),
        );
      }
    });
  }
});
