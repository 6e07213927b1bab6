import type { ContentMode } from '../../cloudevents/bindings/binding.js';
import type { HttpMessage } from '../../cloudevents/bindings/http-protocol.js';
import { http, type HttpBinding } from '../../cloudevents/bindings/http.js';
import type { CloudEvent } from '../../cloudevents/cloud-event.js';
import { describeValue, reasonOf } from '../../cloudevents/validation-error.js';
import type { LogEntry } from '../../core/entry/entry.js';
import type { OneOrMany } from '../../core/routing/filters.js';
import { DeliveryError, type DeliveryErrorKind } from '../../core/sinks/delivery-error.js';
import { excerpt, secretsOf } from '../../delivery/http/excerpt.js';
import { judgeAnswer, type Outcome } from '../../delivery/http/judge-answer.js';
import type { AnswerVerdicts, HttpAnswer } from '../../delivery/http/options.js';
import type { RawAnswer } from '../../delivery/http/request.js';
import { PartlyRefusedError } from '../../delivery/partly-refused.js';
import { encodeAll, listOf, type Sender } from '../sender.js';

/** The headers that a `FetchSender` adds to each request, by name. */
export type FetchSenderHeaders = Readonly<Record<string, string>>;

/** Where and how a `FetchSender` posts. */
export interface FetchSenderOptions {
  /** An HTTP or HTTPS URL. Put credentials in `headers`, not here. */
  url: string | URL;
  /**
   * `batch` sends all events in one request, if the server accepts batches. The other modes send
   * one request for each event. Default: the binding's mode, which is `binary` for `http`.
   */
  mode?: ContentMode | 'batch';
  /** Encodes the events. Default: `http`. */
  binding?: HttpBinding;
  /** Added to each request. A function is called for each `send`, so it can renew a token. */
  headers?: FetchSenderHeaders | (() => FetchSenderHeaders | Promise<FetchSenderHeaders>);
  /** Default: the global `fetch`. */
  fetch?: (url: URL, init: RequestInit) => Promise<Response>;
  /**
   * Decides what an answer of any status means for the events of its request, like the `judge` of
   * the `http` listener. By default the status decides, and a JSON body is checked for the common
   * ways to report a failure.
   */
  judge?: (
    answer: HttpAnswer,
    events: readonly CloudEvent[],
  ) => AnswerVerdicts | Promise<AnswerVerdicts>;
}

/** Statuses that the events may have caused. Any other is temporary or due to a wrong setting. */
const ERROR_KIND_BY_STATUS: Readonly<Record<number, DeliveryErrorKind>> = {
  400: 'rejected',
  413: 'too-large',
  422: 'rejected',
};

/** Enough for a collector to name each event of a batch. */
const MAX_RESPONSE_BYTES = 1024 * 1024;

/** Posts events to a URL, in order. A 2xx status confirms them, unless its body says otherwise. */
export class FetchSender implements Sender {
  readonly destination: string;
  readonly #options: FetchSenderOptions;
  readonly #url: URL;

