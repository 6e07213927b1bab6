import { afterEach, describe, expect, it } from '@jest/globals';
import { once } from 'node:events';
import pg from 'pg';
import { createLogWriter, type LogEntry, type LoggingOptions, Tracer } from '../../../lib/index.js';
import type { CallOptions } from '../../../lib/instruments/call-options.js';
import { pgQueries } from '../../../lib/instruments/pg/pg-queries.js';
import { DatabaseListener } from '../../../lib/listeners/database/index.js';
import { program, start } from '../../support/child.js';
import { until } from '../../support/until.js';
import { server } from '../database/servers.js';

const { url, newTable } = server('postgres');
const SECRET = 'Zq7vXk2mWp9RtJ4y';
const closers: (() => unknown)[] = [];

afterEach(async () => {
  for (const close of closers.splice(0).reverse()) await close();
});

function newPool(config: pg.PoolConfig = {}) {
  const pool = new pg.Pool({ connectionString: url, max: 2, ...config });
  closers.push(() => pool.end());
  return pool;
}

async function newClient(config: pg.ClientConfig = {}) {
  const client = new pg.Client({ connectionString: url, ...config });
  closers.push(() => client.end());
  await client.connect();
  return client;
}

function setUp(callOptions?: CallOptions, options: LoggingOptions = {}) {
  const entries: LogEntry[] = [];
  const writer = createLogWriter({
    level: 'debug',
    instruments: [pgQueries(pg, callOptions)],
    ...options,
    listeners: { ...options.listeners, all: { write: (entry) => void entries.push(entry) } },
  });
  closers.push(() => writer.close());
  const queries = () =>
    entries.filter(({ kind, categories }) => kind === 'stop' && categories[0] === 'Sql');
  return { writer, tracer: new Tracer(writer), entries, queries };
}

/** Resolves with the arguments of the callback. */
const called = (ask: (callback: (...args: any[]) => void) => unknown) =>
  new Promise<any[]>((resolve) => void ask((...args) => resolve(args)));

type Form = (db: any, text: string, values: unknown[]) => Promise<any>;
const resultOf = (ask: Parameters<typeof called>[0]) =>
  called(ask).then(([error, result]) => (error ? Promise.reject(error) : result));
const FORMS: Record<string, Form> = {
  'a promise': (db, text, values) => db.query(text, values),
  'a config': (db, text, values) => db.query({ text, values }),
  'a named statement': (db, text, values) => db.query({ name: 'named', text, values }),
  'a config that reads in pages': (db, text, values) => db.query({ text, values, rows: 2 }),
  'a third callback': (db, text, values) => resultOf((done) => db.query(text, values, done)),
  'a second callback': (db, text, values) => resultOf((done) => db.query({ text, values }, done)),
  'a Query with a callback': (db, text, values) =>
    resultOf((done) => db.query(new pg.Query(text, values), done)),
};
const CLIENT_FORMS: Record<string, Form> = {
  "a config's own callback": (db, text, values) =>
    resultOf((callback) => db.query(Object.freeze({ text, values, callback }))),
  'a Query with events': (db, text, values) =>
    once(db.query(new pg.Query(text, values)), 'end').then(([result]) => result),
};

describe.each([
  ...Object.entries(FORMS).map(([name, ask]) => ['pool', name, ask] as const),
  ...Object.entries({ ...FORMS, ...CLIENT_FORMS }).map(
    ([name, ask]) => ['client', name, ask] as const,
  ),
])("a %s's query as %s", (kind, name, ask) => {
  const open = async () => (kind === 'pool' ? newPool() : newClient());

  it('returns its result, and is a child of the scope that asked', async () => {
    const { tracer, entries, queries } = setUp();
    const db = await open();
    const sql = 'select generate_series(1, $1) as n';
    const { rows } = await tracer.trace('Job', () => ask(db, sql, [3]));
    expect(rows).toEqual([{ n: 1 }, { n: 2 }, { n: 3 }]);
    const job = entries.at(-1)!;
    const statement = 'select generate_series(?, $1) as n';
    expect(queries()).toMatchObject([
      {
        level: 'info',
        message: statement,
        categories: ['Sql', 'Job'],
        activityId: job.activityId,
        parentSpanId: job.spanId,
        properties: { db: 'postgresql', statement, rows: 3 },
      },
    ]);
    expect(job.properties).toEqual({ queries: 1, queryMs: queries()[0]!.durationMs });
  });

  // pg sends no Sync after the error of a query that reads in pages, so its client hangs.
  if (name === 'a config that reads in pages') return;

  it('fails with its own error, and logs a warning without the value', async () => {
    const { tracer, entries, queries } = setUp();
    const db = await open();
    const error = await tracer.trace('Job', () =>
      ask(db, 'select $1::int', [SECRET]).catch((e) => e),
    );
    expect(error).toBeInstanceOf(pg.DatabaseError);
    expect(error.message).toContain(SECRET);
    const message = 'invalid input syntax for type integer: "[Redacted]"';
    expect(queries()).toMatchObject([{ level: 'warn', error: { message } }]);
    expect(JSON.stringify(entries)).not.toContain(SECRET);
  });
});

