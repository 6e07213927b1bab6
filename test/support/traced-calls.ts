import { currentScope, runInScope } from '../../lib/core/scope/scope.js';
import type { LogWriter } from '../../lib/core/writer/log-writer.js';
import { readStatement } from '../../lib/instruments/sql/statement.js';
import { TracedCall } from '../../lib/instruments/traced-call.js';
import { Operation } from '../../lib/tracing/operation.js';
import { parseTraceContext } from '../../lib/tracing/trace-context.js';

interface QueryOptions {
  slow?: boolean;
  error?: Error;
  /** Awaited while the query runs. */
  wait?: () => unknown;
}

/** Writes the entries of requests, queries and calls as the library does, with no driver. */
export function tracedCalls({ pipeline }: LogWriter) {
  async function query(sql: string, { slow, error, wait }: QueryOptions = {}) {
    const { name, text: statement } = readStatement(sql, 'postgresql');
    const recorder = { pipeline, settings: slow ? { slow: 0 } : {} };
    const call = new TracedCall(recorder, currentScope(), { kind: 'sql', name, statement });
    await wait?.();
    call.end({ properties: { db: 'postgresql', statement, rows: 1 }, failure: error && { error } });
  }

  /** `answer` gets the call's `traceparent`. */
  async function get(url: string, answer?: (traceparent: string) => unknown, status = 200) {
    const name = `GET ${url.replace('http://', '')}`;
    const call = new TracedCall({ pipeline, settings: {} }, currentScope(), { kind: 'http', name });
    const { activity, scope } = call.operation;
    await answer?.(`00-${activity.id.replaceAll('-', '')}-${scope.span?.spanId}-01`);
    call.end({
      message: `${name} ${status}`,
      properties: { method: 'GET', url, status },
      failure: status >= 500 ? { error: undefined } : undefined,
    });
  }

  async function request(url: string, handler: () => unknown, traceparent?: string, more = {}) {
    const remote = traceparent === undefined ? undefined : parseTraceContext(traceparent);
    const operation = new Operation(pipeline, `GET ${url}`, { entryPoint: true, remote });
    await runInScope(operation.scope, handler);
    operation.stop({
      level: 'slow' in more ? 'warn' : 'info',
      message: `GET ${url} 200`,
      categories: ['Http'],
      properties: { method: 'GET', url, status: 200, ...more },
    });
    return operation.activity.id;
  }

  return { query, get, request };
}

/** Runs `work` so many times, one after the other. */
export async function times(count: number, work: (index: number) => unknown) {
  for (let index = 0; index < count; index++) await work(index);
}

/** A statement of over 1,000 characters, as an ORM writes it. */
export const WIDE_SELECT = `SELECT ${Array.from({ length: 40 }, (_, n) => `"o"."field${n}" AS "o_field${n}"`).join(', ')} FROM "orders" "o" WHERE "o"."id" = $1`;
