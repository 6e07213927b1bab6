import { type Call, makeCall } from '../capture/call.js';
import type { EntryMaker } from '../capture/entry-maker.js';
import type { LogEntry } from '../entry/entry.js';

/** Entries that a destination will never receive. */
export interface Loss {
  readonly count: number;
  /** The times of the first and the last of them, in milliseconds since the epoch. */
  readonly from: number;
  readonly to: number;
  /** Completes the sentence "dropped 3 entries because". */
  readonly reason: string;
}

/** "1 entry" or "2 entries". */
export function entriesText(count: number): string {
  return count === 1 ? '1 entry' : `${count} entries`;
}

/** Adds two losses. The result keeps the reason of `sum`. */
export function addLoss(sum: Loss | undefined, loss: Loss): Loss {
  if (sum === undefined) return loss;
  return {
    count: sum.count + loss.count,
    from: Math.min(sum.from, loss.from),
    to: Math.max(sum.to, loss.to),
    reason: sum.reason,
  };
}

/** Makes a gap marker: the entry that shows a destination's reader where entries are missing. */
export function gapMarker(maker: EntryMaker, listener: string, loss: Loss): LogEntry {
  return maker.makeBare('warn', gapMarkerCall(loss, listener));
}

/** Returns the content of a gap marker. Omit `listener` if no listener had received the entries. */
export function gapMarkerCall(loss: Loss, listener?: string): Call {
  const from = new Date(loss.from).toISOString();
  const to = new Date(loss.to).toISOString();
  const message = `dropped ${entriesText(loss.count)} between ${from} and ${to}, because ${loss.reason}`;
  return makeCall(message, [{ listener, dropped: loss.count, from, to }]);
}
