export type { CallOptions } from './call-options.js';
export { consoleCalls } from './console/console-calls.js';
export { httpCalls, type HttpCallsOptions } from './http/http-calls.js';
export type { MysqlModule } from './mysql/mysql-module.js';
export { mysqlQueries } from './mysql/mysql-queries.js';
export { type PgModule, pgQueries } from './pg/pg-queries.js';
export { redisCommands, type RedisModule } from './redis/redis-commands.js';