describe('a query', () => {
  it.each([
    ['a promise', FORMS['a promise']!],
    ['a Query', CLIENT_FORMS['a Query with events']!],
  ])('counts the rows that its statements returned or changed, as %s', async (_, ask) => {
    const { queries } = setUp();
    const client = await newClient();
    await ask(client, 'create temp table t (n int)', []);
    const results = await ask(client, 'begin; insert into t values (1), (2); table t; commit', []);
    expect(results).toHaveLength(4);
    for (const sql of ['delete from t', 'table t', 'show timezone', '']) await ask(client, sql, []);
    const counts = queries().map(({ properties }) => properties?.rows);
    expect(counts).toEqual([undefined, 4, 2, 0, 1, undefined]);
  });

  it('has the statement that was prepared under its name', async () => {
    const { queries } = setUp();
    const client = await newClient();
    await client.query({ name: 'one', text: 'select 1' });
    await client.query({ name: 'one' } as never);
    await Promise.allSettled([client.query({ name: 'two' } as never)]);
    expect(queries().map(({ message }) => message)).toEqual([
      'select ?',
      'select ?',
      'EXECUTE "two"',
    ]);
  });

  it('is at the chosen level, at debug outside an activity, and at warn when slow', async () => {
    const { tracer, queries } = setUp({ level: 'verbose', slow: '1h' }, { level: 'verbose' });
    const pool = newPool();
    await tracer.trace('Job', () => pool.query('select 1'));
    const slow = setUp({ slow: '20ms' });
    await slow.tracer.trace('Job', () => pool.query('select pg_sleep(0.03)'));
    const usual = setUp();
    await pool.query('select 1');
    expect([...queries(), ...slow.queries(), ...usual.queries()]).toMatchObject([
      { level: 'verbose' },
      { level: 'warn', properties: { slow: true } },
      { level: 'debug' },
    ]);
  });

  it.each(Object.entries({ 'a promise': FORMS['a promise']!, ...CLIENT_FORMS }))(
    'that times out has one entry, as %s',
    async (name, ask) => {
      const { queries } = setUp();
      const client = await newClient({ query_timeout: 20 });
      // With a timeout, pg gives a Query a callback, which then takes the place of `error`.
      const form = name === 'a Query with events' ? FORMS['a Query with a callback']! : ask;
      await expect(form(client, 'select pg_sleep(0.2)', [])).rejects.toThrow('Query read timeout');
      await once(client, 'drain');
      expect(queries()).toMatchObject([
        { level: 'warn', error: { message: 'Query read timeout' } },
      ]);
    },
  );

  it('throws what pg throws at once', async () => {
    const { queries } = setUp();
    const client: any = await newClient();
    expect(() => client.query(null)).toThrow('Client was passed a null or undefined query');
    expect(() => client.query('select 1', [], 'done')).toThrow('callback is not a function');
    await expect(client.query({})).rejects.toThrow('either text or a name');
    expect(queries()).toMatchObject([{ error: { message: 'callback is not a function' } }]);
  });

  it.each(Object.entries(CLIENT_FORMS))(
    'fails when a row cannot be parsed, as %s',
    async (_, ask) => {
      const { queries } = setUp();
      const client = await newClient();
      client.setTypeParser(23, () => {
        throw new RangeError('no integers');
      });
      await expect(ask(client, 'select 1', [])).rejects.toThrow('no integers');
      expect(queries()).toMatchObject([{ level: 'warn', error: { name: 'RangeError' } }]);
    },
  );

  it('still runs when it cannot be recorded, and that is reported', async () => {
    const { entries } = setUp({}, { specialSources: { errors: { listeners: ['all'] } } });
    const client = await newClient();
    const config = Object.defineProperty({ text: 'select 1 as n' }, 'cursor', {
      get: () => JSON.parse('{'),
    });
    expect((await client.query(config)).rows).toEqual([{ n: 1 }]);
    await until(() => JSON.stringify(entries).includes('a query could not be traced'));
  });

  it('ends as usual when the writer closes while it runs', async () => {
    const { writer } = setUp();
    const client = await newClient();
    const running = client.query('select 1 as n from pg_sleep(0.05)');
    await writer.close();
    expect((await running).rows).toEqual([{ n: 1 }]);
  });

  it('leaves a Query as it was, so that it collects its rows', async () => {
    setUp();
    const client = await newClient();
    const query = new pg.Query('select 1 as n');
    expect(client.query(query)).toBe(query);
    expect(query.eventNames()).toEqual([]);
    expect((await once(query, 'end'))[0].rows).toEqual([{ n: 1 }]);
    expect(Object.getOwnPropertyNames(query).filter((name) => name.startsWith('handle'))).toEqual(
      [],
    );
  });

  it.each([
    ['a rejection', `client.query('select nothing');`],
    ['an error event', `client.query(new pg.Query('select nothing'));`],
    ['what a callback throws', `client.query('select nothing', (error) => { throw error; });`],
    [
      'a rejection with the caller in its stack',
      `await (async function loadOrders() { await client.query('select nothing'); })();`,
    ],
  ])('leaves %s unhandled', async (name, code) => {
    const path = program(`
      import pg from 'pg';
      import { createLogWriter } from './lib/index.js';
      import { pgQueries } from './lib/instruments/pg/pg-queries.js';
      createLogWriter({ instruments: [pgQueries(pg)], logCrashes: false });
      const client = new pg.Client(process.argv[2]);
      await client.connect();
      ${code}`);
    const { code: status, stderr } = await start(path, [url]).ended;
    expect(status).toBe(1);
    expect(stderr).toContain('error: column "nothing" does not exist');
    if (name.includes('stack')) expect(stderr).toContain('at async loadOrders');
  });
});

