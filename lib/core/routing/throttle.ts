import { createHash } from 'node:crypto';
import { performance } from 'node:perf_hooks';
import type { Level } from '../entry/levels.js';
import { DeferredCall } from '../failures/deferred-call.js';
import { isProcessEnding } from '../process/process-end.js';
import type { Route } from './router.js';

/** The `throttle` option, with its defaults applied. `per` is in milliseconds. */
export interface ThrottleSettings {
  readonly max: number;
  readonly per: number;
}

/** The entries of one kind that were left out in one period. */
export interface Suppressed {
  readonly level: Level;
  /** The route and the masked message of the first of them. */
  readonly route: Route;
  readonly message: string;
  count: number;
}

/** Counts the entries of one kind, from the first one until `endsAt`. */
interface Period {
  readonly endsAt: number;
  count: number;
  suppressed: Suppressed | undefined;
}

/** Each of the two tables holds this many kinds. */
const MAX_KINDS = 5000;
/** A longer key is replaced by its hash. */
const MAX_KEY_LENGTH = 300;
const MAX_MESSAGE_LENGTH = 1000;
/** Summaries that are due at nearly the same time share one timer. */
const MIN_DELAY_MS = 20;

/** Creates a throttle, which admits everything until it has settings. */
export function createThrottle(writeSummary: (suppressed: Suppressed) => void): Throttle {
  return new Throttle(writeSummary);
}

/** Caps the entries that have the same level, first category and message. */
export class Throttle {
  /** All entries that it has left out. */
  count = 0;
  private settings: ThrottleSettings | undefined;
  /**
   * When `recent` is full, it replaces `older`. A kind that is used moves back to `recent`, so a
   * flood of different messages does not push out one that repeats.
   */
  private recent = new Map<string, Period>();
  private older = new Map<string, Period>();
  /** The periods that have a summary to write. */
  private readonly due = new Set<Period>();
  private timerAt = Infinity;
  private readonly timer = new DeferredCall(() => this.writeDue(), { catchSignals: true });

  constructor(private readonly writeSummary: (suppressed: Suppressed) => void) {}

  /** Other settings, or none, end every period at once. */
  update(settings: ThrottleSettings | undefined): void {
    if (settings?.max === this.settings?.max && settings?.per === this.settings?.per) return;
    this.settings = settings;
    this.recent.clear();
    this.older.clear();
    for (const period of this.due) this.summarise(period);
    this.timer.clear();
    this.timerAt = Infinity;
  }

  /** Whether an entry is written. `maskedMessage` is called only if a summary will need it. */
  admits(level: Level, route: Route, message: string, maskedMessage: () => string): boolean {
    const { settings } = this;
    // No summary could be written after the process has begun to end.
    if (settings === undefined || isProcessEnding()) return true;
    const period = this.periodOf(keyOf(level, route, message), settings.per);
    if (++period.count <= settings.max) return true;
    this.count++;
    if (period.suppressed === undefined) {
      // A slice would keep the whole of a long message in memory.
      const start = Buffer.from(maskedMessage().slice(0, MAX_MESSAGE_LENGTH)).toString();
      period.suppressed ??= { level, route, message: start, count: 0 };
      this.due.add(period);
      this.setTimer(period.endsAt);
    }
    period.suppressed.count++;
    return false;
  }

  private periodOf(key: string, per: number): Period {
    const now = performance.now();
    const recent = this.recent.get(key);
    if (recent !== undefined && now < recent.endsAt) return recent;
    if (recent === undefined && this.recent.size >= MAX_KINDS) this.makeRoom(key);
    const last = recent ?? this.older.get(key);
    this.older.delete(key);
    const isOver = last === undefined || now >= last.endsAt;
    const period = isOver ? { endsAt: now + per, count: 0, suppressed: undefined } : last;
    this.recent.set(key, period);
    if (isOver && last !== undefined) this.summarise(last);
    return period;
  }

  /** Forgets the kinds that have not been used for longest, except the one that is wanted now. */
  private makeRoom(wanted: string): void {
    const forgotten = this.older;
    this.older = this.recent;
    this.recent = new Map();
    for (const [key, period] of forgotten) {
      if (key === wanted) this.older.set(key, period);
      else this.summarise(period);
    }
  }

  private summarise(period: Period): void {
    const { suppressed } = period;
    if (suppressed === undefined) return;
    period.suppressed = undefined;
    this.due.delete(period);
    this.writeSummary(suppressed);
  }

  private setTimer(at: number): void {
    if (at >= this.timerAt) return;
    if (this.timerAt < Infinity) this.timer.clear();
    this.timerAt = at;
    this.timer.set(Math.max(at - performance.now(), MIN_DELAY_MS));
  }

  private writeDue(): void {
    this.timerAt = Infinity;
    const now = isProcessEnding() ? Infinity : performance.now();
    let next = Infinity;
    for (const period of this.due) {
      if (period.endsAt <= now) this.summarise(period);
      else next = Math.min(next, period.endsAt);
    }
    this.setTimer(next);
  }
}

function keyOf(level: Level, route: Route, message: string): string {
  // `join` copies its parts, so the key does not keep alive a text that the message was cut from.
  const key = [level, route.names[0], message].join('\n');
  return key.length <= MAX_KEY_LENGTH ? key : createHash('sha256').update(key).digest('base64');
}
