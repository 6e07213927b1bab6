import { errorMonitor, type EventEmitter } from 'node:events';
import type { Method } from '../patch-method.js';
import { SqlCall } from '../sql/sql-call.js';
import type { CallEnd } from '../traced-call.js';

/** The queries without a callback that each connection has not finished. */
const unfinished = new WeakMap<EventEmitter, Set<MysqlCall>>();

/** One statement that mysql2 runs. */
export class MysqlCall extends SqlCall {
  protected readonly dialect = 'mysql';
  private unwatch: (() => void) | undefined;

  /** Returns a callback that ends this call, and then runs `callback` in the caller's context. */
  endBefore(callback: Method): Method {
    const run = (self: unknown, args: unknown[]): unknown => {
      const [error, result, fields] = args;
      if (error) this.end(undefined, { error });
      else this.end(countRows(result, fields));
      return this.run(callback, self, args);
    };
    return function (...args) {
      return run(this, args);
    };
  }

  /** A query without a callback gets no event when its connection fails. Only the connection does. */
  watchConnection(connection: EventEmitter): void {
    const calls = unfinished.get(connection) ?? new Set();
    if (calls.size === 0) {
      unfinished.set(connection, calls);
      connection.on(errorMonitor, failUnfinished);
    }
    calls.add(this);
    this.unwatch = () => {
      if (calls.delete(this) && calls.size === 0) connection.off(errorMonitor, failUnfinished);
    };
  }

  /**
   * Follows a query that reports by events, as a stream's does. It replaces the query's `emit`,
   * since a listener could not give the others their context, and would count as handling `error`.
   */
  watchEvents(command: EventEmitter): void {
    const emit = (command as { emit: Method }).emit;
    let rows = 0;
    let hasColumns = false;
    const value: Method = (...args) => {
      const [event, payload] = args;
      if (event === 'fields') hasColumns = payload !== undefined;
      else if (event === 'result') rows += hasColumns ? 1 : rowsIn(payload);
      else if (event === 'error') this.end(undefined, { error: payload });
      else if (event === 'end') this.end(rows);
      return this.run(emit, command, args);
    };
    Object.defineProperty(command, 'emit', { value, writable: true, configurable: true });
  }

  override end(rows: unknown, failure?: CallEnd['failure']): void {
    this.unwatch?.();
    super.end(rows, failure);
  }

  /** The rows have been counted by the time that it ends. */
  protected rowsOf(rows: unknown): number | undefined {
    return rows as number | undefined;
  }
}

function failUnfinished(this: EventEmitter, error: unknown): void {
  for (const call of unfinished.get(this) ?? []) call.end(undefined, { error });
}

/** With several results, `fields` has a list for each, or `undefined` for one without columns. */
function countRows(result: unknown, fields: unknown): number {
  const hasSeveral = Array.isArray(fields) && (fields[0] === undefined || Array.isArray(fields[0]));
  if (!hasSeveral || !Array.isArray(result)) return rowsIn(result);
  return result.reduce((sum: number, each) => sum + rowsIn(each), 0);
}

function rowsIn(result: unknown): number {
  if (Array.isArray(result)) return result.length;
  return Number((result as { affectedRows?: unknown } | undefined)?.affectedRows ?? 0);
}
