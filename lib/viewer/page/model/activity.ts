import type { LogEntry } from '../../../core/entry/entry.js';
import { scopeKey } from '../../../core/scope/call-id.js';
import { callCategory } from '../../../formatters/calls.js';
import { closedRequest } from '../../../formatters/request.js';

/** How an entry or an activity went. An `audit` entry records a fact, so it counts as `ok`. */
export type Severity = 'ok' | 'warn' | 'error';

export function severityOf({ level }: LogEntry): Severity {
  if (level === 'error' || level === 'fatal') return 'error';
  return level === 'warn' ? 'warn' : 'ok';
}

/**
 * Ranks how likely an entry is to be the outermost scope's. That scope may have a remote parent.
 */
function outermostRank(entry: LogEntry): number {
  if (entry.kind === undefined) return 0;
  if (entry.parentSpanId === undefined) return entry.kind === 'stop' ? 4 : 3;
  if (callCategory(entry)) return -1;
  if (entry.kind === 'start') return 0;
  return closedRequest(entry) ? 2 : 1;
}

/** The entries of one activity, and the summary that its row shows. */
export class Activity {
  readonly entries: LogEntry[] = [];
  /** The latest entry of its outermost scope so far, or else its first entry. */
  mainEntry: LogEntry;
  start = Infinity;
  /** The worst of its entries. */
  severity: Severity = 'ok';
  /** Changes whenever its entries do. */
  version = 0;

  constructor(
    readonly id: string,
    first: LogEntry,
  ) {
    this.mainEntry = first;
  }

  /** Its closing entry. There is none while a known scope around `mainEntry` has not stopped. */
  get closing(): LogEntry | undefined {
    const { kind, spanId, parentSpanId = '' } = this.mainEntry;
    if (parentSpanId !== '' && callCategory(this.mainEntry)) return undefined;
    // A remote scope's parent id is that of a call, which starts like its caller's.
    const key = scopeKey(parentSpanId);
    const isCall = key !== '' && !spanId?.startsWith(key);
    const isInner = this.entries.some(
      (each) => each.spanId === parentSpanId || (isCall && each.spanId?.startsWith(key)),
    );
    return kind === 'stop' && !isInner ? this.mainEntry : undefined;
  }

  /** Whether it is only a query or a call that was made outside any activity. */
  get isLoneCall(): boolean {
    return this.entries.every((entry) => entry.parentSpanId === undefined && callCategory(entry));
  }

  add(entry: LogEntry): void {
    this.entries.push(entry);
    this.version++;
    const { time, durationMs = 0 } = entry;
    this.start = Math.min(this.start, time - Math.min(Math.max(durationMs, 0), time));
    if (this.severity !== 'error' && severityOf(entry) !== 'ok') this.severity = severityOf(entry);
    const ahead =
      outermostRank(entry) - outermostRank(this.mainEntry) ||
      durationMs - (this.mainEntry.durationMs ?? 0);
    if (ahead > 0) this.mainEntry = entry;
  }

  dropOldest(count: number): void {
    this.entries.splice(0, count);
    this.version++;
  }
}
