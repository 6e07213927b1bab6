// How the queue finds bad entries
//
// A refusal (`rejected` or `too-large`) does not prove that an entry is bad, because a broken proxy
// refuses everything. So an entry is dropped only if the destination refused it, then accepted
// something else, and then refused it again alone. docs/reference/delivery.md has the exact rules.
//
// 1. A refused batch is halved. After two refusals in a row, the oldest entry is sent alone.
// 2. An entry that is refused alone becomes a *suspect*. It stays in the backlog.
// 3. A later entry is then sent alone, before its turn. This is a *probe*. If the probe is refused
//    too, the sender soon pauses as in an outage, and later tries the suspect and another probe.
// 4. If a probe is accepted, the destination works, and the suspect is sent again. If it is refused
//    again, it is *bad* and is dropped. If it is accepted, all suspects are forgotten.
// 5. One success may be luck, so it allows only a few drops. That number is the *credit*. When a
//    long *run* of bad entries uses it up, a *control* is sent to get another success: a probe that
//    is likely to be good, or else a test entry.
//
// With the backlog `A B C`, where A is bad, the attempts are:
//
//     A B C refused, A B refused, A refused, B accepted (probe), A refused (dropped), C accepted
//
// Each class changes only its own state, and calls only those below it:
//
//     BatchSender       decides when to send, makes the attempt, and updates the backlog
//     SendPlanner       decides what to send, and what follows from each answer
//     ProbePicker       chooses the probes and the controls (steps 3 and 5)
//     RefusalEvidence   remembers the suspects and the credit, and judges entries (steps 2 and 4)
import type { LogEntry } from '../../core/entry/entry.js';
import type { DeliveryErrorKind } from '../../core/sinks/delivery-error.js';
import type { DeliverySettings } from '../options.js';
import type { Backlog } from './backlog.js';
import { type Probe, ProbePicker } from './probe-picker.js';
import { RefusalEvidence } from './refusal-evidence.js';

/** After this many refusals in a row one entry is sent alone, since more halving may be useless. */
const REFUSALS_BEFORE_SINGLE = 2;
/** After this many timeouts in a row, the batch may be too large for the connection. */
const TIMEOUTS_BEFORE_HALVING = 3;
/** After this many other failures in a row, the search for a bad entry starts again. */
const FAILURES_BEFORE_RESET = 5;
const MAX_SENT_AHEAD = 100_000;
const FAST_GROWTH = 2;
/** Batches grow slowly after `too-large`, since they would soon meet the same limit again. */
const SLOW_GROWTH = 1.05;

/** What the sender does after a refusal: it makes the next attempt at once, or it pauses first. */
export type NextStep = 'continue' | 'pause';

/** Decides what to send next. The sender tells it the answer to each attempt. */
export class SendPlanner {
  /** The ids of accepted probes. They stay in the backlog until their turn, and are then skipped. */
  readonly sentAhead = new Set<string>();
  private readonly evidence = new RefusalEvidence();
  private readonly probes: ProbePicker;
  /** How many entries a batch may hold now. It may be a fraction, so that it can grow slowly. */
  private entryLimit: number;
  /** Each accepted batch multiplies `entryLimit` by this. */
  private growth = FAST_GROWTH;
  /** Batches that were refused since the last success or drop. */
  private refusals = 0;
  /** Batches in a row that got no answer. */
  private timeouts = 0;
  /** Batches in a row that failed in another way. */
  private failures = 0;

  constructor(
    private readonly backlog: Backlog,
    private readonly settings: DeliverySettings,
    makeTestEntry: () => LogEntry,
  ) {
    this.entryLimit = settings.batchEntries;
    this.probes = new ProbePicker(backlog, this.evidence, this.sentAhead, makeTestEntry);
  }

  /** The number of entries that make a full batch now. */
  get batchEntries(): number {
    return Math.floor(this.entryLimit);
  }

  /** Whether a batch was refused and the reason is not known yet. */
  get isSearching(): boolean {
    return this.refusals > 0;
  }

  /** Whether the next attempt is a probe. */
  get probeIsDue(): boolean {
    return this.probes.isDue;
  }

  /** Whether every entry behind the suspect has been tried as a probe. */
  get triedAll(): boolean {
    return this.probes.triedAll;
  }

  /** Whether a newly logged entry is worth trying at once, even during a pause. */
  get wantsNewEntry(): boolean {
    return this.evidence.hasFewSuspects;
  }

  /** Takes the oldest entries. A suspect comes alone, and so does an entry that was sent ahead. */
  takeBatch(): readonly LogEntry[] {
    const { backlog, sentAhead } = this;
    const size = this.settings.batchSize;
    const entries = backlog.take({ entries: this.sendsSingly ? 1 : this.batchEntries, size });
    if (entries.length <= 1) return entries;
    const firstSent = sentAhead.size > 0 ? entries.findIndex(({ id }) => sentAhead.has(id)) : -1;
    const cutAt = this.evidence.isSuspect(entries[0] as LogEntry) ? 0 : firstSent;
    if (cutAt < 0) return entries;
    backlog.putBack();
    return backlog.take({ entries: Math.max(cutAt, 1), size });
  }

  /** Returns true, once, for an entry that was delivered as a probe and must not be sent again. */
  skipIfSentAhead(entry: LogEntry): boolean {
    return this.sentAhead.size > 0 && this.sentAhead.delete(entry.id);
  }

