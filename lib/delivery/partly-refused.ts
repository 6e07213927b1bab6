import { DeliveryError } from '../core/sinks/delivery-error.js';
import type { Refusals } from './queue/backlog.js';

/** Thrown by a built-in listener whose destination took a batch but for the entries that it names. */
export class PartlyRefused extends DeliveryError {
  constructor(readonly refusals: Refusals) {
    super('the destination refused a part of the batch', { kind: 'rejected' });
  }

  /** Itself, or a plain refusal if it names all `count` entries and so proves nothing about any. */
  outOf(count: number): DeliveryError {
    if (this.refusals.size < count) return this;
    const [cause] = this.refusals.values();
    const message = cause instanceof Error ? cause.message : this.message;
    return new DeliveryError(message, { kind: 'rejected', cause });
  }
}
