import { performance } from 'node:perf_hooks';
import { RANK } from '../entry/levels.js';
import { DeferredCall } from '../failures/deferred-call.js';
import { isProcessEnding } from '../process/process-end.js';
import type { Activity } from '../scope/scope.js';
import { type HeldEntry, sizeOf } from './held-entries.js';
import { bestMatch } from './name-pattern.js';

/** The `sample` option, with its defaults applied. */
export interface SampleSettings {
  readonly rate: number;
  readonly routes: Readonly<Record<string, number>>;
  readonly slowMs: number;
  /** Bytes that wait, over all open activities. */
  readonly totalSize: number;
}

/** Returns the names that `sample.routes` is matched against, once they are known. */
export type ActivityNames = () => readonly string[] | undefined;

/** What sampling has left out. */
export interface SampledCounts {
  readonly activities: number;
  readonly entries: number;
}

/** What the sampler needs from the pipeline. */
export interface SamplerHost {
  isWatched(activity: Activity): boolean;
  writeHeld(held: HeldEntry): void;
  writeCounts(counts: SampledCounts): void;
}

/** An activity that has not been chosen. It does not refer to the activity once that has ended. */
interface Candidate {
  readonly sampler: Sampler;
  readonly position: number;
  readonly startedAt: number;
  /** Absent once it has ended. */
  names: ActivityNames | undefined;
  /** The settings whose rate has been tried. */
  tried: SampleSettings | undefined;
  state: 'open' | 'kept' | 'left out';
  entries: HeldEntry[];
  size: number;
  /** Whether it counts as an activity that was left out, and all of its entries are still here. */
  isCounted: boolean;
}

const CHECK_INTERVAL_MS = 1000;
const REPORT_INTERVAL_MS = 60_000;
/**
 * Activities that have ended keep their entries until this many newer bytes push them out, since
 * work that was not awaited may still fail. More would make the garbage collector work harder.
 */
const ENDED_SIZE = 1024 * 1024;

/**
 * Returns a number from 0 up to 1, which is the same for an id in every process and every release.
 * The id is hashed, because a caller's ids may be random in only some digits, or in none. The hash
 * is 32-bit FNV-1a of its text, followed by the final mix of MurmurHash3.
 */
export function positionOf(activityId: string): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < activityId.length; at++) {
    hash = Math.imul(hash ^ activityId.charCodeAt(at), 0x01000193);
  }
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return ((hash ^ (hash >>> 16)) >>> 0) / 2 ** 32;
}

/** Creates a sampler, which keeps everything until it has settings. */
export function createSampler(host: SamplerHost): Sampler {
  return new Sampler(host);
}

/**
 * Keeps some activities whole, and leaves the others out whole. The entries of an activity that its
 * id does not choose wait for a reason to keep them. If they cannot wait, they are written.
 */
export class Sampler {
  private settings: SampleSettings | undefined;
  private routeRate: (...names: string[]) => number | undefined = () => undefined;
  private lowestRate = 1;
  /** The open candidates that have entries, in the order of their first entry. */
  private readonly open = new Set<Candidate>();
  private openSize = 0;
  private readonly ended = new Set<Candidate>();
  private endedSize = 0;
  private readonly leftOut = { activities: 0, entries: 0 };
  private reported = this.counts;
  private reportedAt = performance.now();
  private readonly timer = new DeferredCall(() => this.check(), { catchSignals: true });

  constructor(private readonly host: SamplerHost) {}

  get counts(): SampledCounts {
    return { ...this.leftOut };
  }

  /** With `undefined`, it writes what waits, and keeps every activity from now on. */
  update(settings: SampleSettings | undefined): void {
    this.settings = settings;
    if (settings === undefined) return this.finish();
    this.routeRate = bestMatch(settings.routes);
    this.lowestRate = Math.min(settings.rate, ...Object.values(settings.routes));
  }

  /** Takes an activity that has logged nothing yet. */
  begin(activity: Activity, names: ActivityNames): void {
    if (this.settings === undefined) return;
    const position = positionOf(activity.id);
    if (position < this.lowestRate) return;
    activity.candidate = {
      sampler: this,
      position,
      startedAt: performance.now(),
      names,
      tried: undefined,
      state: 'open',
      entries: [],
      size: 0,
      isCounted: false,
    } satisfies Candidate;
  }

  /** Whether an entry is written now. If so, what waited has been written. If not, `add` it. */
  admits(activity: Activity, rank: number): boolean {
    const candidate = this.candidateOf(activity);
    if (candidate === undefined || rank === RANK.audit) return true;
    if (rank < RANK.warn && !this.hasReasonToKeep(activity, candidate)) return false;
    this.release(candidate);
    return true;
  }