  /** `entries` leaves out those that the answer named as refused. */
  batchAccepted(entries: readonly LogEntry[]): void {
    const wasSingle = this.sendsSingly;
    const suspectsCleared = this.noteSuccess(entries);
    this.probes.batchAccepted(suspectsCleared);
    if (suspectsCleared) this.restoreLimit();
    else if (!wasSingle) this.growLimit();
  }

  /** Returns `drop` if the batch is one entry, and that entry is now known to be bad. */
  batchRefused(
    entries: readonly LogEntry[],
    kind: DeliveryErrorKind,
    callerWaits: boolean,
  ): NextStep | 'drop' {
    this.failures = 0;
    if (entries.length === 1) return this.refusedAlone(entries[0] as LogEntry, kind, callerWaits);
    this.refusals++;
    this.evidence.batchRefused(entries, kind);
    this.halveLimit(entries.length, kind === 'too-large' ? SLOW_GROWTH : FAST_GROWTH);
    return 'continue';
  }

  /** Records a failure that is not a refusal. */
  batchFailed(entryCount: number, timedOut: boolean): void {
    this.timeouts = timedOut ? this.timeouts + 1 : 0;
    this.failures = timedOut ? 0 : this.failures + 1;
    // Our collector asks for a retry until later entries show it which entry is bad. So after
    // several failures, send whole batches again.
    if (this.failures === FAILURES_BEFORE_RESET) {
      this.refusals = 0;
      this.evidence.forgetSuspects();
      this.restoreLimit();
    }
    if (this.timeouts >= TIMEOUTS_BEFORE_HALVING && !this.sendsDigests) {
      this.halveLimit(entryCount, FAST_GROWTH);
    }
  }

  /** Returns the probe that is due. If there is no entry to try, call `stepAfterRefusal`. */
  takeProbe(): Probe | undefined {
    return this.probes.next();
  }

  probeAccepted(probe: Probe): void {
    // The suspects stay, even if the probe is one of them, since the oldest may still be bad.
    this.noteSuccess([]);
    this.probes.probeAccepted(probe);
    if (probe.index !== undefined) this.rememberSentAhead(probe.entry);
  }

  probeRefused(probe: Probe): NextStep {
    if (probe.index === undefined) {
      this.probes.testEntryRefused();
    } else {
      this.evidence.addSuspect(probe.entry);
      this.probes.probeRefused(probe.index);
    }
    return this.stepAfterRefusal();
  }

  /** The search continues while there is a probe or a control to send. */
  stepAfterRefusal(): NextStep {
    if (this.probes.isDue || this.probes.startControl()) return 'continue';
    this.evidence.resetCreditGrowth();
    return 'pause';
  }

  /** An accepted gap marker shows that the destination works, as an accepted probe does. */
  markerAccepted(): void {
    this.noteSuccess([]);
  }

  backlogEmptied(): void {
    this.probes.endRun();
  }

  /** Allows a few more probes without a pause, because the queue is about to stop. */
  allowFinalProbes(): void {
    this.probes.allowFinalProbes();
  }

  private get sendsSingly(): boolean {
    return this.refusals >= REFUSALS_BEFORE_SINGLE;
  }

  /** Spaced batches are digests. A reduced limit would take many spacings to grow back. */
  private get sendsDigests(): boolean {
    return this.settings.spacingMs > 0;
  }

  private refusedAlone(
    entry: LogEntry,
    kind: DeliveryErrorKind,
    callerWaits: boolean,
  ): NextStep | 'drop' {
    const isRepeat = this.evidence.wasRefusedSinceSuccess(entry);
    const verdict = this.evidence.judge(entry, kind);
    if (verdict === 'bad') {
      this.refusals = 0;
      this.probes.badEntryDropped();
      // The entry was the problem, and the size of the batches was not.
      if (this.sendsDigests) this.restoreLimit();
      else this.growth = FAST_GROWTH;
      return 'drop';
    }
    this.refusals++;
    // A waiting caller may log nothing more until this entry is settled, so it may need a test
    // entry. That entry stays in the destination, which is too high a price after only one refusal.
    this.probes.startRound(entry, isRepeat && callerWaits);
    if (verdict === 'no-credit') this.probes.startRun();
    return this.stepAfterRefusal();
  }

  /** Returns true if a suspect was among the entries, which clears all suspects. */
  private noteSuccess(entries: readonly LogEntry[]): boolean {
    this.refusals = this.timeouts = this.failures = 0;
    return this.evidence.accepted(entries);
  }

  private rememberSentAhead({ id }: LogEntry): void {
    const { sentAhead } = this;
    sentAhead.add(id);
    // An id stays here only if its entry was dropped for lack of room before its turn came.
    for (const oldest of sentAhead) {
      if (sentAhead.size <= MAX_SENT_AHEAD) break;
      sentAhead.delete(oldest);
    }
  }

  private halveLimit(failedEntries: number, growth: number): void {
    this.entryLimit = Math.ceil(failedEntries / 2);
    this.growth = growth;
  }

  private growLimit(): void {
    this.entryLimit = Math.min(this.entryLimit * this.growth, this.settings.batchEntries);
  }

  private restoreLimit(): void {
    this.entryLimit = this.settings.batchEntries;
  }
}
