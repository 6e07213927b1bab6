import type { CloudEvent } from '../cloudevents/cloud-event.js';
import { reasonOf } from '../cloudevents/validation-error.js';
import type { LogEntry } from '../core/entry/entry.js';
import { MAX_NESTING } from '../core/entry/nesting.js';
import { DeliveryError, isDeliveryError } from '../core/sinks/delivery-error.js';
import type { LogWriter } from '../core/writer/log-writer.js';
import { eventToEntry } from './entry-event.js';
import { FailureSummary } from './failure-report.js';
import type { Receiver, Subscription } from './receiver.js';
import { requireMethod } from './settings.js';

/** What a `Distributor` joins. */
export interface DistributorOptions {
  receiver: Receiver;
  writer: LogWriter;
}

/** An entry on its way to the writer, and the promise that its handler waits on. */
interface Waiting {
  readonly entry: LogEntry;
  readonly resolve: () => void;
  readonly reject: (error: unknown) => void;
}

/** Two full batches: one being written while the next arrives. */
const CONCURRENCY = 1000;
const MOST_IN_BATCH = 500;

/**
 * Feeds a receiver's events to a writer, and has each acknowledged once it is delivered. As a Nest
 * provider it starts with the app, and stops before the writer closes.
 */
export class Distributor {
  readonly #receiver: Receiver;
  readonly #writer: LogWriter;
  readonly #failures = new FailureSummary(
    (what, error) => this.#writer.pipeline.report(`distributor: ${what}`, error),
    (what, error) => this.#writer.pipeline.reportCount(`distributor: ${what}`, error),
  );
  #subscription: Promise<Subscription> | undefined;
  #gathered: Waiting[] = [];

  constructor({ receiver, writer }: DistributorOptions) {
    requireMethod('receiver', receiver, 'receive', 'a Receiver, such as an AmqpReceiver');
    requireMethod('writer', writer, 'ingest', 'a LogWriter');
    this.#receiver = receiver;
    this.#writer = writer;
  }

  /** Resolves once the receiver has subscribed, or has reported that its broker is out of reach. */
  async start(): Promise<void> {
    const subscription = (this.#subscription ??= this.#receiver.receive(
      (event) => this.#take(event),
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

  /** Finishes the events in hand. The rest stay with the broker. */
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

  /** The first of Nest's shutdown hooks, so the database and the broker are still there. */
  onModuleDestroy(): Promise<void> {
    return this.stop();
  }

  /** The events of one turn of the event loop go to the writer together. */
  #take(event: CloudEvent): Promise<void> {
    let entry: LogEntry;
    try {
      entry = eventToEntry(event);
    } catch (cause) {
      throw new DeliveryError(reasonOf(cause), { kind: 'rejected', cause });
    }
    return new Promise((resolve, reject) => {
      const count = this.#gathered.push({ entry, resolve, reject });
      if (count === 1) setImmediate(() => this.#dispatch());
      else if (count === MOST_IN_BATCH) this.#dispatch();
    });
  }

  #dispatch(): void {
    if (this.#gathered.length > 0) void this.#ingest(this.#gathered.splice(0));
  }

  async #ingest(batch: readonly Waiting[]): Promise<void> {
    try {
      await this.#writer.ingest(batch.map(({ entry }) => entry));
    } catch (error) {
      const kind = isDeliveryError(error) ? error.kind : 'retry';
      if (kind === 'too-large' && batch.length > 1) {
        const half = Math.ceil(batch.length / 2);
        await this.#ingest(batch.slice(0, half));
        return this.#ingest(batch.slice(half));
      }
      // After `rejected` the rest is delivered, and the listener has counted and reported what its
      // destination refused. Asking for the batch again would only bring the same answer for ever.
      if (kind !== 'rejected') return batch.forEach(({ reject }) => reject(error));
    }
    for (const { resolve } of batch) resolve();
  }
}
