import type { LogEntry } from '../../core/entry/entry.js';
import type { Backlog } from './backlog.js';
import type { Blame } from './blame.js';

/** So many entries may become suspects before the queue first pauses. */
const QUICK_SUSPECTS = 3;
/** Probes go in order for this long. After that, a long run of bad entries is worth a jump. */
const IN_ORDER_MS = 2000;
/** Each entry that was at fault allows more probes without a pause, since others are likely to be. */
const EARNED = 2;
const MOST_EARNED = 16;
/** How far from the end of the backlog to look for an entry that was not sent ahead. */
const NEWEST_SEARCHED = 64;
const LAST_PROBES = 4;
const MOST_SENT_AHEAD = 100_000;

/** An entry that is sent alone, before its turn. */
export interface Probe {
  readonly entry: LogEntry;
  /** How many entries are before it in the backlog. A test entry has no place there. */
  readonly index?: number;
}

/**
 * Looks behind a suspect for an entry that the destination takes. A round is one attempt for the
 * suspect and, as a rule, one for a probe; the queue pauses between rounds.
 *
 * Within a run of bad entries, a control takes the place of the pause: an entry that is likely to be
 * good, and failing that a test entry. The run goes on only while one of the two is taken.
 */
export class Probes {
  /** The ids of the probes that were taken. They stay in the backlog, and are not sent again. */
  readonly sentAhead = new Set<string>();
  /** The next attempt is a probe. */
  due = false;
  /** How many probes may follow a refused one without a pause. */
  private allowance = 0;
  private suspectId: string | undefined;
  private startedAt = 0;
  /** The index of the first entry that has not been tried behind this suspect. */
  private cursor = 1;
  private retried = 0;
  private mayJump = false;
  /** The probe of this round is a test entry. */
  private tests = false;
  /** The queue is about to give up, so the present round ends with a jump. */
  private lastRound = false;
  /** The destination took an entry from beyond the refused ones, and has refused no control since. */
  private inRun = false;
  /** The control that is to be tried, or is under way. */
  private control: 'entry' | 'test' | undefined;
  /** The index of the last probe that was taken. */
  private takenAt = 0;

  constructor(
    private readonly backlog: Backlog,
    private readonly blame: Blame,
    private readonly testEntry: () => LogEntry,
  ) {}

  /** Whether every entry in the backlog has been tried. */
  get exhausted(): boolean {
    return this.suspectId !== undefined && this.cursor >= this.backlog.length;
  }

  /** Whether a new entry is worth trying at once, as so few were refused that they may all be bad. */
  get wanted(): boolean {
    const { newSuspects } = this.blame;
    return newSuspects > 0 && newSuspects < QUICK_SUSPECTS;
  }

  /**
   * Learns that the oldest entry was refused alone. `mayTest` allows a test entry once no other is
   * left to try.
   */
  startRound(suspect: LogEntry, mayTest: boolean): void {
    if (suspect.id !== this.suspectId) {
      if (this.suspectId === undefined) this.startedAt = performance.now();
      this.suspectId = suspect.id;
      this.cursor = 1;
      this.retried = 0;
    }
    const isAlone = this.backlog.length === 1;
    // In turns with the other suspects, since a destination may never take a test entry.
    this.tests = mayTest && this.exhausted && (isAlone || !this.tests);
    this.due = this.tests || !isAlone;
    if (!this.blame.lacksCredit) return;
    this.inRun = true;
    this.startControl();
  }

  /** Makes a control due and returns true, if a run of bad entries is being cleared. */
  startControl(): boolean {
    if (!this.inRun) return false;
    this.control ??= 'entry';
    return (this.due = true);
  }

  /** Learns that no run of bad entries is being cleared any more. */
  endRun(): void {
    this.inRun = false;
    this.control = undefined;
  }

