import type { LogEntry } from '../core/entry/entry.js';
import { callCategory } from './calls.js';

/** The HTTP request that a closing entry describes. */
export interface ClosedRequest {
  readonly method: string;
  readonly url: string;
  /** `undefined` if the client disconnected first. */
  readonly status: number | undefined;
  readonly aborted: boolean;
}

/** Returns the request that `entry` closes, or `undefined` for any other entry. */
export function closedRequest(entry: LogEntry): ClosedRequest | undefined {
  if (entry.kind !== 'stop' || !entry.categories.includes('Http')) return undefined;
  // An outgoing call has the same properties, and may take the category from a scope around it.
  if (callCategory(entry) !== undefined) return undefined;
  const { method, url, status, aborted } = entry.properties ?? {};
  if (typeof method !== 'string' || typeof url !== 'string') return undefined;
  return {
    method,
    url,
    status: typeof status === 'number' ? status : undefined,
    aborted: aborted === true,
  };
}
