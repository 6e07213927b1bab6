import { describe, expect, it } from '@jest/globals';
import { createLogWriter } from '../../../lib/config/create-log-writer.js';
import type { LogEntry } from '../../../lib/core/entry/entry.js';
import { DatabaseListener, databaseSchema } from '../../../lib/listeners/database/index.js';
import { entryWith, FULL_ENTRY, NOON } from '../../support/numbered-entries.js';
import { startPglite } from '../../support/pglite.js';
import { databaseBehaviour } from './behaviour.js';

const client = startPglite();
let tables = 0;
const newTable = () => `logs_${++tables}`;

describe('DatabaseListener on PGlite', () => {
  databaseBehaviour({
    dialect: 'postgres',
    client,
    newTable,
    sql: async (text) => (await client.exec(text)).at(-1)?.rows ?? [],
  });

  it('keeps its table in a named schema, spelled as given', async () => {
    await client.exec('CREATE SCHEMA audit');
    await new DatabaseListener({ client, table: 'audit.Order' }).send([entryWith()]);
    const { rows } = await client.query(
      `SELECT message FROM audit."Order" WHERE categories ? 'Test'`,
    );
    expect(rows).toEqual([{ message: 'hello' }]);
  });

  it("gives plain entries to a user's format and to a subclass", async () => {
    const seen: object[] = [];
    class Watched extends DatabaseListener {
      override send(entries: readonly LogEntry[]) {
        seen.push(...entries.map((entry) => ({ ...entry })));
        return super.send(entries);
      }
    }
    const format = (entry: LogEntry) => String(seen.push({ ...entry }));
    const writer = createLogWriter({
      listeners: {
        formatted: new DatabaseListener({ client, table: newTable(), format }),
        watched: new Watched({ client, table: newTable() }),
      },
    });
    await writer.ingest([FULL_ENTRY]);
    await writer.close();
    expect(seen).toEqual([FULL_ENTRY, FULL_ENTRY]);
  });

  it('purges more rows than one statement takes', async () => {
    const table = newTable();
    const db = new DatabaseListener({ client, table });
    await db.send([entryWith()]);
    await client.exec(`INSERT INTO ${table} (time, level, message, categories, category_keys, id)
      SELECT '2020-01-01', 'info', '', '[]', '||', n FROM generate_series(1, 10001) n`);
    expect(await db.purge({ olderThan: new Date(NOON) })).toBe(10_001);
    expect(await db.query()).toHaveLength(1);
  });
});

describe('the settings of a DatabaseListener', () => {
  it.each([
    [undefined, 'client: a pool is needed'],
    [{ client: 'postgres://host/db' }, 'client: a pool is needed'],
    [{ client: { query() {}, execute() {} } }, 'client: a single mysql2 connection will not do'],
    [{ client, table: 'logs"; --' }, 'table: "logs\\"; --" is not a table name'],
    [{ client, table: 'a'.repeat(64) }, 'is not a table name'],
    [{ client, format: 'pretty' }, 'format: "pretty" is not a format here'],
    [{ client, format: { template: '{nope}' } }, '{nope} is not a token'],
  ])('are refused when they are wrong (%#)', (options, message) => {
    expect(() => new DatabaseListener(options as any)).toThrow(message);
  });

  it.each([
    undefined,
    {},
    { olderThan: undefined },
    { olderThan: null },
    { olderThan: 'soon' },
    { all: false },
    { all: true, olderThan: '1d' },
  ])('do not let purge(%j) delete anything', async (options) => {
    await expect(new DatabaseListener({ client }).purge(options as any)).rejects.toThrow(
      'does not say what to delete',
    );
  });

  it('name the fault of a query or a dialect', async () => {
    const db = new DatabaseListener({ client });
    await expect(db.query({ level: 'loud' as any })).rejects.toThrow('"loud" is not a level');
    await expect(db.query({ limit: -1 })).rejects.toThrow('limit: -1 is not a count');
    expect(() => databaseSchema('sqlite' as any)).toThrow('"sqlite" is not a dialect');
  });
});
