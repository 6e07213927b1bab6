import type { LogEntry } from '../../../core/entry/entry.js';
import { Activity } from './activity.js';

/** Categories that are made from data could otherwise make the menu too long to use. */
const MAX_CATEGORIES = 500;

/** The entries that the page holds, oldest first, and the activities that they make up. */
export class PageLog {
  maxEntries = 10_000;
  readonly entries: LogEntry[] = [];
  readonly byId = new Map<string, LogEntry>();
  readonly activities = new Map<string, Activity>();
  readonly categories = new Set<string>();
  /** Changes whenever the entries do. */
  version = 0;
  /** Entries that came during a pause. */
  waiting: readonly LogEntry[] = [];

  /** Keeps entries back until `release`. */
  hold(entries: readonly LogEntry[]): void {
    this.waiting = this.waiting.concat(entries).slice(-this.maxEntries);
  }

  release(): void {
    const { waiting } = this;
    this.waiting = [];
    this.add(waiting);
  }

  add(entries: readonly LogEntry[]): void {
    if (entries.length === 0) return;
    // Delivery is at least once, so a collector may get an entry twice.
    for (const entry of entries) if (!this.byId.has(entry.id)) this.keep(entry);
    this.evict(this.entries.length - this.maxEntries);
    this.version++;
  }

  private keep(entry: LogEntry): void {
    const { id, activityId, categories } = entry;
    this.entries.push(entry);
    this.byId.set(id, entry);
    for (const name of categories) {
      if (this.categories.size < MAX_CATEGORIES) this.categories.add(name);
    }
    if (activityId === undefined) return;
    const activity = this.activities.get(activityId) ?? new Activity(activityId, entry);
    this.activities.set(activityId, activity);
    activity.add(entry);
  }

  private evict(count: number): void {
    const losses = new Map<Activity, number>();
    for (const { id, activityId = '' } of this.entries.splice(0, Math.max(count, 0))) {
      this.byId.delete(id);
      const activity = this.activities.get(activityId);
      if (activity) losses.set(activity, (losses.get(activity) ?? 0) + 1);
    }
    for (const [activity, lost] of losses) {
      activity.dropOldest(lost);
      if (activity.entries.length === 0) this.activities.delete(activity.id);
    }
  }
}
