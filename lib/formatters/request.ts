import type { LogEntry } from '../core/entry/entry.js';

/** What an HTTP request's closing entry says of it. */
export interface ClosedRequest {
  readonly method: string;
  readonly url: string;
  /** Absent if the client hung up first. */
  readonly status: number | undefined;
  readonly aborted: boolean;
}

/** The request that `entry` closes, if it is such an entry. */
export function closedRequest(entry: LogEntry): ClosedRequest | undefined {
  if (entry.kind !== 'stop' || !entry.categories.includes('Http')) return undefined;
  const { method, url, status, aborted } = entry.properties ?? {};
  if (typeof method !== 'string' || typeof url !== 'string') return undefined;
  return {
    method,
    url,
    status: typeof status === 'number' ? status : undefined,
    aborted: aborted === true,
  };
}
