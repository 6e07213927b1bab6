import { eq, sql as drizzleSql } from 'drizzle-orm';
import * as columns from 'drizzle-orm/mysql-core';
import { drizzle } from 'drizzle-orm/mysql2';
import knex from 'knex';
import mariadb from 'mariadb';
import mysql, * as mysqlNamespace from 'mysql2';
import promises, * as promisesNamespace from 'mysql2/promise';
import assert from 'node:assert/strict';
import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { after, beforeEach, describe, test } from 'node:test';
import { DataTypes, Sequelize } from 'sequelize';
import { DataSource, EntitySchema } from 'typeorm';
import { DatabaseListener } from '../../dist/database.js';
import { mysqlQueries } from '../../dist/instruments.js';
import { driverWriter, fifty, runModule, until } from './support/driver-writer.js';
import { assertClean, AWKWARD_SECRET, SECRET } from './support/secret.js';
import { serverUrl } from './support/servers.js';

const uri = serverUrl('MYSQL_URL');
const table = `traced_${process.pid}`;
const admin = await promises.createConnection(uri);
await admin.query(`create table ${table} (email varchar(99) primary key, age int)`);
await admin.query(`create procedure ${table}_refuse(email text) begin
  set @words = concat(email, ' is blocked');
  signal sqlstate '45000' set message_text = @words;
end`);
beforeEach(() => admin.query(`delete from ${table}`));
after(async () => {
  await admin.query(`drop table if exists ${table}, ${table}_log`);
  await admin.query(`drop procedure ${table}_refuse`);
  await admin.end();
});

const traced = (t, options, more) =>
  driverWriter(t, 'Sql', { instruments: [mysqlQueries(mysql, options)], ...more });

function newPool(t, options) {
  const pool = mysql.createPool({ uri, connectionLimit: 2, ...options });
  t.after(() => pool.promise().end());
  return pool;
}

function newConnection(t, options) {
  const connection = mysql.createConnection({ uri, ...options });
  t.after(() => connection.destroy());
  return connection;
}

const called = (work) =>
  new Promise((resolve, reject) =>
    work((error, value) => (error ? reject(error) : resolve(value))),
  );

describe('the module', () => {
  const modules = { mysql, mysqlNamespace, promises, promisesNamespace };
  for (const [name, module] of Object.entries(modules)) {
    test(`passed as ${name} traces connections that another import makes`, async (t) => {
      const { activity } = driverWriter(t, 'Sql', { instruments: [mysqlQueries(module)] });
      const { messages } = await activity(async () => {
        await called((done) => newConnection(t).query('select 1 as a', done));
        await admin.query('select 1 as b');
      });
      assert.deepEqual(messages, ['select ? as a', 'select ? as b']);
    });
  }

  test('is refused if it is anything else', () => {
    for (const wrong of [undefined, null, 'mysql2', {}, mariadb, admin, mysql.Connection]) {
      assert.throws(() => mysqlQueries(wrong), /mysqlQueries: needs the module mysql2/);
    }
    assert.throws(() => mysqlQueries(mysql, { slow: 'soon' }), /mysqlQueries\.slow: /);
  });

  test('serves two writers, and has its own functions again when both have closed', async (t) => {
    const methods = () =>
      [mysql.Connection, mysql.Pool].flatMap(({ prototype }) =>
        [prototype, Object.getPrototypeOf(prototype)].map(Object.getOwnPropertyDescriptors),
      );
    const before = methods();
    const first = traced(t);
    const second = driverWriter(t, 'Sql', { instruments: [mysqlQueries(promises)] });
    await first.activity(() => admin.query('select 1 as a'));
    await second.activity(() => admin.query('select 1 as b'));
    await first.writer.close();
    await second.activity(() => admin.query('select 1 as c'));
    assert.deepEqual([first.calls().length, second.calls().length], [1, 2]);
    assert.notDeepEqual(methods(), before);
    await second.writer.close();
    assert.deepEqual(methods(), before);
  });
});

