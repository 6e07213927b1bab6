import type { CapturedEntry } from '../entry/captured-entry.js';
import type { LogEntry } from '../entry/entry.js';
import { type Level, RANK } from '../entry/levels.js';
import { addLoss, type Loss } from '../failures/loss.js';
import type { Sink, SinkCounts } from '../sinks/sink.js';

const MAX_ENTRIES = 10_000;
const REASON = 'too many were logged before the options resolved';

/** Keeps what is logged before the options are known, at every level. */
export class BootBuffer implements Sink {
  readonly entries: CapturedEntry[] = [];
  private readonly losses = new Map<Level, Loss>();

  write(entry: LogEntry): void {
    // Levels below `warn` may fill only half, so that the reason for a failed boot still fits.
    const room = RANK[entry.level] >= RANK.warn ? MAX_ENTRIES : MAX_ENTRIES / 2;
    if (this.entries.length < room) return void this.entries.push(entry as CapturedEntry);
    const { level, time } = entry;
    const loss = { count: 1, from: time, to: time, reason: REASON };
    this.losses.set(level, addLoss(this.losses.get(level), loss));
  }

  /**
   * Returns the entries that did not fit. Ranks below `floor` would not be written, so are left
   * out.
   */
  lossFrom(floor: number): Loss | undefined {
    let sum: Loss | undefined;
    for (const [level, loss] of this.losses) if (RANK[level] >= floor) sum = addLoss(sum, loss);
    return sum;
  }

  ingest(): void {
    throw new Error('The writer cannot ingest entries before its options have resolved');
  }

  flush(): number {
    return this.entries.length;
  }

  close(): number {
    return this.entries.length;
  }

  counts(): SinkCounts {
    return { written: 0, dropped: this.lossFrom(0)?.count ?? 0, queued: this.entries.length };
  }
}
