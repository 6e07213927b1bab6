export {
  DatabaseListener,
  type DatabaseListenerOptions,
  databaseSchema,
  type PurgeOptions,
} from './database-listener.js';
export type { DatabaseClient, MysqlPool, PostgresClient } from './pool.js';
export type { Dialect } from './table.js';