describe("a value that the server's message quotes", () => {
  const REFUSE = `create function pg_temp.refuse(a text) returns int language plpgsql
    as $$ begin raise exception 'no user % here', a; end $$`;
  const AWKWARD = `Zq7v'Xk2m" \\ Wp9R`;

  it.each<[string, unknown[], string]>([
    ['select pg_temp.refuse($1)', [SECRET], 'no user [Redacted] here'],
    ['select pg_temp.refuse($1)', [4111222], 'no user [Redacted] here'],
    ['select pg_temp.refuse($1)', [SECRET.repeat(1000)], '…'],
    ['select pg_temp.refuse(($1::text[])[2])', [['a', SECRET]], 'no user [Redacted] here'],
    [`select pg_temp.refuse(${pg.escapeLiteral(AWKWARD)})`, [], 'no user [Redacted] here'],
    [`select pg_temp.refuse($a$${SECRET}$a$)`, [], 'no user [Redacted] here'],
    ['select now() at time zone $1', [SECRET], 'time zone "[Redacted]" not recognized'],
    ['select 1 4111222', [], 'syntax error at or near "[Redacted]"'],
    [`select '${SECRET}`, [], 'unterminated quoted string'],
    ['select user_email_key, $1', ['email'], 'column "user_email_key" does not exist'],
  ])('is masked for %s', async (sql, values, message) => {
    const client = await newClient();
    await client.query(REFUSE);
    const { entries, queries } = setUp();
    await expect(client.query(sql, values)).rejects.toThrow(pg.DatabaseError);
    expect(queries()[0]?.error).toMatchObject({ message: expect.stringContaining(message) });
    expect(JSON.stringify(entries)).not.toMatch(/Zq7v|Xk2m|Wp9R|4111222/);
  });

  it('is shown if redact.sqlValues is false', async () => {
    const { queries } = setUp({}, { redact: { sqlValues: false } });
    await expect(newPool().query('select $1::int', ['seven'])).rejects.toThrow('seven');
    expect(queries()[0]?.error?.message).toContain('"seven"');
  });
});

