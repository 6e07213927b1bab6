import type { LogEntry } from '../entry/entry.js';
import { entriesText } from '../failures/loss.js';
import { DeliveryError } from './delivery-error.js';

/**
 * A sink's `ingest` failed with `cause`, but the entries in `kept` reached the destination or were
 * dropped as invalid. The slot skips those when the sender retries.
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
 * A sink's `ingest` delivered all but `count` entries. Those were invalid, and are counted,
 * reported and covered by a gap marker. No other error makes `writer.ingest` fail as `rejected`.
 */
export class EntriesRefused extends DeliveryError {
  constructor(count: number, cause: unknown) {
    super(`the destination refused ${entriesText(count)} for good`, { kind: 'rejected', cause });
  }
}
