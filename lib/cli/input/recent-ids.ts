import type { LogEntry } from '../../core/entry/entry.js';

/** An id is remembered for at least this many entries, and at most twice as many. */
export const REMEMBERED_IDS = 50_000;

/** Finds the entries that were delivered twice. Their copies are close, as inputs merge by time. */
export class RecentIds {
  private newer = new Map<string, number>();
  private older = new Map<string, number>();

  /** Notes the entry. The time must be the same too, since a sender may choose ids such as `1`. */
  isRepeat({ id, time }: LogEntry): boolean {
    if ((this.newer.get(id) ?? this.older.get(id)) === time) return true;
    if (this.newer.size >= REMEMBERED_IDS) {
      this.older = this.newer;
      this.newer = new Map();
    }
    this.newer.set(id, time);
    return false;
  }
}
