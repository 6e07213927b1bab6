import type { ReceivedKafkaMessage } from '../../cloudevents/bindings/kafka.js';
import type { CloudEvent } from '../../cloudevents/cloud-event.js';
import { sharedAbortController } from '../abort.js';
import type { MessageProcessor } from '../message-processor.js';

/** A record as kafkajs delivers it. */
export interface KafkaRecord extends ReceivedKafkaMessage {
  key: Buffer | null;
  value: Buffer | null;
  headers?: Record<string, Buffer | string | (Buffer | string)[] | undefined>;
  offset: string;
}

/** The argument of kafkajs's `eachBatch`: the records of one fetch from one partition. */
export interface KafkaBatchPayload {
  batch: { topic?: string; partition?: number; messages: KafkaRecord[] };
  resolveOffset(offset: string): void;
  heartbeat(): Promise<void>;
  isRunning(): boolean;
  isStale(): boolean;
}

/** kafkajs sends a heartbeat only when one is due, so asking often costs nothing. */
const HEARTBEAT_MS = 500;

/** Handles fetched records. An offset is resolved only once all earlier records are settled. */
export class BatchHandler<Event extends CloudEvent> {
  readonly #ending = sharedAbortController();
  /**
   * For each partition, the settled offsets that follow an unsettled one. Each set holds at most
   * `concurrency` offsets.
   */
  readonly #settledAhead = new Map<string, Set<string>>();

  constructor(private readonly processor: MessageProcessor<KafkaRecord, Event>) {}

  /** Stops retrying. Handlers that are running still finish. */
  end(): void {
    this.#ending.abort();
  }

  async handle(payload: KafkaBatchPayload): Promise<void> {
    const { topic, partition, messages } = payload.batch;
    const { concurrency, maxBlockingMs } = this.processor;
    const key = `${partition} ${topic}`;
    const ending = this.#ending.signal;
    let abort = sharedAbortController();
    let groupStartedAt = performance.now();
    let heartbeatError: Error | undefined;
    const interrupt = (): void => abort.abort();
    const shouldStop = (): boolean =>
      ending.aborted || heartbeatError !== undefined || !payload.isRunning() || payload.isStale();
    ending.addEventListener('abort', interrupt);
    const timer = setInterval(() => {
      // Nothing is fetched until this call returns. But a delivery queue drops a refused entry only
      // after a later one is accepted. So a record that keeps failing is interrupted, and then
      // fetched again with the later records.
      if (shouldStop() || performance.now() - groupStartedAt > maxBlockingMs) interrupt();
      if (!payload.isRunning()) return;
      // Without heartbeats, the consumer would lose its partitions during a slow handler or outage.
      payload.heartbeat().catch((error: Error) => {
        heartbeatError ??= error;
        interrupt();
      });
    }, HEARTBEAT_MS);

    try {
      for (let from = 0; from < messages.length && !shouldStop(); from += concurrency) {
        if (abort.signal.aborted) abort = sharedAbortController();
        groupStartedAt = performance.now();
        const group = messages.slice(from, from + concurrency);
        if (!(await this.#handleGroup(group, key, payload, abort.signal))) break;
      }
    } finally {
      clearInterval(timer);
      ending.removeEventListener('abort', interrupt);
    }
    // kafkajs rejoins the group when it gets its own error back.
    if (heartbeatError) throw heartbeatError;
  }

  /** Returns whether all records of the group were settled. */
  async #handleGroup(
    group: readonly KafkaRecord[],
    key: string,
    payload: KafkaBatchPayload,
    signal: AbortSignal,
  ): Promise<boolean> {
    const ahead = this.#settledAhead.get(key);
    const outcomes = await Promise.all(
      group.map((each) =>
        ahead?.has(each.offset) ? Promise.resolve('done') : this.processor.process(each, signal),
      ),
    );
    const unsettled = outcomes.indexOf('interrupted');
    const last = group[(unsettled < 0 ? group.length : unsettled) - 1];
    if (last) payload.resolveOffset(last.offset);
    if (unsettled < 0) {
      this.#settledAhead.delete(key);
      return true;
    }
    const settled = group.filter((_, at) => at > unsettled && outcomes[at] !== 'interrupted');
    this.#settledAhead.set(key, new Set(settled.map(({ offset }) => offset)));
    return false;
  }
}