describe('an entry', () => {
  test('has the statement, the rows and the duration, under the scope that asked', async (t) => {
    const { calls, closing } = await traced(t).activity(async () => {
      await admin.query(`insert into ${table} values ('a', 1), (?, 2)`, [SECRET]);
      const [rows] = await admin.execute(`select age from ${table} where age > ?`, [1]);
      assert.deepEqual(rows, [{ age: 2 }]);
    });
    assert.deepEqual(
      calls.map(({ properties }) => ({ ...properties })),
      [
        { db: 'mysql', statement: `insert into ${table} values (?, ?), …`, rows: 2 },
        { db: 'mysql', statement: `select age from ${table} where age > ?`, rows: 1 },
      ],
    );
    for (const { level, parentSpanId, durationMs } of calls) {
      assert.deepEqual([level, parentSpanId, durationMs > 0], ['info', closing.spanId, true]);
    }
  });

  test('sums the rows of several statements, with a callback or with events', async (t) => {
    const connection = newConnection(t, { multipleStatements: true });
    const sql = `insert into ${table} values ('a', 1), ('b', 2); select * from ${table}; delete from ${table}`;
    const { calls } = await traced(t).activity(async () => {
      await connection.promise().query(sql);
      await once(connection.query(sql), 'end');
      await connection.promise().query({ sql: 'select 1, 2, 3', rowsAsArray: true });
    });
    assert.deepEqual(
      calls.map(({ properties }) => properties.rows),
      [6, 6, 1],
    );
  });

  test('is a warning if the query is slow', async (t) => {
    const { calls } = await traced(t, { slow: '10ms' }).activity(() =>
      admin.query('select sleep(0.03)'),
    );
    assert.deepEqual([calls[0].level, calls[0].properties.slow], ['warn', true]);
  });

  test('counts the rows of a stream, which still pauses the connection', async (t) => {
    const connection = newConnection(t);
    const { activity, calls } = traced(t);
    await activity(async () => {
      const stream = connection.query('select * from seq_1_to_5000').stream({ highWaterMark: 5 });
      await until(() => stream.readableLength === 5);
      assert.deepEqual(calls(), []);
      assert.equal((await stream.toArray()).length, 5000);
    });
    assert.equal(calls()[0].properties.rows, 5000);
  });
});

describe('a failure', () => {
  const refusals = {
    'a duplicate': [`insert into ${table} values (?, 1), (?, 2)`, 2, 'Duplicate entry'],
    'a wrong type': [`insert into ${table} values ('a', ?)`, 1, 'Incorrect integer value'],
    'a syntax error': ['select from t where a = ?', 1, 'error in your SQL syntax'],
    'a sum of text': [`insert into ${table} values ('a', 1 + ?)`, 1, 'Truncated incorrect'],
    'a wrong setting': ['set time_zone = ?', 1, 'Unknown or incorrect time zone'],
    'a wrong mode': ['set sql_mode = ?', 1, "can't be set to the value of"],
    'words of its own': [`call ${table}_refuse(?)`, 1, 'is blocked'],
    'a wrong date': [`insert into ${table} values (str_to_date(?, '%Y'), 1)`, 1, 'Incorrect'],
  };
  for (const [name, [sql, count, reason]] of Object.entries(refusals)) {
    test(`for ${name} is a warning without the value, in every form`, async (t) => {
      const connection = newConnection(t);
      const { activity, entries } = traced(t);
      for (const secret of [SECRET, AWKWARD_SECRET]) {
        const values = Array(count).fill(secret);
        const { calls } = await activity(async () => {
          for (const method of ['query', 'execute']) {
            await assert.rejects(connection.promise()[method](sql, values), RegExp(reason));
            await assert.rejects(once(connection[method](sql, values), 'end'), RegExp(reason));
          }
          await assert.rejects(admin.query(mysql.format(sql, values)), RegExp(reason));
        });
        assert.deepEqual(
          calls.map(({ level, error }) => [level, error.message.includes(reason)]),
          Array(5).fill(['warn', true]),
        );
      }
      assertClean(JSON.stringify(entries), [], name);
    });
  }

  test('that the driver throws, or a closed connection, is logged too', async (t) => {
    const connection = newConnection(t);
    const { calls } = await traced(t).activity(async () => {
      assert.throws(() => connection.execute('select ?', [undefined]), /must not contain undef/);
      await connection.promise().end();
      await assert.rejects(connection.promise().query('select 1'), /closed state/);
    });
    assert.deepEqual(
      calls.map(({ level }) => level),
      ['warn', 'warn'],
    );
  });

  test('of the connection ends the queries that have no callback', async (t) => {
    const connection = newConnection(t);
    await once(connection, 'connect');
    const { calls } = await traced(t).activity(async () => {
      for (let count = 0; count < 12; count++) connection.query('select sleep(1)');
      connection.stream.destroy(new Error('cut'));
      await once(connection, 'error');
    });
    assert.deepEqual(
      calls.map(({ error }) => error.message),
      Array(12).fill('cut'),
    );
  });

  test('that nobody listens for is still unhandled', async () => {
    const outcome = await runModule(`
      import mysql from 'mysql2';
      import { createLogWriter } from '../../dist/index.js';
      import { mysqlQueries } from '../../dist/instruments.js';
      createLogWriter({ listeners: { none: { write() {} } }, instruments: [mysqlQueries(mysql)] });
      mysql.createConnection(process.env.MYSQL_URL).query('select nothing');
      process.on('uncaughtException', ({ code }) => {
        console.log(JSON.stringify(code));
        process.exit();
      });`);
    assert.equal(outcome, 'ER_BAD_FIELD_ERROR');
  });
});

