import type { LogEntry } from '../../core/entry/entry.js';
import type { Backlog } from './backlog.js';
import type { ReadonlyEvidence } from './refusal-evidence.js';

/** Probes keep the backlog's order for this long. After that, the newest entry is tried too. */
const IN_ORDER_MS = 2000;
/** Each bad entry allows more probes without a pause, since more bad entries are likely. */
const EXTRA_PROBES_PER_DROP = 2;
const MAX_EXTRA_PROBES = 16;
/** The extra probes of a queue that is about to stop. */
const FINAL_PROBES = 4;
/** How far from the end of the backlog to look for an entry that was not sent ahead. */
const NEWEST_SEARCH_DEPTH = 64;

/** An entry that is sent alone, before its turn. */
export interface Probe {
  readonly entry: LogEntry;
  /** How many entries are before it in the backlog. A test entry has no index. */
  readonly index?: number;
}

/**
 * Looks behind a suspect for an entry that the destination accepts. send-planner.ts explains the
 * method and its terms.
 *
 * It works in rounds. A round starts when the oldest entry is refused alone, and usually has one
 * probe. The sender pauses between rounds. During a run of bad entries, a control replaces that
 * pause, and the run continues only while the controls are accepted.
 */
export class ProbePicker {
  private due = false;
  /** How many more probes may follow a refused one without a pause. */
  private extraProbes = 0;

  // The search behind one suspect, which may take many rounds.
  private suspectId: string | undefined;
  private searchStartedAt = 0;
  /** The index of the first entry that has not been tried. */
  private cursor = 1;
  /** How many probes were repeats, after all entries had been tried. */
  private repeats = 0;
  /** The last probe was the next in order, so this one may be the newest entry. */
  private newestHasTurn = false;

  // The current round.
  private usesTestEntry = false;
  /** The queue is about to stop, so the round ends with the newest entry. */
  private isFinalRound = false;

  // A run of bad entries.
  /** The destination accepted something beyond the refused entries, and no control has failed since. */
  private inRun = false;
  /** The control that is due or being sent: first an entry of the backlog, then a test entry. */
  private control: 'entry' | 'test' | undefined;
  /** The index of the last accepted probe. */
  private acceptedIndex = 0;

  constructor(
    private readonly backlog: Pick<Backlog, 'length' | 'peek'>,
    private readonly evidence: ReadonlyEvidence,
    private readonly sentAhead: ReadonlySet<string>,
    private readonly makeTestEntry: () => LogEntry,
  ) {}

  /** Whether the next attempt is a probe. */
  get isDue(): boolean {
    return this.due;
  }

  /** Whether every entry behind the suspect has been tried. */
  get triedAll(): boolean {
    return this.suspectId !== undefined && this.cursor >= this.backlog.length;
  }

  /** `mayUseTestEntry` allows a test entry once there is no other entry left to try. */
  startRound(suspect: LogEntry, mayUseTestEntry: boolean): void {
    if (suspect.id !== this.suspectId) {
      if (this.suspectId === undefined) this.searchStartedAt = performance.now();
      this.suspectId = suspect.id;
      this.cursor = 1;
      this.repeats = 0;
    }
    const isAlone = this.backlog.length === 1;
    // Test entries alternate with the other suspects, since a destination may never accept one.
    this.usesTestEntry = mayUseTestEntry && this.triedAll && (isAlone || !this.usesTestEntry);
    this.due = this.usesTestEntry || !isAlone;
  }

  /** Call this when the credit is used up and there are more suspects. It makes a control due. */
  startRun(): void {
    this.inRun = true;
    this.startControl();
  }

  /** During a run, makes a control due and returns true. */
  startControl(): boolean {
    if (!this.inRun) return false;
    this.control ??= 'entry';
    this.due = true;
    return true;
  }

  endRun(): void {
    this.inRun = false;
    this.control = undefined;
  }

  /** Without these probes, short-lived processes would never get past a few bad entries. */
  allowFinalProbes(): void {
    this.allowExtraProbes(FINAL_PROBES);
    this.isFinalRound = true;
  }

  /** Returns the probe that is due, or undefined if there is no entry to try. */
  next(): Probe | undefined {
    this.due = false;
    if (this.control) return this.nextControl();
    if (this.usesTestEntry && this.triedAll) return { entry: this.makeTestEntry() };
    return this.nextUntried() ?? this.nextRepeat();
  }

