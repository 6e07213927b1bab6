import type { LogEntry } from '../entry/entry.js';
import { entriesText } from '../failures/loss.js';
import { DeliveryError } from './delivery-error.js';

/**
 * A sink's `ingest` failed with `cause`, and the entries in `kept` are in the destination all the
 * same, or were dropped as at fault. The slot leaves those out when the sender offers them again.
 */
export class PartlyIngested extends Error {
  override readonly name = 'PartlyIngested';

  constructor(
    readonly kept: readonly LogEntry[],
    cause: unknown,
  ) {
    super(`ingest failed after ${kept.length} of its entries`, { cause });
  }
}

/**
 * A sink's `ingest` has delivered all but `count` entries, which were at fault and are counted,
 * reported and marked. No other error makes `writer.ingest` fail as `rejected`.
 */
export class EntriesRefused extends DeliveryError {
  constructor(count: number, cause: unknown) {
    super(`the destination refused ${entriesText(count)} for good`, { kind: 'rejected', cause });
  }
}
