import { isoTime } from '../../core/entry/json-line.js';
import { columnDefinitions, COLUMNS, type ColumnType, ENTRY_COLUMNS } from './columns.js';
import type { Condition, Database } from './database.js';
import { type BorrowedConnection, type MysqlPool, withConnection } from './pool.js';
import { columnText, type NewRow, type TextRow } from './rows.js';
import { quoteTable, SCHEMA_COMMENT, type Table } from './table.js';

type Value = Buffer | string | null;

interface Connection {
  execute(options: object, values: readonly Value[]): Promise<[unknown, unknown]>;
  release(): void;
  destroy(): void;
}

interface PromisePool {
  getConnection(): Promise<Connection>;
}

const TYPES: Readonly<Record<ColumnType, string>> = {
  id: 'VARCHAR(64) CHARACTER SET ascii COLLATE ascii_bin',
  time: 'DATETIME(3)',
  word: 'VARCHAR(16)',
  uuid: 'CHAR(36) CHARACTER SET ascii COLLATE ascii_bin',
  text: 'LONGTEXT',
  number: 'DOUBLE',
  integer: 'BIGINT',
  json: 'JSON',
};

const MAX_INSERT_ROWS = 256;
/** Well under `max_allowed_packet`, which is 16 MiB or more by default. */
const MAX_INSERT_BYTES = 1024 * 1024;
/** What the protocol adds to a row's values, at most. */
const ROW_OVERHEAD = 512;

/** The classes of SQLSTATE that a row can cause: bad data, a constraint, a view's check, a trigger. */
const ROW_SQL_STATES = /^(?:01|22|23|44|45)...$/;
/** Errors of the general class HY000 that a row can cause: a wrong value, or a failed check. */
const ROW_ERROR_NUMBERS = new Set<unknown>([1366, 1369, 1526, 3819]);

/** Text is sent as bytes, so that the character set of the user's connection cannot change it. */
const TEXT = 'CONVERT(? USING utf8mb4)';

/** Overrides the settings of the user's pool that would change the shape of a result. */
const PLAIN_RESULTS = {
  rowsAsArray: false,
  nestTables: false,
  namedPlaceholders: false,
  typeCast: (_field: unknown, next: () => unknown): unknown => next(),
};

class RowTooLarge extends Error {}

