import type { CloudEvent } from '../cloudevents/cloud-event.js';
import { reasonOf } from '../cloudevents/validation-error.js';
import type { LogEntry } from '../core/entry/entry.js';
import { MAX_NESTING } from '../core/entry/nesting.js';
import { DeliveryError, isDeliveryError } from '../core/sinks/delivery-error.js';
import type { LogWriter } from '../core/writer/log-writer.js';
import { eventToEntry } from './entry-event.js';
import { FailureSummary } from './failure-report.js';
import { requireMethod } from './option-checks.js';
import type { Receiver, Subscription } from './receiver.js';

/** The options of a `Distributor`. */
export interface DistributorOptions {
  /** Supplies the events, such as an `AmqpReceiver`. */
  receiver: Receiver;
  /** Gets an entry for each event. The distributor does not close it. */
  writer: LogWriter;
}

/** An entry that is not yet delivered, with the functions that settle its handler's promise. */
interface PendingEntry {
  readonly entry: LogEntry;
  readonly resolve: () => void;
  readonly reject: (error: unknown) => void;
}

/** Two full batches: one being written while the next arrives. */
const CONCURRENCY = 1000;
const MAX_BATCH_ENTRIES = 500;

/**
 * Passes a receiver's events to a writer as entries. Each event is acknowledged once its entry is
 * delivered. As a Nest provider, it starts with the app and stops before the writer closes.
 *
 * @example
 * const receiver = new AmqpReceiver({ connection, queue: 'logs' });
 * await new Distributor({ receiver, writer }).start();
 */
export class Distributor {
  readonly #receiver: Receiver;
  readonly #writer: LogWriter;
  readonly #failures = new FailureSummary(
    (what, error) => this.#writer.pipeline.report(`distributor: ${what}`, error),
    (what, error) => this.#writer.pipeline.reportCount(`distributor: ${what}`, error),
  );
  #subscription: Promise<Subscription> | undefined;
  #pending: PendingEntry[] = [];

  constructor({ receiver, writer }: DistributorOptions) {
    requireMethod('receiver', receiver, 'receive', 'a Receiver, such as an AmqpReceiver');
    requireMethod('writer', writer, 'ingest', 'a LogWriter');
    this.#receiver = receiver;
    this.#writer = writer;
  }

  /** Resolves once the receiver has subscribed, or has reported that its broker is out of reach. */
  async start(): Promise<void> {
    const subscription = (this.#subscription ??= this.#receiver.receive(
      (event) => this.#handle(event),
      {
        concurrency: CONCURRENCY,
        // A service with a high `limits.depth` writes entries deeper than a binding's default.
        maxDepth: MAX_NESTING,
        onError: (failure) => this.#failures.add(failure),
      },
    ));
    try {
      await subscription;
    } catch (error) {
      if (this.#subscription === subscription) this.#subscription = undefined;
      throw error;
    }
  }

  /** Waits for the events that are being handled. The broker keeps the others. */
  async stop(): Promise<void> {
    const starting = this.#subscription;
    const subscription = await starting?.catch(() => undefined);
    await subscription?.stop();
    this.#failures.flush();
    if (this.#subscription === starting) this.#subscription = undefined;
  }

  onApplicationBootstrap(): Promise<void> {
    return this.start();
  }

  /** This is Nest's first shutdown hook, so the database and the broker are still connected. */
  onModuleDestroy(): Promise<void> {
    return this.stop();
  }

  /** The events of one turn of the event loop go to the writer together. */
  #handle(event: CloudEvent): Promise<void> {
    let entry: LogEntry;
    try {
      entry = eventToEntry(event);
    } catch (cause) {
      throw new DeliveryError(reasonOf(cause), { kind: 'rejected', cause });
    }
    return new Promise((resolve, reject) => {
      const count = this.#pending.push({ entry, resolve, reject });
      if (count === 1) setImmediate(() => this.#ingestPending());
      else if (count === MAX_BATCH_ENTRIES) this.#ingestPending();
    });
  }

  #ingestPending(): void {
    if (this.#pending.length > 0) void this.#ingest(this.#pending.splice(0));
  }

  async #ingest(batch: readonly PendingEntry[]): Promise<void> {
    try {
      await this.#writer.ingest(batch.map(({ entry }) => entry));
    } catch (error) {
      const kind = isDeliveryError(error) ? error.kind : 'retry';
      if (kind === 'too-large' && batch.length > 1) {
        const half = Math.ceil(batch.length / 2);
        await this.#ingest(batch.slice(0, half));
        return this.#ingest(batch.slice(half));
      }
      // After `rejected`, the other entries are delivered, and the listener has counted and
      // reported the refused ones. A retry of the batch would be refused in the same way every
      // time.
      if (kind !== 'rejected') return batch.forEach(({ reject }) => reject(error));
    }
    for (const { resolve } of batch) resolve();
  }
}
