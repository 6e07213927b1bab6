import { ownCopy } from '../../core/capture/json-text.js';
import { shortStatement } from '../../formatters/short-statement.js';
import { type Dialect, withoutValues } from './statement-values.js';

export type { Dialect };

/** A statement without its values. */
export interface Statement {
  readonly text: string;
  /** The same, short enough for a message. */
  readonly name: string;
}

const MAX_TEXT_LENGTH = 4000;
const MAX_NAME_LENGTH = 120;
/** Lists are shortened only after reading, so more is read than is kept. */
const MAX_READ_LENGTH = 4 * MAX_TEXT_LENGTH;
const MAX_CACHED = 2000;
const MAX_CACHED_LENGTH = 16_000;
const MAX_CACHED_TOTAL = 1_000_000;

/** The statements of one dialect that were read lately. */
class StatementCache {
  private readonly statements = new Map<string, Statement>();
  private totalLength = 0;

  get(sql: string): Statement | undefined {
    return sql.length <= MAX_CACHED_LENGTH ? this.statements.get(sql) : undefined;
  }

  add(sql: string, statement: Statement): void {
    if (sql.length > MAX_CACHED_LENGTH) return;
    if (this.statements.size >= MAX_CACHED || this.totalLength >= MAX_CACHED_TOTAL) {
      this.statements.clear();
      this.totalLength = 0;
    }
    this.statements.set(ownCopy(sql), statement);
    this.totalLength += sql.length;
  }
}

const caches = { postgresql: new StatementCache(), mysql: new StatementCache() };

/** Replaces each string and number by `?`, drops comments, and shortens lists of values. */
export function readStatement(sql: string, dialect: Dialect): Statement {
  const cache = caches[dialect];
  const cached = cache.get(sql);
  if (cached !== undefined) return cached;
  const shape = shortenLists(withoutValues(sql, dialect, MAX_READ_LENGTH));
  // A part of a string keeps the whole of it in memory, and `sql` may be huge.
  const text = ownCopy(shortStatement(shape, MAX_TEXT_LENGTH));
  const statement = { text, name: shortStatement(text, MAX_NAME_LENGTH) };
  cache.add(sql, statement);
  return statement;
}

const VALUE = String.raw`(?:\?|\$\d+)(?:::\w+)?`;
/** The statement may have been cut inside the list. */
const LIST = new RegExp(
  String.raw`\b(in ?\(|array ?\[) ?${VALUE}(?: ?, ?${VALUE})*(?: ?(?=[)\]])|(?: ?,|:{1,2})?(?= …$))`,
  'gi',
);
const ROW = String.raw`\((?:[^()]|\([^()]*\))*\)`;
const CUT_ROW = String.raw`\((?:[^()]|\([^()]*\))*(?:\([^()]*)?`;
const ROWS = new RegExp(
  String.raw`\b((?:values|in ?\() ?${ROW})(?: ?, ?${ROW})+(?:(?: ?,(?: ?${CUT_ROW})?)? …$)?`,
  'gi',
);

/** The same statement with more values or more rows is still the same statement. */
function shortenLists(shape: string): string {
  return shape.replace(LIST, '$1?').replace(ROWS, '$1, …');
}
