import type { LogEntry } from '../../core/entry/entry.js';
import type { DeliveryErrorKind } from '../../core/sinks/delivery-error.js';

const MOST_SUSPECTS = 100_000;
const MOST_AT_FAULT = 10_000;
/** One success may be luck, so it is evidence against only so many suspects. */
const LEAST_CREDIT = 3;
const MOST_CREDIT = 1000;

/** A batch that was refused, for as long as all of it before its last entry may yet be taken. */
interface RefusedBatch {
  readonly kind: DeliveryErrorKind;
  readonly lastId: string;
  /** The entries before the last that the destination has not taken since. */
  others: number;
}

/**
 * Decides whether a refusal is the entry's fault. It is when the destination refused the entry, then
 * took another, and then refused it again alone. An entry that lacks this evidence is a suspect.
 * One success counts against a few suspects, or as many as were at fault since all was last refused.
 */
export class Blame {
  /** How many entries have become suspects since the destination last took one. */
  newSuspects = 0;
  /** How many more suspects the last success is evidence against. */
  credit = 0;
  /** The entry that was judged last would have been at fault, had any credit been left. */
  lacksCredit = false;
  /** The suspects that were at fault since there was last a reason to doubt the destination. */
  private run = 0;
  /** The id of each suspect, with the value of `successes` when it was last refused. */
  private readonly suspects = new Map<string, number>();
  /** The sender of an ingested entry may offer it again alone, and needs the same answer then. */
  private readonly atFault = new Set<string>();
  private successes = 0;
  private batch: RefusedBatch | undefined;

  isSuspect({ id }: LogEntry): boolean {
    return this.suspects.has(id);
  }

  /** Whether it was refused alone since the destination last took an entry. */
  wasJustRefused({ id }: LogEntry): boolean {
    return this.suspects.get(id) === this.successes;
  }

  /** Notes a success. Returns true if a suspect was among the entries, so the destination was at fault. */
  taken(entries: readonly LogEntry[]): boolean {
    this.successes++;
    this.newSuspects = 0;
    if (this.batch) this.batch.others -= entries.length;
    const cleared = this.suspects.size > 0 && entries.some((entry) => this.isSuspect(entry));
    if (cleared) this.forgetSuspects();
    this.credit = Math.min(Math.max(this.run, LEAST_CREDIT), MOST_CREDIT);
    return cleared;
  }

  refusedTogether(entries: readonly LogEntry[], kind: DeliveryErrorKind): void {
    this.batch = { kind, lastId: (entries.at(-1) as LogEntry).id, others: entries.length - 1 };
  }

  /** Notes that the oldest entry was refused alone, and returns whether it is at fault. */
  judge(entry: LogEntry, kind: DeliveryErrorKind): boolean {
    const { batch } = this;
    const restWasTaken = batch?.lastId === entry.id && batch.others === 0 && batch.kind === kind;
    const refusedAgain = this.newSuspects === 0 && this.isSuspect(entry);
    this.batch = undefined;
    const needsCredit = !restWasTaken && !this.atFault.has(entry.id);
    this.lacksCredit = needsCredit && refusedAgain && this.credit === 0;
    if (needsCredit) {
      if (!refusedAgain || this.lacksCredit) {
        this.suspect(entry);
        return false;
      }
      this.credit--;
      this.run++;
    }
    this.suspects.delete(entry.id);
    if (this.atFault.size >= MOST_AT_FAULT) this.atFault.clear();
    this.atFault.add(entry.id);
    return true;
  }

  /** Forgets the refusals so far, which say little about a destination that has been down since. */
  forgetSuspects(): void {
    this.suspects.clear();
    this.newSuspects = 0;
    this.doubt();
  }

  /** Notes that the destination may be refusing everything, so the next success counts for little. */
  doubt(): void {
    this.run = 0;
  }

  /** Notes that an entry was refused alone. */
  suspect(entry: LogEntry): void {
    const { suspects } = this;
    if (this.wasJustRefused(entry)) return;
    this.newSuspects++;
    if (suspects.size >= MOST_SUSPECTS) suspects.clear();
    suspects.set(entry.id, this.successes);
  }
}