describe('on a busy pool', () => {
  const borrow = (pool, work) =>
    called((done) =>
      pool.getConnection((_, connection) =>
        work(connection, (error) => (connection.release(), done(error))),
      ),
    );
  /** Each form runs `sql` twice, the second time where the driver answers the first. */
  const forms = {
    promises: async (pool, sql) => {
      await pool.promise().query(sql);
      await pool.promise().execute(sql);
    },
    callbacks: (pool, sql) => called((done) => pool.query(sql, () => pool.execute(sql, done))),
    events: (pool, sql) => called((done) => pool.query(sql).on('end', () => pool.query(sql, done))),
    streams: (pool, sql) =>
      called((done) =>
        pool
          .query(sql)
          .stream()
          .on('data', () => pool.query(sql, done)),
      ),
    'a borrowed connection': (pool, sql) =>
      borrow(pool, (connection, done) =>
        connection.execute(sql, () => connection.ping(() => connection.query(sql, [], done))),
      ),
    'a prepared statement': (pool, sql) =>
      borrow(pool, (connection, done) =>
        connection.prepare(sql, (_, statement) =>
          statement.execute([], () => statement.execute([]).on('end', done)),
        ),
      ),
  };
  for (const [name, run] of Object.entries(forms)) {
    test(`each query belongs to the activity that asked, or to none: ${name}`, async (t) => {
      const pool = newPool(t);
      const { activity, calls, entries } = traced(t);
      await fifty(async (word) => {
        const [{ messages }] = await Promise.all([
          activity(() => run(pool, `select 1 as ${word}`)),
          run(pool, 'select 1 as outside'),
        ]);
        assert.deepEqual(messages, Array(2).fill(`select ? as ${word}`));
      });
      const outside = calls().filter(({ message }) => message.endsWith('outside'));
      assert.deepEqual(
        outside.map(({ level, parentSpanId }) => [level, parentSpanId]),
        Array(100).fill(['debug', undefined]),
      );
      assert.equal(entries.filter(({ level }) => level === 'warn').length, 0);
    });
  }

  test('a pool cluster keeps the activities apart', async (t) => {
    const cluster = mysql.createPoolCluster();
    cluster.add({ uri, connectionLimit: 1 });
    t.after(() => called((done) => cluster.end(done)));
    const { activity } = traced(t);
    await fifty(async (word) => {
      const { messages } = await activity(() =>
        forms.callbacks(cluster.of(), `select 1 as ${word}`),
      );
      assert.deepEqual(messages, Array(2).fill(`select ? as ${word}`));
    });
  });

  test("a callback runs with its caller's other async stores", async (t) => {
    const pool = newPool(t);
    const store = new AsyncLocalStorage();
    traced(t);
    await fifty(async (word) => {
      const ask = (done) => pool.query('select 1', () => done(null, store.getStore()));
      assert.equal(await store.run(word, called, ask), word);
    });
  });

  test("a database listener's queries are not traced, and do not hide the app's", async (t) => {
    const pool = newPool(t, { connectionLimit: 1 });
    const use = new DatabaseListener({ client: pool, table: `${table}_log` });
    const { activity, calls, writer } = traced(t, {}, { listeners: { database: { use } } });
    // The listener opens the connection, so the socket has the listener's context.
    writer.getLogger('Test').info('first');
    await writer.flush();
    await fifty(async (word) => {
      const flushed = writer.flush();
      const { messages } = await activity(() => forms.callbacks(pool, `select 1 as ${word}`));
      assert.deepEqual(messages, Array(2).fill(`select ? as ${word}`));
      await Promise.all([flushed, writer.flush(), forms.callbacks(pool, 'select 1 as outside')]);
    });
    await writer.close();
    assert.equal(calls().length, 200);
    const [stored] = await admin.query(`select * from ${table}_log where kind = 'stop'`);
    assert.equal(stored.length, 250);
  });
});

