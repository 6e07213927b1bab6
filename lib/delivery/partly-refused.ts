import { DeliveryError } from '../core/sinks/delivery-error.js';
import type { Refusals } from './queue/backlog.js';

/** Thrown by a built-in listener whose destination accepted a batch except for the named entries. */
export class PartlyRefusedError extends DeliveryError {
  constructor(readonly refusals: Refusals) {
    super('the destination refused a part of the batch', { kind: 'rejected' });
  }

  /**
   * Returns this error, or a plain refusal if it names all `count` entries of the batch. An answer
   * that refuses everything proves nothing about any one entry.
   */
  forBatchOf(count: number): DeliveryError {
    if (this.refusals.size < count) return this;
    const [cause] = this.refusals.values();
    const message = cause instanceof Error ? cause.message : this.message;
    return new DeliveryError(message, { kind: 'rejected', cause });
  }
}
