/** A `pg` pool, or anything else with its `query` method, such as a `pg` client or PGlite. */
export interface PostgresClient {
  query(text: string, values?: unknown[]): Promise<{ rows: unknown[] }>;
}

/** A `mysql2` pool, of the callback or the promise kind. */
export interface MysqlPool {
  getConnection(...args: never[]): unknown;
  execute(...args: never[]): unknown;
}

/** The connection pool that a `DatabaseListener` uses. The listener never ends it. */
export type DatabaseClient = PostgresClient | MysqlPool;

/** A connection borrowed from a pool. */
export interface BorrowedConnection<Connection> {
  readonly connection: Connection;
  /** Returns it to the pool. */
  release(): void;
  /** Closes it, and frees its place in the pool. */
  destroy(): void;
}

/**
 * Runs `work` on a borrowed connection. If it fails or `signal` aborts, the connection is closed. A
 * server that hangs must not use up the app's pool, and a server that a failover has made read-only
 * must not be used again.
 */
export async function withConnection<Connection, Result>(
  borrow: () => Promise<BorrowedConnection<Connection>>,
  signal: AbortSignal | undefined,
  work: (connection: Connection) => Promise<Result>,
): Promise<Result> {
  signal?.throwIfAborted();
  let onAbort!: () => void;
  const aborted = new Promise<never>((_, reject) => {
    onAbort = () => reject(signal?.reason as Error);
  });
  signal?.addEventListener('abort', onAbort);
  const borrowing = borrow();
  let borrowed: BorrowedConnection<Connection> | undefined;
  try {
    borrowed = await Promise.race([borrowing, aborted]);
    const result = await Promise.race([work(borrowed.connection), aborted]);
    borrowed.release();
    return result;
  } catch (error) {
    if (borrowed) borrowed.destroy();
    else borrowing.then((late) => late.release()).catch(() => undefined);
    throw error;
  } finally {
    signal?.removeEventListener('abort', onAbort);
  }
}
