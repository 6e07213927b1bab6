import type { LogRecord } from './records/record.js';

/** Records in the order of their input, a batch at a time. */
export type Batches = AsyncGenerator<readonly LogRecord[], void>;

/** An input that need not be opened before the merge reaches `from`. */
export interface Mergeable {
  readonly from: number;
  readonly open: () => Batches;
}

interface Cursor {
  readonly order: number;
  readonly batches: Batches;
  batch: readonly LogRecord[];
  index: number;
}

const timeAt = (cursor: Cursor): number => cursor.batch[cursor.index]?.time ?? Infinity;

async function refill(cursor: Cursor): Promise<boolean> {
  for (let next; !(next = await cursor.batches.next()).done;) {
    if (next.value.length === 0) continue;
    cursor.batch = next.value;
    cursor.index = 0;
    return true;
  }
  return false;
}

function earliest(cursors: readonly Cursor[]): Cursor | undefined {
  let best: Cursor | undefined;
  for (const cursor of cursors) if (!best || timeAt(cursor) < timeAt(best)) best = cursor;
  return best;
}

/**
 * Merges inputs by time, holding one batch of each that is open. Each input keeps its own order,
 * and of two records with one time the earlier input's comes first.
 */
export async function* mergeByTime(inputs: readonly Mergeable[]): Batches {
  if (inputs.length === 1 && inputs[0]) return yield* inputs[0].open();
  const waiting = inputs
    .map((input, order) => ({ ...input, order }))
    .sort((left, right) => (left.from === right.from ? 0 : left.from - right.from))
    .reverse();
  let cursors: Cursor[] = [];
  let merged: LogRecord[] = [];
  try {
    for (;;) {
      const cursor = earliest(cursors);
      const next = waiting.at(-1);
      if (next && (!cursor || next.from <= timeAt(cursor))) {
        waiting.pop();
        const opened: Cursor = { order: next.order, batches: next.open(), batch: [], index: 0 };
        if (await refill(opened)) cursors = [...cursors, opened].sort((a, b) => a.order - b.order);
        continue;
      }
      if (!cursor) return;
      merged.push(cursor.batch[cursor.index++] as LogRecord);
      if (cursor.index < cursor.batch.length) continue;
      yield merged;
      merged = [];
      if (!(await refill(cursor))) cursors = cursors.filter((other) => other !== cursor);
    }
  } finally {
    for (const { batches } of cursors) await batches.return(undefined);
  }
}
