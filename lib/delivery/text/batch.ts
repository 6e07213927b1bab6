import type { Loss } from '../../core/failures/loss.js';

/**
 * Entries on their way out: their bytes, each with its line break, and where each one ends. The
 * bytes and times are written over by a later batch, so whoever keeps one must use `copyOf`.
 */
export interface Batch {
  readonly bytes: Buffer;
  readonly ends: readonly number[];
  /** The time of each entry. The list may be longer than `ends`. */
  readonly times: readonly number[];
}

/** A run of whole entries, and its size in bytes. */
export interface Run {
  readonly count: number;
  readonly size: number;
}

/** The bytes of `count` entries, from the one at `first` on. */
export function bytesOf({ bytes, ends }: Batch, first: number, count = 1): Buffer {
  return count === ends.length ? bytes : bytes.subarray(ends[first - 1], ends[first + count - 1]);
}

/** The longest run of whole entries, from the one at `first` on, that fits in `room` bytes. */
export function runWithin({ bytes, ends }: Batch, first: number, room: number): Run {
  const start = first === 0 ? 0 : (ends[first - 1] as number);
  let next = bytes.length - start <= room ? ends.length : first;
  while (next < ends.length && (ends[next] as number) - start <= room) next++;
  return { count: next - first, size: next === first ? 0 : (ends[next - 1] as number) - start };
}

/** `count` entries, from the one at `first` on, as a batch that shares the bytes. */
export function partOf(batch: Batch, first: number, count: number): Batch {
  if (count === batch.ends.length) return batch;
  const start = first === 0 ? 0 : (batch.ends[first - 1] as number);
  return {
    bytes: bytesOf(batch, first, count),
    ends: batch.ends.slice(first, first + count).map((end) => end - start),
    times: batch.times.slice(first, first + count),
  };
}

export function copyOf({ bytes, ends, times }: Batch): Batch {
  return { bytes: Buffer.from(bytes), ends, times: times.slice(0, ends.length) };
}

export function batchOfOne(line: string, time: number): Batch {
  const bytes = Buffer.from(`${line}\n`);
  return { bytes, ends: [bytes.length], times: [time] };
}

/** The entries from the one at `first` on, as a loss. */
export function lossOf({ ends, times }: Batch, reason: string, first = 0): Loss {
  let [from, to] = [Infinity, -Infinity];
  for (let index = first; index < ends.length; index++) {
    from = Math.min(from, times[index] as number);
    to = Math.max(to, times[index] as number);
  }
  return { count: ends.length - first, from, to, reason };
}
