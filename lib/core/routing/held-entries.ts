import type { CapturedEntry } from '../entry/captured-entry.js';
import { type Level, RANK } from '../entry/levels.js';
import { addLoss, type Loss } from '../failures/loss.js';
import type { Activity } from '../scope/scope.js';
import type { Route } from './router.js';

/** The `holdUntilError` option, with its defaults applied. */
export interface HoldSettings {
  readonly level: Level;
  /** Entries kept for one activity. */
  readonly max: number;
  /** Bytes kept over all activities. */
  readonly totalSize: number;
}

/** An entry below the threshold, with the route that it would have taken. */
export interface HeldEntry {
  readonly entry: CapturedEntry;
  readonly route: Route;
}

/** The oldest entries of an activity, which were dropped to keep within the bounds. */
export interface HeldGap {
  readonly loss: Loss;
  /** The highest level among them, and the route of the last one. */
  readonly level: Level;
  readonly route: Route;
}

/** What an activity held. The entries are oldest first, and the gap comes before them. */
export interface Released {
  readonly gap: HeldGap | undefined;
  readonly entries: readonly HeldEntry[];
}

const OVER_MAX = 'their activity held more than holdUntilError.max';
const OVER_TOTAL = 'all activities together held more than holdUntilError.totalSize';

/** Roughly how many bytes the objects of one held entry take, in addition to its text. */
const OVERHEAD = 400;

/** Roughly how many bytes a held entry takes. */
export function sizeOf({ entry }: HeldEntry): number {
  return (
    OVERHEAD + entry.message.length + entry.propertiesJson.length + (entry.errorJson?.length ?? 0)
  );
}

/** The entries that `holdUntilError` keeps, bounded for each activity and in total. */
export class HeldEntries {
  /**
   * In order of first use, so the longest-running activity loses entries first when room runs out.
   */
  private readonly lists = new Map<Activity, HeldEntry[]>();
  /** `overMax` counts the entries that were dropped because of `max` and are not reported yet. */
  private readonly gaps = new WeakMap<Activity, HeldGap & { readonly overMax: number }>();
  private size = 0;

  constructor(private readonly reportDrop: (count: number, reason: string) => void) {}

  add(activity: Activity, held: HeldEntry, { max, totalSize }: HoldSettings): void {
    let list = this.lists.get(activity);
    if (list === undefined) this.lists.set(activity, (list = []));
    list.push(held);
    this.size += sizeOf(held);
    while (list.length > max) this.dropOldest(activity, list, OVER_MAX);
    if (this.size <= totalSize) return;
    let dropped = 0;
    for (const [oldest, entries] of this.lists) {
      for (; this.size > totalSize && entries.length > 0; dropped++) {
        this.dropOldest(oldest, entries, OVER_TOTAL);
      }
      if (this.size <= totalSize) break;
    }
    this.reportDrop(dropped, OVER_TOTAL);
  }

  /** Removes and returns all that is held for `activity`, so that it can be written. */
  release(activity: Activity): Released {
    const gap = this.gaps.get(activity);
    this.gaps.delete(activity);
    // They count as lost only now. If the activity had succeeded, they would not have been written.
    if (gap?.overMax) this.reportDrop(gap.overMax, OVER_MAX);
    return { gap, entries: this.take(activity) ?? [] };
  }

  /** Forgets what is held for an activity that has ended. */
  discard(activity: Activity): void {
    this.gaps.delete(activity);
    this.take(activity);
  }

  private take(activity: Activity): readonly HeldEntry[] | undefined {
    if (this.lists.size === 0) return undefined;
    const list = this.lists.get(activity);
    this.lists.delete(activity);
    for (const held of list ?? []) this.size -= sizeOf(held);
    return list;
  }

  private dropOldest(activity: Activity, list: HeldEntry[], reason: string): void {
    const held = list.shift() as HeldEntry;
    this.size -= sizeOf(held);
    if (list.length === 0) this.lists.delete(activity);
    const { time, level } = held.entry;
    const gap = this.gaps.get(activity);
    this.gaps.set(activity, {
      loss: addLoss(gap?.loss, { count: 1, from: time, to: time, reason }),
      level: gap && RANK[gap.level] > RANK[level] ? gap.level : level,
      route: held.route,
      overMax: (gap?.overMax ?? 0) + (reason === OVER_MAX ? 1 : 0),
    });
  }
}