  /** The entry to try now, if one is due and there is any. */
  next(): Probe | undefined {
    if (!this.due) return undefined;
    this.due = false;
    if (this.control) return this.nextControl();
    if (this.tests && this.exhausted) return { entry: this.testEntry() };
    const late = !this.wanted && performance.now() - this.startedAt > IN_ORDER_MS;
    // In turns, since the newest entries may be the bad ones.
    const jumps = this.allowance === 0 && (this.lastRound || (late && this.mayJump));
    const newest = jumps ? this.newest() : undefined;
    if (jumps) this.lastRound = false;
    const untried = newest ?? this.nextInOrder();
    this.mayJump = newest === undefined && untried !== undefined;
    return untried ?? this.nextAgain();
  }

  /** Learns that a probe was refused. */
  refused({ entry, index }: Probe): void {
    if (index === undefined) {
      if (this.control) this.allowance = 0;
      return this.endRun();
    }
    this.blame.suspect(entry);
    if (index === this.cursor) this.cursor++;
    if (this.control) {
      this.control = 'test';
      this.due = true;
      return;
    }
    if (this.exhausted) return;
    this.due = this.allowance > 0 || this.lastRound || this.wanted;
    if (this.allowance > 0) this.allowance--;
  }

  /** Learns that a probe was taken. The destination works, so some before it need no pauses. */
  taken({ entry, index }: Probe): void {
    const skipped = (index ?? this.backlog.length) - this.cursor;
    this.suspectId = this.control = undefined;
    this.inRun = skipped > 0;
    this.allow(Math.min(skipped, this.blame.credit));
    if (index === undefined) return;
    this.takenAt = index;
    this.sentAhead.add(entry.id);
    // Only the ids of entries that were dropped for lack of room are left behind.
    for (const id of this.sentAhead) {
      if (this.sentAhead.size <= MOST_SENT_AHEAD) break;
      this.sentAhead.delete(id);
    }
  }

  /** Learns that an entry was at fault. */
  foundFault(): void {
    this.takenAt--;
    this.allow(Math.min(this.allowance + EARNED, MOST_EARNED));
  }

  /** Learns that a batch was taken. `cleared` means that the earlier refusals were no entry's fault. */
  batchTaken(cleared: boolean): void {
    this.suspectId = undefined;
    this.endRun();
    this.allowance = cleared ? 0 : Math.min(this.allowance, MOST_EARNED);
  }

  /** Widens the next round. Without that, short-lived processes would never get past a few bad entries. */
  lastChance(): void {
    this.allow(LAST_PROBES);
    this.lastRound = true;
  }

  private allow(probes: number): void {
    this.allowance = Math.max(this.allowance, probes);
  }

  private nextInOrder(): Probe | undefined {
    for (; this.cursor < this.backlog.length; this.cursor++) {
      const probe = this.at(this.cursor);
      if (probe) return probe;
    }
    return undefined;
  }

  /** The entry after the last that was taken comes first, since it keeps the order. */
  private nextControl(): Probe {
    if (this.control === 'entry') {
      const following = this.takenAt > 0 ? this.at(this.takenAt + 1) : undefined;
      const probe = [following, this.lastUnsent()].find(
        (each) => each && !this.blame.isSuspect(each.entry),
      );
      if (probe) return probe;
    }
    this.control = 'test';
    return { entry: this.testEntry() };
  }

  private newest(): Probe | undefined {
    const probe = this.exhausted ? undefined : this.lastUnsent();
    return probe && this.blame.wasJustRefused(probe.entry) ? undefined : probe;
  }

  private lastUnsent(): Probe | undefined {
    const { length } = this.backlog;
    for (let index = length - 1; index > Math.max(length - NEWEST_SEARCHED, 0); index--) {
      const probe = this.at(index);
      if (probe) return probe;
    }
    return undefined;
  }

  /** All were refused, but some perhaps only while the destination refused everything. */
  private nextAgain(): Probe | undefined {
    const behind = this.backlog.length - 1;
    return behind > 0 ? this.at(1 + (this.retried++ % behind)) : undefined;
  }

  private at(index: number): Probe | undefined {
    const entry = index < this.backlog.length ? this.backlog.peek(index) : undefined;
    return entry && !this.sentAhead.has(entry.id) ? { entry, index } : undefined;
  }
}
