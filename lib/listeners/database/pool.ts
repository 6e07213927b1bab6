/** A `pg` pool, or anything else with its `query` method, such as a `pg` client or PGlite. */
export interface PostgresClient {
  query(text: string, values?: unknown[]): Promise<{ rows: unknown[] }>;
}

/** A `mysql2` pool, of the callback or the promise kind. */
export interface MysqlPool {
  getConnection(...args: never[]): unknown;
  execute(...args: never[]): unknown;
}

/** The connection pool that a `DatabaseListener` works through. It stays yours to end. */
export type DatabaseClient = PostgresClient | MysqlPool;

/** A connection borrowed from a pool. */
export interface Lease<Connection> {
  readonly connection: Connection;
  /** Gives it back for others to use. */
  release(): void;
  /** Closes it, and frees its place in the pool. */
  destroy(): void;
}

/**
 * Runs `work` on a borrowed connection. If it fails or `signal` aborts, the connection is closed:
 * a server that hangs must not use up the app's pool, and one that has turned read-only in a
 * failover must not be asked again.
 */
export async function withLease<Connection, Result>(
  borrow: () => Promise<Lease<Connection>>,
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
  let lease: Lease<Connection> | undefined;
  try {
    lease = await Promise.race([borrowing, aborted]);
    const result = await Promise.race([work(lease.connection), aborted]);
    lease.release();
    return result;
  } catch (error) {
    if (lease) lease.destroy();
    else borrowing.then((late) => late.release()).catch(() => undefined);
    throw error;
  } finally {
    signal?.removeEventListener('abort', onAbort);
  }
}