  probeAccepted({ index }: Probe): void {
    const skipped = (index ?? this.backlog.length) - this.cursor;
    this.suspectId = this.control = undefined;
    this.inRun = skipped > 0;
    // The destination works, so some of the skipped entries can be tried without pauses.
    this.allowExtraProbes(Math.min(skipped, this.evidence.credit));
    if (index !== undefined) this.acceptedIndex = index;
  }

  /** The evidence must already have the refused entry as a suspect. */
  probeRefused(index: number): void {
    if (index === this.cursor) this.cursor++;
    if (this.control) {
      this.control = 'test';
      this.due = true;
    } else if (!this.triedAll) {
      this.due = this.extraProbes > 0 || this.isFinalRound || this.evidence.hasFewSuspects;
      if (this.extraProbes > 0) this.extraProbes--;
    }
  }

  testEntryRefused(): void {
    if (this.control) this.extraProbes = 0;
    this.endRun();
  }

  badEntryDropped(): void {
    // The oldest entry is gone, so each later one has moved forward.
    this.acceptedIndex--;
    this.allowExtraProbes(Math.min(this.extraProbes + EXTRA_PROBES_PER_DROP, MAX_EXTRA_PROBES));
  }

  /** `suspectsCleared` means that no entry was the cause of the earlier refusals. */
  batchAccepted(suspectsCleared: boolean): void {
    this.suspectId = undefined;
    this.endRun();
    this.extraProbes = suspectsCleared ? 0 : Math.min(this.extraProbes, MAX_EXTRA_PROBES);
  }

  private allowExtraProbes(count: number): void {
    this.extraProbes = Math.max(this.extraProbes, count);
  }

  /** Prefers the entry after the last accepted probe, since that keeps the order. */
  private nextControl(): Probe {
    if (this.control === 'entry') {
      const following = this.acceptedIndex > 0 ? this.probeAt(this.acceptedIndex + 1) : undefined;
      const probe = [following, this.newestUnsent()].find(
        (candidate) => candidate && !this.evidence.isSuspect(candidate.entry),
      );
      if (probe) return probe;
    }
    this.control = 'test';
    return { entry: this.makeTestEntry() };
  }

  /** A long search alternates between the newest entry and the next in order, as either may be bad. */
  private nextUntried(): Probe | undefined {
    const isLongSearch =
      !this.evidence.hasFewSuspects && performance.now() - this.searchStartedAt > IN_ORDER_MS;
    let newest: Probe | undefined;
    if (this.extraProbes === 0 && (this.isFinalRound || (isLongSearch && this.newestHasTurn))) {
      this.isFinalRound = false;
      newest = this.newestUntried();
    }
    const probe = newest ?? this.nextInOrder();
    this.newestHasTurn = newest === undefined && probe !== undefined;
    return probe;
  }

  private nextInOrder(): Probe | undefined {
    for (; this.cursor < this.backlog.length; this.cursor++) {
      const probe = this.probeAt(this.cursor);
      if (probe) return probe;
    }
    return undefined;
  }

  /** All entries were refused, but some perhaps only while the destination refused everything. */
  private nextRepeat(): Probe | undefined {
    const behind = this.backlog.length - 1;
    return behind > 0 ? this.probeAt(1 + (this.repeats++ % behind)) : undefined;
  }

  private newestUntried(): Probe | undefined {
    const probe = this.triedAll ? undefined : this.newestUnsent();
    return probe && this.evidence.wasRefusedSinceSuccess(probe.entry) ? undefined : probe;
  }

  private newestUnsent(): Probe | undefined {
    const { length } = this.backlog;
    for (let index = length - 1; index > Math.max(length - NEWEST_SEARCH_DEPTH, 0); index--) {
      const probe = this.probeAt(index);
      if (probe) return probe;
    }
    return undefined;
  }

  /** Returns undefined if the entry cannot be read or was already sent ahead. */
  private probeAt(index: number): Probe | undefined {
    const entry = index < this.backlog.length ? this.backlog.peek(index) : undefined;
    return entry && !this.sentAhead.has(entry.id) ? { entry, index } : undefined;
  }
}
