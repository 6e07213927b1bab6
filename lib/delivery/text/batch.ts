import type { Loss } from '../../core/failures/loss.js';

/**
 * Formatted entries that are ready to be written. A later batch overwrites `bytes` and `times`, so
 * call `copyBatch` to keep one.
 */
export interface Batch {
  /** The text of all the entries, each followed by a line break. */
  readonly bytes: Buffer;
  /** The offset in `bytes` at which each entry ends. */
  readonly ends: readonly number[];
  /** The time of each entry. The list may be longer than `ends`. */
  readonly times: readonly number[];
}

/** Returns the bytes of `count` entries, starting at index `first`. */
export function bytesOf({ bytes, ends }: Batch, first: number, count = 1): Buffer {
  return count === ends.length ? bytes : bytes.subarray(ends[first - 1], ends[first + count - 1]);
}

/** Counts the whole entries, starting at index `first`, that fit in `room` bytes. */
export function entriesThatFit(
  { bytes, ends }: Batch,
  first: number,
  room: number,
): { count: number; size: number } {
  const start = first === 0 ? 0 : (ends[first - 1] as number);
  let next = bytes.length - start <= room ? ends.length : first;
  while (next < ends.length && (ends[next] as number) - start <= room) next++;
  return { count: next - first, size: next === first ? 0 : (ends[next - 1] as number) - start };
}

/** Returns `count` entries, starting at index `first`, as a batch that shares the same bytes. */
export function sliceBatch(batch: Batch, first: number, count: number): Batch {
  if (count === batch.ends.length) return batch;
  const start = first === 0 ? 0 : (batch.ends[first - 1] as number);
  return {
    bytes: bytesOf(batch, first, count),
    ends: batch.ends.slice(first, first + count).map((end) => end - start),
    times: batch.times.slice(first, first + count),
  };
}

export function copyBatch({ bytes, ends, times }: Batch): Batch {
  return { bytes: Buffer.from(bytes), ends, times: times.slice(0, ends.length) };
}

export function batchOfOne(line: string, time: number): Batch {
  const bytes = Buffer.from(`${line}\n`);
  return { bytes, ends: [bytes.length], times: [time] };
}

/** Describes the entries from index `first` to the end as a loss. */
export function lossOf({ ends, times }: Batch, reason: string, first = 0): Loss {
  let [from, to] = [Infinity, -Infinity];
  for (let index = first; index < ends.length; index++) {
    from = Math.min(from, times[index] as number);
    to = Math.max(to, times[index] as number);
  }
  return { count: ends.length - first, from, to, reason };
}