export function mysqlSchema(table: Table): string {
  const columns = [
    'seq BIGINT NOT NULL AUTO_INCREMENT PRIMARY KEY',
    ...columnDefinitions(TYPES),
    'UNIQUE KEY by_id (id)',
    'KEY by_time (time, seq)',
    'KEY by_activity (activity_id)',
  ];
  return `CREATE TABLE IF NOT EXISTS ${quoteTable(table, '`')} (
  ${columns.join(',\n  ')}
) ENGINE = InnoDB DEFAULT CHARSET = utf8mb4 COLLATE = utf8mb4_bin COMMENT = '${SCHEMA_COMMENT}';
`;
}

/** `DATETIME` has no zone, and ours is always UTC. */
function dateTime(iso: string): string {
  return iso.replace('T', ' ').slice(0, -1);
}

function valuesOf(row: NewRow): (Buffer | null)[] {
  return COLUMNS.map((column) => {
    const text = columnText(row, column);
    if (text === undefined) return null;
    return Buffer.from(column.type === 'time' ? dateTime(text) : text);
  });
}

function sizeOf(values: readonly (Buffer | null)[]): number {
  return values.reduce((sum, value) => sum + (value?.length ?? 0), ROW_OVERHEAD);
}

/** A log table in MySQL or MariaDB. */
export class MysqlDatabase implements Database {
  private readonly pool: PromisePool;
  private readonly name: string;

  constructor(
    pool: MysqlPool,
    private readonly table: Table,
  ) {
    const either = pool as unknown as PromisePool & { promise?(): PromisePool };
    this.pool = either.promise?.() ?? either;
    this.name = quoteTable(table, '`');
  }

  async readComment(signal?: AbortSignal): Promise<string | undefined> {
    const { schema, name } = this.table;
    const [row] = await this.read(
      `SELECT CAST(table_comment AS BINARY) AS comment FROM information_schema.tables
       WHERE table_schema = ${schema === undefined ? 'DATABASE()' : '?'} AND table_name = ?`,
      schema === undefined ? [name] : [schema, name],
      signal,
    );
    return row?.comment ?? undefined;
  }

  async create(signal?: AbortSignal): Promise<void> {
    await this.run(mysqlSchema(this.table), [], signal);
  }

  async insert(rows: readonly NewRow[], signal?: AbortSignal): Promise<void> {
    const waiting = rows.map(valuesOf);
    const names = COLUMNS.map(({ name }) => name).join(', ');
    const places = `(${COLUMNS.map(() => TEXT).join(', ')})`;
    while (waiting.length > 0) {
      // The server keeps a prepared statement for each row count. Powers of two need only nine.
      let count = 2 ** Math.floor(Math.log2(Math.min(waiting.length, MAX_INSERT_ROWS)));
      const bytes = (): number =>
        waiting.slice(0, count).reduce((sum, row) => sum + sizeOf(row), 0);
      while (count > 1 && bytes() > MAX_INSERT_BYTES) count /= 2;
      if (count === 1 && bytes() > MAX_INSERT_BYTES) await this.checkPacket(bytes(), signal);
      await this.run(
        `INSERT INTO ${this.name} (${names}) VALUES ${Array(count).fill(places).join(', ')}
         ON DUPLICATE KEY UPDATE id = id`,
        waiting.splice(0, count).flat(),
        signal,
      );
    }
  }

  select(where: Condition, limit: number): Promise<TextRow[]> {
    const columns = ENTRY_COLUMNS.map(({ name, type }) => {
      const value = type === 'time' ? `CONCAT(REPLACE(${name}, ' ', 'T'), 'Z')` : name;
      return `CAST(${value} AS BINARY) AS ${name}`;
    });
    return this.read(
      `SELECT CAST(seq AS BINARY) AS seq, ${columns.join(', ')} FROM ${this.name} e
       WHERE ${where.sql} ORDER BY e.time, e.seq LIMIT ${limit}`,
      where.values,
    );
  }

  async delete(where: Condition, limit: number): Promise<number> {
    const result = await this.run(
      `DELETE FROM ${this.name} WHERE ${where.sql} ORDER BY time, seq LIMIT ${limit}`,
      where.values,
    );
    return (result as { affectedRows: number }).affectedRows;
  }

  timeValue(time: number): string {
    return dateTime(isoTime(time));
  }

  mayBeCausedByRow(error: unknown): boolean {
    const { sqlState, errno } = Object(error) as { sqlState?: unknown; errno?: unknown };
    return (
      error instanceof RowTooLarge ||
      ROW_SQL_STATES.test(String(sqlState)) ||
      ROW_ERROR_NUMBERS.has(errno)
    );
  }

  /** The server hangs up on a packet that is too large, which would look like an outage for ever. */
  private async checkPacket(bytes: number, signal: AbortSignal | undefined): Promise<void> {
    const [row] = await this.read(
      'SELECT CAST(@@max_allowed_packet AS BINARY) AS most',
      [],
      signal,
    );
    if (bytes <= Number(row?.most)) return;
    throw new RowTooLarge(`a row of ${bytes} bytes is over max_allowed_packet, ${row?.most}`);
  }

  private async read(
    sql: string,
    values: readonly Value[],
    signal?: AbortSignal,
  ): Promise<TextRow[]> {
    const rows = (await this.run(sql, values, signal)) as Record<string, Value>[];
    for (const row of rows) for (const name in row) row[name] = row[name]?.toString() ?? null;
    return rows as TextRow[];
  }

  private async run(sql: string, values: readonly Value[], signal?: AbortSignal): Promise<unknown> {
    const [result] = await withConnection(
      () => this.borrow(),
      signal,
      (connection) => connection.execute({ sql, ...PLAIN_RESULTS }, values),
    );
    return result;
  }

  private async borrow(): Promise<BorrowedConnection<Connection>> {
    const connection = await this.pool.getConnection();
    return { connection, release: () => connection.release(), destroy: () => connection.destroy() };
  }
}