  constructor(options: FetchSenderOptions) {
    const url = URL.canParse(String(options.url)) ? new URL(options.url) : undefined;
    if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password) {
      throw new TypeError('url: must be an http or https URL, with any credentials in headers');
    }
    if (![undefined, 'binary', 'structured', 'batch'].includes(options.mode)) {
      throw new TypeError(
        `mode: ${describeValue(options.mode)} is not binary, structured or batch`,
      );
    }
    this.destination = url.origin + url.pathname;
    this.#options = options;
    this.#url = url;
  }

  async send(events: OneOrMany<CloudEvent>, signal?: AbortSignal): Promise<void> {
    const { binding = http, mode, headers } = this.#options;
    const list = listOf(events);
    if (list.length === 0) return;
    const messages =
      mode === 'batch' ? [binding.encodeBatch(list)] : await encodeAll(list, binding, { mode });
    const added = (typeof headers === 'function' ? await headers() : headers) ?? {};
    const refusals = new Map<number, Error>();
    for (const [first, message] of messages.entries()) {
      const eventsInRequest = mode === 'batch' ? list : list.slice(first, first + 1);
      const response = await this.#post(message, added, signal);
      const outcomes = await this.#outcomesOf(response, message, eventsInRequest, added).catch(
        (error: unknown) => {
          signal?.throwIfAborted();
          throw error;
        },
      );
      for (const [index, outcome] of outcomes.entries()) {
        if (outcome?.kind === 'retry') throw outcome;
        if (outcome) refusals.set(first + index, outcome);
      }
    }
    const [example] = refusals.values();
    if (example === undefined) return;
    const message = `${this.#url.origin} refused ${refusals.size} of ${list.length} events: ${example.message}`;
    throw Object.assign(new PartlyRefusedError(refusals), { message });
  }

  /** Errors name only the origin, since a path or a query may hold a secret. */
  async #post(
    message: HttpMessage,
    added: FetchSenderHeaders,
    signal?: AbortSignal,
  ): Promise<Response> {
    const { fetch: send = fetch } = this.#options;
    const { origin } = this.#url;
    const headers = new Headers(message.headers);
    for (const [name, value] of Object.entries(added)) headers.set(name, value);
    try {
      // A followed redirect may turn the POST into a GET, whose 200 would confirm nothing.
      const init = { method: 'POST', redirect: 'manual', headers, signal } as const;
      return await send(this.#url, { ...init, body: message.body });
    } catch (error) {
      signal?.throwIfAborted();
      const reason = reasonOf((error as Error | undefined)?.cause ?? error);
      throw new DeliveryError(`the request to ${origin} failed: ${reason}`, { cause: error });
    }
  }

  /** Returns the outcome of each event of a request. Throws if the whole request failed. */
  async #outcomesOf(
    response: Response,
    message: HttpMessage,
    events: readonly CloudEvent[],
    added: FetchSenderHeaders,
  ): Promise<Outcome[]> {
    const { judge } = this.#options;
    const { ok, status } = response;
    const headers = Object.fromEntries(response.headers);
    // A consumer may reply with an event of its own, whose data says nothing of this delivery.
    const isReplyEvent =
      'ce-specversion' in headers || /cloudevents/i.test(headers['content-type'] ?? '');
    const mayReportFailure = ok && !isReplyEvent && /json/i.test(headers['content-type'] ?? '');
    const reply = {
      status,
      headers,
      ...(judge || mayReportFailure ? await readBody(response) : await discardBody(response)),
      origin: this.#url.origin,
      excerpt: (text: string) => text && excerpt(text, secretsOf(this.#url, added)),
    };
    const sent = {
      entries: events.map(placeholderEntry),
      get sample() {
        return String(message.body ?? '');
      },
    };
    const byStatus = ok ? 'written' : (ERROR_KIND_BY_STATUS[status] ?? 'retry');
    return judgeAnswer(
      reply,
      sent,
      async (answer) =>
        (await judge?.(answer, events)) ?? (mayReportFailure ? undefined : byStatus),
    );
  }
}

/** `judgeAnswer` takes log entries, but reads only their ids. */
function placeholderEntry({ id }: CloudEvent): LogEntry {
  return { id, time: 0, level: 'info', message: '', categories: [] };
}

type ResponseBody = Pick<RawAnswer, 'body' | 'incomplete'>;

async function readBody({ body }: Response): Promise<ResponseBody> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  let incomplete: RawAnswer['incomplete'];
  try {
    for await (const chunk of (body ?? []) as AsyncIterable<Uint8Array>) {
      chunks.push(chunk);
      if ((size += chunk.length) > MAX_RESPONSE_BYTES) {
        incomplete = 'too long';
        break;
      }
    }
  } catch {
    incomplete ??= 'cut off';
  }
  return { body: Buffer.concat(chunks).toString('utf8', 0, MAX_RESPONSE_BYTES), incomplete };
}

async function discardBody({ body }: Response): Promise<ResponseBody> {
  await body?.cancel().catch(() => undefined);
  return { body: '', incomplete: undefined };
}