/** Each way makes two queries, the second from wherever the first one ends. */
const WAYS: Record<string, (pool: pg.Pool, sql: string) => Promise<unknown>> = {
  promises: (pool, sql) => pool.query(sql).then(() => pool.query(sql)),
  callbacks: (pool, sql) => called((done) => pool.query(sql, () => pool.query(sql, done))),
  'failing callbacks': (pool, sql) =>
    called((done) => pool.query(`${sql} from nowhere`, () => pool.query(sql, done))),
  'a borrowed client': async (pool, sql) => {
    const client = await pool.connect();
    await client.query(sql);
    await client.query(sql);
    client.release();
  },
  "connect's callback": (pool, sql) =>
    called((done) =>
      pool.connect((_, client: any, release) => {
        client.query({ text: sql, callback: () => client.query(sql, () => done(release())) });
      }),
    ),
  "a Query's events": (pool, sql) =>
    called((done) =>
      pool.connect((_, client, release) => {
        const query = client!.query(new pg.Query(sql));
        query.on('row', () => pool.query(sql, done)).on('end', () => release());
      }),
    ),
  'a connection that dies': (pool, sql) =>
    called((done) =>
      pool.query(`${sql}, pg_terminate_backend(pg_backend_pid())`, () => pool.query(sql, done)),
    ),
};

/** Starts 50 activities, and as much work outside any. Each selects a column with its own name. */
function runBusy(tracer: Tracer, work: (sql: string) => Promise<unknown>) {
  return Promise.all(
    Array.from({ length: 50 }, (_, n) => [
      tracer.trace(`job${n}`, () => work(`select 1 as job${n}`)),
      work('select 1 as nobody'),
    ]).flat(),
  );
}

function expectOwnQueries(queries: LogEntry[], count: number) {
  expect(queries).toHaveLength(count);
  const owners = queries.map(({ categories }) => categories[1] ?? 'nobody');
  expect(owners).toEqual(queries.map(({ message }) => /as (\w+)/.exec(message)?.[1]));
}

describe('on a busy pool', () => {
  it.each(Object.entries(WAYS))('each query made with %s has its own activity', async (_, way) => {
    const { tracer, entries, queries } = setUp();
    const pool = newPool({ connectionTimeoutMillis: 50_000 });
    await runBusy(tracer, (sql) => way(pool, sql));
    expectOwnQueries(queries(), 200);
    const jobs = entries.filter(({ kind, message }) => kind === 'stop' && /^job/.test(message));
    expect(jobs.map(({ properties }) => properties?.queries)).toEqual(Array(50).fill(2));
  });

  it('a callback has its activity when the socket breaks', async () => {
    const { tracer, queries } = setUp();
    const pool = newPool({ max: 1 });
    await tracer.trace('Opener', () => pool.query('select 1'));
    pool.once('acquire', (client: any) =>
      setImmediate(() => client.connection.stream.destroy(new Error('cable cut'))),
    );
    await tracer.trace('Asker', () =>
      called((done) => pool.query('select pg_sleep(1)', () => pool.query('select 2', done))),
    );
    expect(queries().slice(1)).toMatchObject([
      { categories: ['Sql', 'Asker'], error: { message: 'cable cut' } },
      { categories: ['Sql', 'Asker'], level: 'info' },
    ]);
  });

  it('the queries that prepare a session belong to the activity that gets it', async () => {
    const { tracer, queries } = setUp();
    const pool = newPool({
      max: 1,
      maxUses: 3,
      onConnect: (client: any) => client.query('select 1'),
    });
    pool.on('acquire', (client) => void client.query('select 2'));
    await runBusy(tracer, (sql) => pool.query(sql));
    const all = queries();
    expect(all).toHaveLength(100 + 100 + 34);
    all.forEach(({ message, categories }, index) => {
      if (!message.includes(' as ')) expect(categories).toEqual(all[index + 1]?.categories);
    });
  });

  it("a database listener's queries are left out, and all of the app's are there", async () => {
    const pool = newPool({ max: 1 });
    const table = newTable();
    const database = new DatabaseListener({ client: pool, table });
    const { writer, tracer, entries, queries } = setUp({}, { listeners: { database } });
    // The listener opens the only connection, so the socket has its async context.
    writer.info('first');
    await writer.flush();
    for (const way of Object.values(WAYS).slice(0, -1)) {
      await runBusy(tracer, (sql) =>
        Promise.all([way(pool, sql), way(pool, sql).then(() => writer.flush())]),
      );
    }
    await writer.close();
    expectOwnQueries(queries(), 6 * 400);
    const { rows } = await pool.query(`select count(*)::int from ${table}`);
    expect(rows).toEqual([{ count: entries.length }]);
  });
});
