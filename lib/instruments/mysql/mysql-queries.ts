// This patches mysql2, although recent versions publish on diagnostics channels. A subscriber makes
// the driver listen for a query's `error` event, which hides an unhandled one. The channels also
// miss prepared statements, and a pooled query reaches them in the context of another request.
import type { EventEmitter } from 'node:events';
import type { Instrument } from '../../core/process/instruments.js';
import { callFields, type CallOptions, type CallSettings, checkOptions } from '../call-options.js';
import { keepCallerContext } from '../caller-context.js';
import { otherSpanCheck } from '../driver-call.js';
import { type Method, patchMethod } from '../patch-method.js';
import { type FindRecorder, SharedHook } from '../shared-hook.js';
import { MysqlCall } from './mysql-call.js';
import { type MysqlModule, type MysqlPrototypes, mysqlPrototypes } from './mysql-module.js';

/** What the driver queues on a connection. */
interface Command extends EventEmitter {
  readonly sql?: unknown;
  readonly values?: unknown;
  readonly statement?: { readonly query?: unknown };
  onResult?: Method;
}

/** A connection's other methods that take a callback, in which the app may make a query. */
const WITH_CALLBACK = ['connect', 'prepare', 'ping', 'changeUser', 'reset', 'end'];

/** By the connections' prototype, which `mysql2` and `mysql2/promise` share. */
const hooks = new WeakMap<object, SharedHook<CallSettings>>();

/**
 * Logs each query of mysql2, and so of the ORMs that use it, as a scope with the category `Sql`.
 * The entry has the statement without its values, the row count and the duration.
 *
 * @example
 * import mysql from 'mysql2'; // or 'mysql2/promise'
 *
 * LoggingModule.forRoot({ instruments: [mysqlQueries(mysql, { slow: '200ms' })] });
 */
export function mysqlQueries(mysql: MysqlModule, options?: CallOptions): Instrument {
  const settings = checkOptions('mysqlQueries', callFields(), options);
  const prototypes = mysqlPrototypes(mysql);
  const hook =
    hooks.get(prototypes.connection) ??
    new SharedHook<CallSettings>((findRecorder) => patchDriver(prototypes, findRecorder));
  hooks.set(prototypes.connection, hook);
  return hook.instrument('mysqlQueries', settings);
}

function patchDriver(
  { connection, pool }: MysqlPrototypes,
  findRecorder: FindRecorder<CallSettings>,
): () => void {
  const undos = [
    patchQuery(connection, 'query', findRecorder),
    patchQuery(connection, 'execute', findRecorder),
    patchPreparedStatements(connection, findRecorder),
    // A pool's `query` and `execute`, and a cluster's, all start in this method's callback.
    keepCallerContext(pool, 'getConnection'),
    ...WITH_CALLBACK.filter((name) => name in connection).map((name) =>
      keepCallerContext(connection, name),
    ),
  ];
  return () => undos.forEach((undo) => undo());
}

/** Reads the statement before the driver puts the values in, so that it is found in the cache. */
function patchQuery(
  prototype: object,
  name: 'query' | 'execute',
  findRecorder: FindRecorder<CallSettings>,
): () => void {
  const hasOtherSpan = otherSpanCheck(prototype, name);
  return patchMethod<EventEmitter>(prototype, name, (original, connection, args) => {
    const first = args[0] as string | Partial<Command> | null | undefined;
    const sql = typeof first === 'string' ? first : first?.sql;
    if (typeof sql !== 'string') return original.apply(connection, args);
    const values = typeof first === 'string' ? args[1] : [first?.values, args[1]];
    const call = new MysqlCall(sql, values, hasOtherSpan());
    call.start(findRecorder);
    // A pool passes a command that it has made.
    if (name === 'query' && typeof first === 'object' && first?.emit) {
      watchCommand(call, first as Command, connection);
      return call.send(original, connection, args);
    }
    const at = typeof args[1] === 'function' ? 1 : 2;
    if (typeof args[at] === 'function') {
      args[at] = call.endBefore(args[at] as Method);
      return call.send(original, connection, args);
    }
    call.watchConnection(connection);
    const command = call.send(original, connection, args) as Command | undefined;
    // On a closed connection, older versions return nothing, and emit the error on the connection.
    if (command) call.watchEvents(command);
    return command;
  });
}

/** The class of a prepared statement is not exported, so its `execute` is seen in the queue. */
function patchPreparedStatements(
  prototype: object,
  findRecorder: FindRecorder<CallSettings>,
): () => void {
  return patchMethod<EventEmitter>(prototype, 'addCommand', (original, connection, args) => {
    const command = args[0] as Command;
    // A command with its own text comes from `query` or `execute`, and is traced already.
    const sql = command.sql === undefined ? command.statement?.query : undefined;
    if (typeof sql !== 'string') return original.apply(connection, args);
    const call = new MysqlCall(sql, command.values, false);
    call.start(findRecorder);
    watchCommand(call, command, connection);
    return call.send(original, connection, args);
  });
}

function watchCommand(call: MysqlCall, command: Command, connection: EventEmitter): void {
  if (typeof command.onResult === 'function') {
    command.onResult = call.endBefore(command.onResult);
    return;
  }
  call.watchConnection(connection);
  call.watchEvents(command);
}
