import type { LogEntry } from '../core/entry/entry.js';
import { readEntry } from '../core/entry/read-entry.js';
import type { Report } from '../core/sinks/sink.js';
import type { CollectorContext, CollectorOptions } from './collector-options.js';
import type { BodyRecord } from './records.js';

/** A line that is not an entry. `line` counts from 1. */
export interface RejectedLine {
  readonly line: number;
  readonly reason: string;
}

type Hooks = Pick<CollectorOptions, 'translate' | 'enrich'>;

const MAX_REASON_LENGTH = 200;

/** Runs a body's records through `translate`, the entry check and `enrich`. */
export async function readBatch(
  records: readonly BodyRecord[],
  { translate, enrich }: Hooks,
  context: CollectorContext,
  report: Report,
): Promise<{ entries: LogEntry[]; rejected: RejectedLine[] }> {
  const entries: LogEntry[] = [];
  const rejected: RejectedLine[] = [];

  async function translated(data: unknown): Promise<LogEntry | string | undefined> {
    try {
      const fields = await translate?.(data, context);
      return fields === undefined ? undefined : readEntry(fields);
    } catch (error) {
      const reason = (error as { message?: unknown } | undefined)?.message;
      return `translate threw: ${typeof reason === 'string' ? reason : 'an error'}`;
    }
  }

  async function enriched(entry: LogEntry): Promise<LogEntry> {
    try {
      const added = await enrich?.(entry, context);
      if (!added) return entry;
      return { ...entry, properties: { ...entry.properties, ...added } as LogEntry['properties'] };
    } catch (error) {
      report('enrich threw, and was skipped', error);
      return entry;
    }
  }

  for (const record of records) {
    let entry: LogEntry | string | undefined;
    if ('data' in record)
      entry = translate ? await translated(record.data) : readEntry(record.data);
    else entry = 'entry' in record ? record.entry : record.reason;
    if (typeof entry === 'string') {
      rejected.push({ line: record.line, reason: entry.slice(0, MAX_REASON_LENGTH) });
    } else if (entry !== undefined) {
      entries.push(enrich ? await enriched(entry) : entry);
    }
  }
  return { entries, rejected };
}