  /** Takes an entry that `admits` has refused. */
  add(activity: Activity, held: HeldEntry): void {
    const candidate = activity.candidate as Candidate;
    // A getter may have logged a warning while the entry was captured.
    if (candidate.state === 'kept') return this.host.writeHeld(held);
    const size = sizeOf(held);
    candidate.entries.push(held);
    candidate.size += size;
    if (candidate.state === 'left out') {
      if (!this.ended.has(candidate)) return this.leaveOut(candidate);
      this.leftOut.entries++;
      this.endedSize += size;
      this.trimEnded();
    } else {
      this.open.add(candidate);
      this.openSize += size;
      this.trimOpen();
    }
    this.timer.set(CHECK_INTERVAL_MS);
  }

  /** Writes what waits for an activity, and keeps the rest of it. */
  keep(activity: Activity): void {
    const candidate = this.candidateOf(activity);
    if (candidate) this.release(candidate);
  }

  /** Decides about an activity that has ended. */
  end(activity: Activity): void {
    const candidate = this.candidateOf(activity);
    if (candidate?.state !== 'open') return;
    if (this.hasReasonToKeep(activity, candidate)) return this.release(candidate);
    if (this.open.delete(candidate)) this.openSize -= candidate.size;
    candidate.state = 'left out';
    candidate.names = undefined;
    if (candidate.entries.length === 0) return;
    this.leftOut.activities++;
    candidate.isCounted = true;
    this.leaveOut(candidate);
  }

  /** Another writer may log in an activity, but only the one that opened it samples it. */
  private candidateOf(activity: Activity): Candidate | undefined {
    const candidate = activity.candidate as Candidate | undefined;
    return candidate?.sampler === this && candidate.state !== 'kept' ? candidate : undefined;
  }

  private leaveOut(candidate: Candidate): void {
    this.leftOut.entries += candidate.entries.length;
    this.ended.add(candidate);
    this.endedSize += candidate.size;
    this.trimEnded();
    this.timer.set(CHECK_INTERVAL_MS);
  }

  private hasReasonToKeep(activity: Activity, candidate: Candidate): boolean {
    const { settings } = this;
    if (settings === undefined || isProcessEnding() || this.host.isWatched(activity)) return true;
    if (candidate.state !== 'open') return false;
    if (performance.now() - candidate.startedAt >= settings.slowMs) return true;
    const names = candidate.tried === settings ? undefined : candidate.names?.();
    if (names === undefined) return false;
    candidate.tried = settings;
    return candidate.position < (this.routeRate(...names) ?? settings.rate);
  }

  private release(candidate: Candidate): void {
    const { entries, size } = candidate;
    if (this.open.delete(candidate)) this.openSize -= size;
    if (this.ended.delete(candidate)) {
      this.endedSize -= size;
      this.leftOut.entries -= entries.length;
      if (candidate.isCounted) this.leftOut.activities--;
    }
    candidate.state = 'kept';
    candidate.names = undefined;
    candidate.entries = [];
    for (const held of entries) this.host.writeHeld(held);
  }

  private trimOpen(): void {
    const { totalSize = 0 } = this.settings ?? {};
    if (this.openSize <= totalSize) return;
    for (const oldest of this.open) {
      this.release(oldest);
      if (this.openSize <= totalSize) return;
    }
  }

  private trimEnded(): void {
    if (this.endedSize <= ENDED_SIZE) return;
    for (const oldest of this.ended) {
      this.ended.delete(oldest);
      this.endedSize -= oldest.size;
      oldest.entries = [];
      oldest.size = 0;
      oldest.isCounted = false;
      if (this.endedSize <= ENDED_SIZE) return;
    }
  }

  /** An activity that hangs logs nothing more, so only a timer can find that it is slow. */
  private check(): void {
    if (this.settings === undefined || isProcessEnding()) return this.finish();
    const now = performance.now();
    for (const candidate of this.open) {
      if (now - candidate.startedAt >= this.settings.slowMs) this.release(candidate);
    }
    if (now - this.reportedAt >= REPORT_INTERVAL_MS) this.report();
    if (this.open.size > 0 || this.leftOut.entries > this.reported.entries) {
      this.timer.set(CHECK_INTERVAL_MS);
    }
  }

  /** Nobody knows how the open activities would have ended, so they are kept. */
  private finish(): void {
    for (const candidate of this.open) this.release(candidate);
    this.report();
    if (!isProcessEnding()) this.timer.clear();
  }

  private report(): void {
    const { counts, reported } = this;
    if (counts.entries <= reported.entries) return;
    this.reported = counts;
    this.reportedAt = performance.now();
    this.host.writeCounts({
      activities: Math.max(counts.activities - reported.activities, 0),
      entries: counts.entries - reported.entries,
    });
  }
}
