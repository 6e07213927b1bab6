import type { LogEntry } from '../../core/entry/entry.js';
import type { DeliveryError } from '../../core/sinks/delivery-error.js';
import { EntriesRefused, PartlyIngested } from '../../core/sinks/ingest-errors.js';

/** `ingest` retries a brief failure, but its caller has a queue of its own for an outage. */
const MAX_FAILURES = 3;

/** One `ingest` call on a queue in memory. Its promise settles once each entry has an answer. */
export class PendingIngest {
  readonly promise: Promise<void>;
  private resolve!: () => void;
  private reject!: (error: Error) => void;
  private readonly answered: LogEntry[] = [];
  private refused = 0;
  private cause: unknown;
  private failures = 0;
  private readonly startedAt = performance.now();

  constructor(
    /** The number of entries that have no answer yet. */
    public waiting: number,
  ) {
    this.promise = new Promise((resolve, reject) => {
      this.resolve = resolve;
      this.reject = reject;
    });
  }

  /** Records the answer for one entry. `refusal` is undefined if the destination accepted it. */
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

  /** Rejects the call. The error names the answered entries, so that a retry leaves them out. */
  fail(error: DeliveryError): void {
    this.reject(this.answered.length > 0 ? new PartlyIngested(this.answered, error) : error);
  }

  /**
   * Counts a failed attempt, and returns true if the call should fail instead of waiting `waitMs`.
   */
  countFailure(waitMs: number, timeoutMs: number): boolean {
    return (
      ++this.failures >= MAX_FAILURES || performance.now() + waitMs > this.startedAt + timeoutMs
    );
  }
}
