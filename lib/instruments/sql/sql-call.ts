import { DriverCall } from '../driver-call.js';
import type { CallEnd, CallStart } from '../traced-call.js';
import { type Dialect, valuesIn } from './statement-values.js';
import { readStatement } from './statement.js';

/** One query of a SQL driver. */
export abstract class SqlCall extends DriverCall {
  protected abstract readonly dialect: Dialect;
  private statement: string | undefined;

  constructor(
    private readonly sql: string,
    private readonly values: unknown,
    private readonly hasOtherSpan: boolean,
  ) {
    super();
  }

  /** Returns the row count of the result that the call ended with. */
  protected abstract rowsOf(result: unknown): number | undefined;

  protected describeStart(): CallStart {
    const { name, text } = readStatement(this.sql, this.dialect);
    this.statement = text;
    return { kind: 'sql', name, statement: text, hasOtherSpan: this.hasOtherSpan };
  }

  protected describeEnd(result: unknown, failure: CallEnd['failure']): CallEnd {
    const { dialect, statement } = this;
    const properties = { db: dialect, statement, rows: this.rowsOf(result) };
    if (failure === undefined) return { properties };
    const error = this.withoutSent(failure.error, [this.values, valuesIn(this.sql, dialect)]);
    return { properties, failure: { error } };
  }
}
