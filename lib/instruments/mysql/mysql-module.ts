import { PassThrough } from 'node:stream';
import { LoggingOptionsError } from '../../schema/options-error.js';

/** The module `mysql2` or `mysql2/promise`, as a default or a namespace import. */
export interface MysqlModule {
  createPool(config: never): unknown;
}

/** The prototypes that all connections and all pools of one copy of mysql2 inherit from. */
export interface MysqlPrototypes {
  readonly connection: object;
  readonly pool: object;
}

interface Exports {
  readonly default?: Exports;
  readonly Connection?: { readonly prototype?: object };
  readonly Pool?: { readonly prototype?: object };
  readonly PromisePool?: unknown;
  createPool(config: object): { readonly pool: CorePool };
}

interface CorePool {
  readonly _allConnections: { get(index: number): { destroy(): void } };
  getConnection(callback: () => void): void;
}

/** Throws a `LoggingOptionsError` if `module` is not mysql2. */
export function mysqlPrototypes(module: MysqlModule): MysqlPrototypes {
  const imported = Object(module) as Exports;
  const mysql = Object(imported.default ?? imported) as Exports;
  const samples = mysql.PromisePool
    ? samplesBehindPromises(mysql)
    : { connection: mysql.Connection?.prototype, pool: mysql.Pool?.prototype };
  const connection = ownerOf(samples.connection, 'addCommand');
  const pool = ownerOf(samples.pool, 'getConnection');
  if (connection && pool) return { connection, pool };
  const message = `needs the module mysql2 or mysql2/promise, as in: import mysql from 'mysql2'`;
  throw new LoggingOptionsError([{ path: ['mysqlQueries'], message }]);
}

/**
 * `mysql2/promise` exports only wrappers, and most ORMs use the classes behind them. To reach
 * those, this makes a pool with one connection over a stream in memory. No socket is opened.
 */
function samplesBehindPromises(mysql: Exports): Partial<MysqlPrototypes> {
  try {
    const { pool } = mysql.createPool({ stream: new PassThrough(), connectTimeout: 0 });
    pool.getConnection(() => undefined);
    const connection = pool._allConnections.get(0);
    connection.destroy();
    return { connection: Object.getPrototypeOf(connection) as object, pool };
  } catch (cause) {
    const message = `cannot use this version of mysql2/promise; pass the module mysql2 instead`;
    throw new LoggingOptionsError([{ path: ['mysqlQueries'], message }], { cause });
  }
}

/** Versions differ in which base class has the methods. */
function ownerOf(object: object | null | undefined, method: string): object | undefined {
  if (!object) return undefined;
  if (Object.hasOwn(object, method)) return object;
  return ownerOf(Object.getPrototypeOf(object) as object | null, method);
}
