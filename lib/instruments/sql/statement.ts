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
/** A shape with more texts than this has values in them that change, so caching them is no use. */
const MAX_TEXTS_OF_A_SHAPE = 8;

interface CachedStatement extends Statement {
  cachedTexts: number;
}

/** The statements that were read lately. */
class StatementCache {
  private readonly statements = new Map<string, CachedStatement>();
  private totalLength = 0;

  get(sql: string): CachedStatement | undefined {
    return sql.length <= MAX_CACHED_LENGTH ? this.statements.get(sql) : undefined;
  }

  add(sql: string, statement: CachedStatement): void {
    if (sql.length > MAX_CACHED_LENGTH) return;
    if (this.statements.size >= MAX_CACHED || this.totalLength >= MAX_CACHED_TOTAL) {
      this.statements.clear();
      this.totalLength = 0;
    }
    this.statements.set(ownCopy(sql), statement);
    this.totalLength += sql.length;
  }
}

/** By the text as it was sent. */
const caches = { postgresql: new StatementCache(), mysql: new StatementCache() };
/** By the text without its values. */
const shapes = new StatementCache();

/** Replaces each string and number by `?`, drops comments, and shortens lists of values. */
export function readStatement(sql: string, dialect: Dialect): Statement {
  const cache = caches[dialect];
  const cached = cache.get(sql);
  if (cached !== undefined) return cached;
  const shape = withoutValues(sql, dialect, MAX_READ_LENGTH);
  let statement = shapes.get(shape);
  if (statement === undefined) {
    // A part of a string keeps the whole of it in memory, and `sql` may be huge.
    const text = ownCopy(shortStatement(shortenLists(shape), MAX_TEXT_LENGTH));
    statement = { text, name: shortStatement(text, MAX_NAME_LENGTH), cachedTexts: 0 };
    shapes.add(shape, statement);
  }
  if (statement.cachedTexts++ < MAX_TEXTS_OF_A_SHAPE) cache.add(sql, statement);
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
