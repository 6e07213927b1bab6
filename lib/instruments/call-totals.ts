import type { Activity, ActivityTotals } from '../core/scope/scope.js';
import { MANY_TIMES } from '../formatters/calls.js';
import { shortStatement } from '../formatters/short-statement.js';

const MAX_NAMED = 10;
const MAX_STATEMENTS = 500;
/** Ten statements must leave room in the closing entry for the rest of it. */
const MAX_NAMED_LENGTH = 1000;

/** How many calls have started, and how long those that have ended took. */
export interface Total {
  count: number;
  durationMs: number;
}

const rounded = (ms: number): number => Math.round(ms * 1000) / 1000;

/** Sums up an activity's queries and calls for its closing entry. */
export class CallTotals implements ActivityTotals {
  readonly queries: Total = { count: 0, durationMs: 0 };
  readonly calls: Total = { count: 0, durationMs: 0 };
  private statements: Map<string, Total> | undefined;

  static of(activity: Activity): CallTotals {
    return (activity.totals ??= new CallTotals()) as CallTotals;
  }

  ofStatement(statement: string): Total {
    const statements = (this.statements ??= new Map<string, Total>());
    let total = statements.get(statement);
    if (total !== undefined) return total;
    // The rarest statements make room, so that a late loop is still found.
    if (statements.size >= MAX_STATEMENTS) this.forgetRare(statements);
    statements.set(statement, (total = { count: 0, durationMs: 0 }));
    return total;
  }

  properties(): object {
    const { queries, calls } = this;
    return {
      queries: queries.count || undefined,
      queryMs: queries.count > 0 ? rounded(queries.durationMs) : undefined,
      calls: calls.count || undefined,
      callMs: calls.count > 0 ? rounded(calls.durationMs) : undefined,
      repeatedQueries: queries.count >= MANY_TIMES ? this.repeated() : undefined,
    };
  }

  private repeated(): object[] | undefined {
    const many = [...(this.statements ?? [])].filter(([, { count }]) => count >= MANY_TIMES);
    const repeated = mostFrequent(many, MAX_NAMED).map(([statement, { count, durationMs }]) => ({
      statement: shortStatement(statement, MAX_NAMED_LENGTH),
      count,
      durationMs: rounded(durationMs),
    }));
    return repeated.length > 0 ? repeated : undefined;
  }

  private forgetRare(statements: Map<string, Total>): void {
    const kept = mostFrequent(statements, MAX_STATEMENTS / 2);
    statements.clear();
    for (const [statement, total] of kept) statements.set(statement, total);
  }
}

/** Among equals, the later ones come first. */
function mostFrequent(totals: Iterable<[string, Total]>, count: number): [string, Total][] {
  return [...totals]
    .reverse()
    .sort(([, left], [, right]) => right.count - left.count)
    .slice(0, count);
}
