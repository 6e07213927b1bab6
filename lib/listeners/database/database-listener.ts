import { plainEntry } from '../../core/entry/captured-entry.js';
import { type EntryQuery, queryTest } from '../../core/entry/entry-query.js';
import type { Formatter, LogEntry } from '../../core/entry/entry.js';
import { DeliveryError } from '../../core/sinks/delivery-error.js';
import {
  type BatchListener,
  neverThrowing,
  TAKES_CAPTURED_ENTRIES,
} from '../../delivery/batch-listener.js';
import { compileTemplate } from '../../formatters/template/compile.js';
import { textLine } from '../../formatters/text.js';
import { type Duration, parseDuration } from '../../schema/units.js';
import { conditionOf, type Position } from './conditions.js';
import type { Database } from './database.js';
import { MysqlDatabase, mysqlSchema } from './mysql.js';
import type { DatabaseClient, MysqlPool, PostgresClient } from './pool.js';
import { PostgresDatabase, postgresSchema } from './postgres.js';
import { entryOf } from './rows.js';
import { checkSchema, type Dialect, parseTable, quoteTable, type Table } from './table.js';

/** The settings of a `DatabaseListener`. */
export interface DatabaseListenerOptions {
  /** A `pg` or `mysql2` pool. The listener never ends it. */
  readonly client: DatabaseClient;
  /** A name, or `schema.name`. Default: `log_entries`. */
  readonly table?: string;
  /** Whether a missing table is created. Default: true. */
  readonly createSchema?: boolean;
  /** Fills the `formatted` column, which is otherwise left null. */
  readonly format?: 'text' | { readonly template: string } | Formatter;
}

/** Which entries to delete: those over an age or before a time, or all of them. */
export type PurgeOptions = { readonly olderThan: Duration | Date } | { readonly all: true };

const DEFAULT_TABLE = 'log_entries';

const PAGE_ROWS = 500;
/** Each statement is short, so that inserts are not kept waiting. */
const MAX_DELETE_ROWS = 10_000;

function open(client: unknown, table: Table): Database {
  const has = (method: string): boolean =>
    typeof (client as Record<string, unknown> | undefined)?.[method] === 'function';
  if (has('getConnection')) return new MysqlDatabase(client as MysqlPool, table);
  if (has('query') && !has('execute')) return new PostgresDatabase(client as PostgresClient, table);
  const problem = has('execute') ? 'a single mysql2 connection will not do' : 'a pool is needed';
  throw new TypeError(`client: ${problem}; pass new pg.Pool() or mysql2's createPool()`);
}

function formatterOf(format: DatabaseListenerOptions['format']): Formatter | undefined {
  if (format === undefined) return undefined;
  if (format === 'text') return textLine;
  if (typeof format === 'function') return neverThrowing((entry) => format(plainEntry(entry)));
  if (typeof format?.template === 'string') {
    return compileTemplate(format.template, { lineBreaks: 'keep' });
  }
  throw new TypeError(
    `format: ${JSON.stringify(format)} is not a format here; use "text", { template } or a function`,
  );
}

/** Returns the time before which `purge` deletes. */
function cutoffOf(options: PurgeOptions): number {
  const { all, olderThan } = { ...options } as { all?: unknown; olderThan?: Duration | Date };
  if (all === true && olderThan === undefined) return Infinity;
  const cutoff =
    typeof olderThan === 'object' && olderThan !== null
      ? Number(olderThan)
      : Date.now() - (parseDuration(olderThan) ?? NaN);
  if (all === undefined && !Number.isNaN(cutoff)) return cutoff;
  throw new TypeError(
    `purge: ${JSON.stringify(options)} does not say what to delete; ` +
      'write { olderThan: "30d" }, { olderThan: date } or { all: true }',
  );
}

/**
 * Stores entries in a PostgreSQL, MySQL or MariaDB table, without duplicates, and reads them back.
 *
 * @example
 * const database = new DatabaseListener({ client: new pg.Pool() });
 * LoggingModule.forRoot({ listeners: { database } });
 */
export class DatabaseListener implements BatchListener {
  /** The table's name. It keeps this listener's spool apart from that of another table. */
  readonly destination: string;
  readonly #table: Table;
  readonly #database: Database;
  readonly #createSchema: boolean;
  readonly #format: Formatter | undefined;
  #checked = false;

