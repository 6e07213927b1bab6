import type { NewRow, TextRow } from './rows.js';

/** A `WHERE` clause, with `?` for each value. */
export interface Condition {
  readonly sql: string;
  readonly values: readonly string[];
}

/** One log table in one kind of database. A signal ends a statement by closing its connection. */
export interface Database {
  /** Returns the table's comment, or `undefined` if there is no such table. */
  readComment(signal?: AbortSignal): Promise<string | undefined>;
  /** Creates the table, unless another process gets there first. */
  create(signal?: AbortSignal): Promise<void>;
  /** Inserts the rows in order, and skips those whose id is already there. */
  insert(rows: readonly NewRow[], signal?: AbortSignal): Promise<void>;
  /** Returns rows ordered by time, then by `seq`. */
  select(where: Condition, limit: number): Promise<TextRow[]>;
  /** Deletes up to `limit` rows, and returns their number. */
  delete(where: Condition, limit: number): Promise<number>;
  /** Formats a time as a value for a `Condition`. */
  timeValue(time: number): string;
  /** Whether an insert may have failed because of what a row holds. */
  mayBeCausedByRow(error: unknown): boolean;
}
