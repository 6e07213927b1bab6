import type { ReceivedKafkaMessage } from '../../cloudevents/bindings/kafka.js';
import type { CloudEvent } from '../../cloudevents/cloud-event.js';
import { type Processor, sharedAbort } from '../processor.js';

/** A record as kafkajs delivers it. */
export interface KafkaRecord extends ReceivedKafkaMessage {
  key: Buffer | null;
  value: Buffer | null;
  headers?: Record<string, Buffer | string | (Buffer | string)[] | undefined>;
  offset: string;
}

/** The records that one fetch brought from one partition. */
export interface KafkaBatchPayload {
  batch: { topic?: string; partition?: number; messages: KafkaRecord[] };
  resolveOffset(offset: string): void;
  heartbeat(): Promise<void>;
  isRunning(): boolean;
  isStale(): boolean;
}

/** kafkajs sends a heartbeat only when one is due, so asking often costs nothing. */
const HEARTBEAT_MS = 500;

/** Handles what a consumer fetches. An offset is resolved only once all before it are settled too. */
export class BatchHandler<Event extends CloudEvent> {
  readonly #ending = sharedAbort();
  /** By partition, the offsets that were settled behind one that was not. At most a group each. */
  readonly #ahead = new Map<string, Set<string>>();

  constructor(private readonly processor: Processor<KafkaRecord, Event>) {}

  /** Gives up the retries. Handlers that are running finish. */
  end(): void {
    this.#ending.abort();
  }

  async handle(fetched: KafkaBatchPayload): Promise<void> {
    const { topic, partition, messages } = fetched.batch;
    const { concurrency, longestHoldMs } = this.processor;
    const key = `${partition} ${topic}`;
    const ending = this.#ending.signal;
    let abort = sharedAbort();
    let since = performance.now();
    let rebalance: Error | undefined;
    const interrupt = (): void => abort.abort();
    const isOver = (): boolean =>
      ending.aborted || rebalance !== undefined || !fetched.isRunning() || fetched.isStale();
    ending.addEventListener('abort', interrupt);
    const timer = setInterval(() => {
      // Nothing is fetched until this call returns. A delivery queue drops an entry that is refused
      // only once a later one is taken, so a record that keeps failing is fetched again with them.
      if (isOver() || performance.now() - since > longestHoldMs) interrupt();
      if (!fetched.isRunning()) return;
      // Without heartbeats, a slow handler or a long outage would cost the consumer its partitions.
      fetched.heartbeat().catch((error: Error) => {
        rebalance ??= error;
        interrupt();
      });
    }, HEARTBEAT_MS);

    try {
      for (let from = 0; from < messages.length && !isOver(); from += concurrency) {
        if (abort.signal.aborted) abort = sharedAbort();
        since = performance.now();
        const group = messages.slice(from, from + concurrency);
        if (!(await this.#handleGroup(group, key, fetched, abort.signal))) break;
      }
    } finally {
      clearInterval(timer);
      ending.removeEventListener('abort', interrupt);
    }
    // kafkajs rejoins the group when it gets its own error back.
    if (rebalance) throw rebalance;
  }

  /** Tells whether all were settled. */
  async #handleGroup(
    group: readonly KafkaRecord[],
    key: string,
    fetched: KafkaBatchPayload,
    signal: AbortSignal,
  ): Promise<boolean> {
    const ahead = this.#ahead.get(key);
    const outcomes = await Promise.all(
      group.map((each) =>
        ahead?.has(each.offset) ? Promise.resolve('done') : this.processor.process(each, signal),
      ),
    );
    const unsettled = outcomes.indexOf('interrupted');
    const last = group[(unsettled < 0 ? group.length : unsettled) - 1];
    if (last) fetched.resolveOffset(last.offset);
    if (unsettled < 0) {
      this.#ahead.delete(key);
      return true;
    }
    const settled = group.filter((_, at) => at > unsettled && outcomes[at] !== 'interrupted');
    this.#ahead.set(key, new Set(settled.map(({ offset }) => offset)));
    return false;
  }
}
