import { SqlCall } from '../sql/sql-call.js';

/** The parts of a pg client that are read. */
export interface Client {
  readonly connection?: { readonly parsedStatements?: Readonly<Record<string, unknown>> };
}

/** The first argument of `query`, if it is not a string. */
export interface QueryConfig {
  readonly text?: unknown;
  readonly values?: unknown;
  readonly name?: unknown;
  readonly callback?: unknown;
  readonly submit?: unknown;
  /** pg-query-stream keeps its text and values here. */
  readonly cursor?: QueryConfig;
}

interface Result {
  readonly rows?: readonly unknown[];
  readonly rowCount?: number | null;
}

/** One call of a client's `query`. It ends with a result, or with one for each of its statements. */
export class PgQuery extends SqlCall {
  protected readonly dialect = 'postgresql';

  /** Returns `undefined` if `args` have no statement. */
  static of(client: Client, args: readonly unknown[], hasOtherSpan: boolean): PgQuery | undefined {
    const first = args[0] as QueryConfig | string | null | undefined;
    const config = typeof first === 'object' ? (first?.cursor ?? first) : undefined;
    const sql = config ? sqlOf(config, client) : first;
    if (typeof sql !== 'string') return undefined;
    return new PgQuery(sql, Array.isArray(args[1]) ? args[1] : config?.values, hasOtherSpan);
  }

  protected rowsOf(result: unknown): number | undefined {
    return rowsOf(result as Result | Result[] | undefined);
  }
}

/** A statement that the client has prepared can be run by its name alone. */
function sqlOf({ text, name }: QueryConfig, client: Client): unknown {
  if (text || typeof name !== 'string') return text;
  const prepared = client.connection?.parsedStatements?.[name];
  return typeof prepared === 'string' ? prepared : `EXECUTE "${name.replaceAll('"', '""')}"`;
}

/** `rowCount` is null for `SHOW`, and counts only the last page of a query that reads in pages. */
function rowsOf(result: Result | Result[] | undefined): number | undefined {
  if (!Array.isArray(result)) return result?.rows?.length || (result?.rowCount ?? undefined);
  const counts = result.map(rowsOf).filter((count) => count !== undefined);
  return counts.length > 0 ? counts.reduce((sum, count) => sum + count) : undefined;
}
