import { http, type HttpBinding, type HttpSource } from '../../cloudevents/bindings/http.js';
import type { CloudEvent } from '../../cloudevents/cloud-event.js';
import { CloudEventValidationError } from '../../cloudevents/validation-error.js';
import { failureReporter } from '../failure-report.js';
import { isRefusal } from '../message-processor.js';
import { concurrencyOf } from '../option-checks.js';
import type {
  EventHandler,
  ReceiveFailure,
  ReceiveOptions,
  Receiver,
  ReceiverOptions,
  Subscription,
} from '../receiver.js';

/** How a `FetchReceiver` reads requests. */
export interface FetchReceiverOptions<Event extends CloudEvent = CloudEvent> extends Pick<
  ReceiverOptions<HttpSource, Event>,
  'kind' | 'concurrency' | 'maxDepth' | 'onError'
> {
  /** Decodes the requests. Default: `http`. */
  binding?: HttpBinding;
}

interface ActiveHandler<Event extends CloudEvent> {
  readonly handler: EventHandler<Event>;
  readonly concurrency: number;
  readonly binding: HttpBinding;
  readonly report: (failure: ReceiveFailure<HttpSource>) => void;
}

/**
 * Receives events from HTTP requests. The response acknowledges them, and the sender retries.
 *
 * @example
 * const receiver = new FetchReceiver();
 * await receiver.receive((event) => console.log(event.type));
 * const response = await receiver.fetch(request);
 */
export class FetchReceiver<Event extends CloudEvent = CloudEvent> implements Receiver<Event> {
  readonly #running = new Set<Promise<Response>>();
  #active: ActiveHandler<Event> | undefined;

  constructor(private readonly options: FetchReceiverOptions<Event> = {}) {}

  receive(handler: EventHandler<Event>, suggested: ReceiveOptions = {}): Promise<Subscription> {
    return new Promise((resolve) => {
      if (this.#active) throw new Error('This receiver has a handler already; stop that one first');
      const concurrency = concurrencyOf(this.options, suggested);
      const { maxDepth = suggested.maxDepth, binding = http.with({ maxDepth }) } = this.options;
      const { report, flush } = failureReporter(this.options, suggested);
      const active = { handler, concurrency, binding, report };
      this.#active = active;
      resolve({
        stop: async () => {
          if (this.#active === active) this.#active = undefined;
          await Promise.all(this.#running);
          flush();
        },
      });
    });
  }

  /**
   * Answers a request: 204 once all of its events are handled, 400, 413 or 422 if sending them
   * again cannot help, and 503 if it can. You can pass this function to a server without binding
   * it.
   */
  readonly fetch = async (request: HttpSource): Promise<Response> => {
    if (!this.#active) return new Response(null, { status: 503 });
    const answer = this.#respond(request, this.#active);
    this.#running.add(answer);
    return answer.finally(() => this.#running.delete(answer));
  };

  async #respond(message: HttpSource, active: ActiveHandler<Event>): Promise<Response> {
    const { kind } = this.options;
    let events: Event[] | undefined;
    try {
      const received = await active.binding.receive(message);
      events = kind ? received.map((event) => kind.from(event)) : (received as Event[]);
      for (let from = 0; from < events.length; from += active.concurrency) {
        await handleAll(events.slice(from, from + active.concurrency), active.handler);
      }
      return new Response(null, { status: 204 });
    } catch (error) {
      const isInvalid = !events && error instanceof CloudEventValidationError;
      active.report({
        outcome: isInvalid || isRefusal(error) ? 'set-aside' : 'retry',
        error,
        message,
      });
      // The sender must not see the handler's error.
      if (!isInvalid) return new Response(null, { status: isRefusal(error) ? 422 : 503 });
      const status = error.overLimit ? 413 : 400;
      return Response.json({ faults: error.faults.slice(0, 100) }, { status });
    }
  }
}

/** Waits for every handler. If several fail, an error that can be retried is thrown first. */
async function handleAll<Event extends CloudEvent>(
  events: readonly Event[],
  handler: EventHandler<Event>,
): Promise<void> {
  const results = await Promise.allSettled(events.map(async (event) => await handler(event)));
  const failed = results.filter((result) => result.status === 'rejected');
  const worst = failed.find(({ reason }) => !isRefusal(reason)) ?? failed[0];
  if (worst) throw worst.reason;
}