describe('under an ORM on a busy pool', () => {
  /** Each returns functions that insert a row, and that select by `email` with a column's alias. */
  const orms = {
    async TypeORM(t) {
      const fields = { email: { type: String, primary: true }, age: { type: Number } };
      const entities = [new EntitySchema({ name: 'Row', tableName: table, columns: fields })];
      const source = new DataSource({ type: 'mariadb', url: uri, entities, poolSize: 2 });
      await source.initialize();
      t.after(() => source.destroy());
      const rows = source.getRepository('Row');
      return {
        insert: (row) => source.transaction((manager) => manager.insert('Row', row)),
        select: (email, as) =>
          rows.createQueryBuilder().select('age', as).where({ email }).getRawMany(),
      };
    },
    Sequelize(t) {
      const sequelize = new Sequelize(uri, { logging: false, pool: { max: 2 } });
      t.after(() => sequelize.close());
      const fields = {
        email: { type: DataTypes.STRING, primaryKey: true },
        age: DataTypes.INTEGER,
      };
      const Row = sequelize.define('Row', fields, { tableName: table, timestamps: false });
      return {
        insert: (row) => sequelize.transaction((transaction) => Row.create(row, { transaction })),
        select: (email, as) => Row.findAll({ attributes: [['age', as]], where: { email } }),
      };
    },
    Knex(t) {
      const builder = knex({ client: 'mysql2', connection: uri, pool: { min: 0, max: 2 } });
      t.after(() => builder.destroy());
      return {
        insert: (row) => builder.transaction((inner) => inner(table).insert(row)),
        select: (email, as) => builder(table).select(`age as ${as}`).where({ email }),
      };
    },
    Drizzle(t) {
      const rows = columns.mysqlTable(table, { email: columns.text(), age: columns.int() });
      const database = drizzle(newPool(t).promise());
      return {
        insert: (row) => database.transaction((inner) => inner.insert(rows).values(row)),
        select: (email, as) =>
          database
            .select({ age: drizzleSql`age`.as(as) })
            .from(rows)
            .where(eq(rows.email, email)),
      };
    },
  };
  for (const [name, connect] of Object.entries(orms)) {
    test(`${name}'s queries are in their activities, without their values`, async (t) => {
      const { activity, entries } = traced(t);
      const { insert, select } = await connect(t);
      await fifty(async (word) => {
        const email = `${AWKWARD_SECRET}${word}`;
        const [{ calls }] = await Promise.all([
          activity(async () => {
            await insert({ email, age: 1 });
            await assert.rejects(insert({ email, age: 2 }));
            assert.equal((await select(email, word)).length, 1);
          }),
          select(SECRET, 'outside'),
        ]);
        const own = calls.filter(({ message }) => !/^set |version\(/i.test(message));
        assert.equal(
          own
            .map(({ message }) => /\w+/.exec(message)[0].toLowerCase().replace('start', 'begin'))
            .join(),
          'begin,insert,commit,begin,insert,rollback,select',
        );
        assert.match(own[4].error.message, /Duplicate entry/);
        assert.ok(own[6].message.includes(`\`${word}\``), own[6].message);
        assert.deepEqual([own[1].properties.rows, own[6].properties.rows], [1, 1]);
      });
      assertClean(JSON.stringify(entries), [table], name);
    });
  }
});
