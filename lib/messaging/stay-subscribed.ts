import type { CloudEvent } from '../cloudevents/cloud-event.js';
import { unlessAborted } from './abort.js';
import type { MessageProcessor } from './message-processor.js';
import type { Subscription } from './receiver.js';

/** One period of consuming, from subscribing until the connection is lost or the receiver stops. */
export interface ConsumerSession {
  /** Resolves, with the reason, once no more messages will come. */
  readonly lost: Promise<unknown>;
  /** Waits for running handlers. The broker keeps the messages that were not handled. */
  end(): Promise<void>;
}

/** The steps that `staySubscribed` needs from the client of a broker. */
export interface BrokerConsumer {
  /** Connects to the broker. This can last as long as an outage, so `stop` does not wait for it. */
  connect(): Promise<unknown>;
  /** Subscribes, after `connect`. `stop` waits for it, and then ends the session. */
  consume(): Promise<ConsumerSession>;
  /** Undoes a `connect` that is not followed by `consume`. */
  undoConnect(): Promise<unknown>;
  /** Whether an error means that the broker is unreachable, and not that a setting is wrong. */
  isOutage(error: unknown): boolean;
}

/** How long a broker that does not answer may delay the start of an app. */
const STARTUP_TIMEOUT_MS = 5000;
/** After a session of this length, the backoff starts again from its shortest wait. */
const STABLE_SESSION_MS = 5000;

/**
 * Consumes until `stop`, and subscribes again after each loss. Resolves once it has subscribed or
 * has reported an outage. Rejects if the first attempt fails for another reason.
 */
export function staySubscribed<Message, Event extends CloudEvent>(
  consumer: BrokerConsumer,
  processor: MessageProcessor<Message, Event>,
): Promise<Subscription> {
  const stopping = new AbortController();
  const { signal } = stopping;
  let started = false;
  let failures = 0;
  /** The latest `connect` call, until `consume` follows it. */
  let connecting: Promise<unknown> | undefined;

  return new Promise((resolve, reject) => {
    const ended = run().catch(reject);

    function start(): void {
      started = true;
      resolve({
        async stop() {
          stopping.abort();
          await ended;
          processor.flush();
        },
      });
    }

    function report(error: unknown): void {
      processor.report({ outcome: 'retry', error });
      start();
    }

    async function run(): Promise<void> {
      while (!signal.aborted) {
        try {
          await attempt();
        } catch (error) {
          if (!started && !consumer.isOutage(error)) throw error;
          report(error);
        }
        await processor.pause(++failures, signal);
      }
      const undoConnect = (): Promise<unknown> => consumer.undoConnect().catch(() => undefined);
      void connecting?.then(undoConnect, undoConnect);
    }

    async function attempt(): Promise<void> {
      const reportTimeout = (): void =>
        report(new Error(`no answer within ${STARTUP_TIMEOUT_MS} ms`));
      const timer = started ? undefined : setTimeout(reportTimeout, STARTUP_TIMEOUT_MS);
      connecting = consumer.connect();
      await unlessAborted(connecting, signal).finally(() => clearTimeout(timer));
      if (signal.aborted) return;

      connecting = undefined;
      const session = await consumer.consume();
      const startedAt = performance.now();
      start();
      const error = await unlessAborted(session.lost, signal);
      if (!signal.aborted) report(error);
      if (performance.now() - startedAt > STABLE_SESSION_MS) failures = 0;
      await session.end();
    }
  });
}
