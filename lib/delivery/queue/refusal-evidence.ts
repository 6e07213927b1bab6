import type { LogEntry } from '../../core/entry/entry.js';
import type { DeliveryErrorKind } from '../../core/sinks/delivery-error.js';

const MAX_SUSPECTS = 100_000;
const MAX_BAD_IDS = 10_000;
/** The sender pauses when this many entries have been refused alone without a success between. */
const SUSPECTS_BEFORE_PAUSE = 3;
const MIN_CREDIT = 3;
const MAX_CREDIT = 1000;

/**
 * What is known about an entry that was refused alone.
 *
 * - `bad`: there is enough evidence to drop it.
 * - `suspect`: there is not enough evidence yet.
 * - `no-credit`: it would be bad, but the last success allows no more drops. It stays a suspect.
 */
export type Verdict = 'bad' | 'suspect' | 'no-credit';

/** The last refused batch. If all its other entries are accepted later, its last entry is bad. */
interface RefusedBatch {
  readonly kind: DeliveryErrorKind;
  readonly lastId: string;
  /** How many of the other entries have not been accepted yet. */
  othersLeft: number;
}

/** The questions that can be asked of the evidence without changing it. */
export type ReadonlyEvidence = Pick<
  RefusalEvidence,
  'credit' | 'hasFewSuspects' | 'isSuspect' | 'wasRefusedSinceSuccess'
>;

/**
 * Remembers what the destination refused and accepted, and decides from that whether an entry is
 * bad. send-planner.ts explains the method and its terms.
 */
export class RefusalEvidence {
  private successes = 0;
  /** The id of each suspect, with the value of `successes` when it was last refused. */
  private readonly suspects = new Map<string, number>();
  /** How many entries were refused alone since the last success. */
  private suspectsSinceSuccess = 0;
  private creditLeft = 0;
  /** The next success earns as much credit as this, so the credit doubles during a long run. */
  private creditSpent = 0;
  /** The caller of `ingest` may offer a bad entry again alone, and must get the same answer. */
  private readonly badIds = new Set<string>();
  private refusedBatch: RefusedBatch | undefined;

  /** How many more suspects may be dropped because of the last success. */
  get credit(): number {
    return this.creditLeft;
  }

  /** Whether so few entries were refused since the last success that they may all be bad. */
  get hasFewSuspects(): boolean {
    return this.suspectsSinceSuccess > 0 && this.suspectsSinceSuccess < SUSPECTS_BEFORE_PAUSE;
  }

  isSuspect({ id }: LogEntry): boolean {
    return this.suspects.has(id);
  }

  /** Whether the entry was refused alone since the last success. */
  wasRefusedSinceSuccess({ id }: LogEntry): boolean {
    return this.suspects.get(id) === this.successes;
  }

  /**
   * Records a success. If a suspect is among the entries, the destination caused the earlier
   * refusals. All suspects are then forgotten, and this returns true.
   */
  accepted(entries: readonly LogEntry[]): boolean {
    this.successes++;
    this.suspectsSinceSuccess = 0;
    if (this.refusedBatch) this.refusedBatch.othersLeft -= entries.length;
    const cleared = this.suspects.size > 0 && entries.some((entry) => this.isSuspect(entry));
    if (cleared) this.forgetSuspects();
    this.creditLeft = Math.min(Math.max(this.creditSpent, MIN_CREDIT), MAX_CREDIT);
    return cleared;
  }

  /** Records that a batch of several entries was refused. */
  batchRefused(entries: readonly LogEntry[], kind: DeliveryErrorKind): void {
    const lastId = (entries.at(-1) as LogEntry).id;
    this.refusedBatch = { kind, lastId, othersLeft: entries.length - 1 };
  }

  /** Records that the oldest entry was refused alone, and returns what that proves. */
  judge(entry: LogEntry, kind: DeliveryErrorKind): Verdict {
    const batch = this.refusedBatch;
    this.refusedBatch = undefined;
    const restOfBatchWasAccepted =
      batch?.lastId === entry.id && batch.othersLeft === 0 && batch.kind === kind;
    if (restOfBatchWasAccepted || this.badIds.has(entry.id)) return this.recordBad(entry);

    // The entry was refused, then there was a success, and nothing has become a suspect since.
    const refusedAgain = this.suspectsSinceSuccess === 0 && this.isSuspect(entry);
    if (refusedAgain && this.creditLeft > 0) {
      this.creditLeft--;
      this.creditSpent++;
      return this.recordBad(entry);
    }
    this.addSuspect(entry);
    return refusedAgain ? 'no-credit' : 'suspect';
  }

  /** Records that an entry was refused alone. */
  addSuspect(entry: LogEntry): void {
    if (this.wasRefusedSinceSuccess(entry)) return;
    this.suspectsSinceSuccess++;
    if (this.suspects.size >= MAX_SUSPECTS) this.suspects.clear();
    this.suspects.set(entry.id, this.successes);
  }

  /** Forgets the refusals so far. They say little once the destination has recovered or been down. */
  forgetSuspects(): void {
    this.suspects.clear();
    this.suspectsSinceSuccess = 0;
    this.resetCreditGrowth();
  }

  /** The destination may be refusing everything, so the next success earns only the least credit. */
  resetCreditGrowth(): void {
    this.creditSpent = 0;
  }

  private recordBad({ id }: LogEntry): Verdict {
    this.suspects.delete(id);
    if (this.badIds.size >= MAX_BAD_IDS) this.badIds.clear();
    this.badIds.add(id);
    return 'bad';
  }
}
