import type { LogEntry } from '../../core/entry/entry.js';
import type { DeliveryError } from '../../core/sinks/delivery-error.js';
import { EntriesRefused, PartlyIngested } from '../../core/sinks/ingest-errors.js';

/** `ingest` retries a brief failure, but its caller has a queue of its own for an outage. */
const MOST_FAILURES = 3;

/** The promise of one `ingest` call, which is kept once each of its entries has an answer. */
export class Receipt {
  readonly promise: Promise<void>;
  private resolve!: () => void;
  private reject!: (error: Error) => void;
  private readonly answered: LogEntry[] = [];
  private refused = 0;
  private cause: unknown;
  private failures = 0;
  private readonly madeAt = performance.now();

  constructor(
    /** Entries that have no answer yet. */
    public waiting: number,
  ) {
    this.promise = new Promise((resolve, reject) => {
      this.resolve = resolve;
      this.reject = reject;
    });
  }

  /** Notes the answer for one entry: `refusal` is absent if the destination took it. */
  answer(entry: LogEntry, refusal: unknown): void {
    this.answered.push(entry);
    if (refusal !== undefined) {
      this.refused++;
      this.cause ??= refusal;
    }
    if (--this.waiting > 0) return;
    if (this.refused === 0) return this.resolve();
    this.reject(new EntriesRefused(this.refused, this.cause));
  }

  /** Ends the wait. Entries that have an answer are named, so that a retry leaves them out. */
  fail(error: DeliveryError): void {
    this.reject(this.answered.length > 0 ? new PartlyIngested(this.answered, error) : error);
  }

  /** Notes a failed attempt, and tells whether the caller should wait no longer. */
  givesUp(waitMs: number, patienceMs: number): boolean {
    return (
      ++this.failures >= MOST_FAILURES || performance.now() + waitMs > this.madeAt + patienceMs
    );
  }
}
