import type { Caller } from './pg-caller.js';
import { withoutSentValues } from './pg-error.js';
import { readStatement } from './statement.js';
import { TracedCall } from './traced-call.js';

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

/** The entries of one call of `query`. Once it has started, no method throws. */
export class PgQuery {
  private call: TracedCall | undefined;
  private sql = '';
  private values: unknown;
  private statement = '';

  constructor(private readonly caller: Caller) {}

  get isRecorded(): boolean {
    return this.call !== undefined;
  }

  /** Runs `work`, and keeps what it throws from the app. */
  attempt(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.caller.recorder?.pipeline.report('pgQueries could not record a query', error);
    }
  }

  /** Starts recording, unless nobody records the caller or `args` have no statement. */
  start(client: Client, args: readonly unknown[], hasOtherSpan: boolean): void {
    const { recorder, scope } = this.caller;
    if (recorder === undefined) return;
    const first = args[0] as QueryConfig | string | null | undefined;
    const config = typeof first === 'object' ? (first?.cursor ?? first) : undefined;
    const sql = config ? sqlOf(config, client) : first;
    if (typeof sql !== 'string') return;
    const { name, text: statement } = readStatement(sql, 'postgresql');
    this.sql = sql;
    this.values = Array.isArray(args[1]) ? args[1] : config?.values;
    this.statement = statement;
    this.call = new TracedCall(recorder, scope, { kind: 'sql', name, statement, hasOtherSpan });
  }

  /** Ends it with a result, or with one for each of its statements. */
  succeed(result: unknown): void {
    this.attempt(() => {
      const rows = rowsOf(result as Result | Result[] | undefined);
      this.call?.end({ properties: { db: 'postgresql', statement: this.statement, rows } });
    });
  }

  fail(error: unknown): void {
    this.attempt(() => {
      const { call, caller, statement } = this;
      const redact = caller.recorder?.pipeline.settings.redact;
      const showsValues = redact === false || redact?.sqlValues === false;
      call?.end({
        properties: { db: 'postgresql', statement },
        failure: { error: showsValues ? error : withoutSentValues(error, this.sql, this.values) },
      });
    });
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