  constructor(options: DatabaseListenerOptions) {
    this.#table = parseTable(options?.table ?? DEFAULT_TABLE);
    this.destination = quoteTable(this.#table, '');
    this.#database = open(options?.client, this.#table);
    this.#createSchema = options.createSchema ?? true;
    this.#format = formatterOf(options.format);
  }

  /** @internal A subclass with a `send` of its own gets plain entries. */
  get [TAKES_CAPTURED_ENTRIES](): boolean {
    return this.send === DatabaseListener.prototype.send;
  }

  /**
   * Creates the table if it is missing, and checks its version. Every other method does this on
   * first use. Call it at boot if a failure should stop the app.
   */
  async prepare(signal?: AbortSignal): Promise<void> {
    this.#checked = false;
    let comment = await this.#database.readComment(signal);
    if (comment === undefined && this.#createSchema) {
      await this.#database.create(signal);
      comment = await this.#database.readComment(signal);
    }
    checkSchema(this.#table, comment);
    this.#checked = true;
  }

  /** Inserts the entries in order, leaving out those whose id is in the table already. */
  async send(entries: readonly LogEntry[], signal?: AbortSignal): Promise<void> {
    if (entries.length === 0) return;
    const rows = entries.map((entry) => ({ entry, formatted: this.#format?.(entry) }));
    await this.#withTable(signal, async (database) => {
      try {
        await database.insert(rows, signal);
      } catch (cause) {
        if (!database.mayBeCausedByRow(cause)) throw cause;
        const message = `the database refused an entry: ${(cause as Error).message}`;
        throw new DeliveryError(message, { kind: 'rejected', cause });
      }
    });
  }

  /** Yields the matching entries, oldest first. It fetches them a page at a time. */
  async *read(query: EntryQuery = {}): AsyncGenerator<LogEntry, void, undefined> {
    const matches = queryTest(query);
    let wanted = query.limit ?? Infinity;
    if (!(wanted >= 0)) throw new TypeError(`limit: ${wanted} is not a count; use 0 or more`);
    let position: Position | undefined;
    while (wanted >= 1) {
      const size =
        query.category === undefined ? Math.min(Math.ceil(wanted), PAGE_ROWS) : PAGE_ROWS;
      const rows = await this.#withTable(undefined, (database) =>
        database.select(conditionOf(query, database, position), size),
      );
      for (const row of rows) {
        const entry = entryOf(row);
        position = { time: entry.time, seq: row.seq as string };
        if (!matches(entry)) continue;
        yield entry;
        if (--wanted < 1) return;
      }
      if (rows.length < size) return;
    }
  }

  /** Returns the matching entries, oldest first. */
  async query(query: EntryQuery = {}): Promise<LogEntry[]> {
    const entries: LogEntry[] = [];
    for await (const entry of this.read(query)) entries.push(entry);
    return entries;
  }

  /**
   * Deletes entries, and returns their number.
   *
   * @example
   * await database.purge({ olderThan: '30d' });
   */
  async purge(options: PurgeOptions): Promise<number> {
    const where = conditionOf({ until: cutoffOf(options) }, this.#database);
    for (let total = 0; ;) {
      const count = await this.#withTable(undefined, (database) =>
        database.delete(where, MAX_DELETE_ROWS),
      );
      total += count;
      if (count < MAX_DELETE_ROWS) return total;
    }
  }

  async #withTable<Result>(
    signal: AbortSignal | undefined,
    work: (database: Database) => Promise<Result>,
  ): Promise<Result> {
    if (!this.#checked) await this.prepare(signal);
    try {
      return await work(this.#database);
    } catch (error) {
      // The table may have been dropped or migrated, or the pool may now reach another server.
      this.#checked = false;
      throw error;
    }
  }
}

/** Returns the SQL that creates the log table, for use in your own migrations. */
export function databaseSchema(dialect: Dialect, table: string = DEFAULT_TABLE): string {
  if (dialect === 'postgres') return postgresSchema(parseTable(table));
  if (dialect === 'mysql') return mysqlSchema(parseTable(table));
  throw new TypeError(
    `dialect: ${JSON.stringify(dialect)} is not a dialect; use "postgres", or "mysql" for MySQL and MariaDB`,
  );
}
