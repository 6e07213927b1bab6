import type { ContentMode } from '../../cloudevents/bindings/binding.js';
import type { HttpMessage } from '../../cloudevents/bindings/http-protocol.js';
import { http, type HttpBinding } from '../../cloudevents/bindings/http.js';
import type { CloudEvent } from '../../cloudevents/cloud-event.js';
import { reasonOf, shown } from '../../cloudevents/validation-error.js';
import type { LogEntry } from '../../core/entry/entry.js';
import type { OneOrMany } from '../../core/routing/filters.js';
import { DeliveryError, type DeliveryErrorKind } from '../../core/sinks/delivery-error.js';
import { excerpt, secretsOf } from '../../delivery/http/excerpt.js';
import { judgeReply, type Outcome } from '../../delivery/http/judge-reply.js';
import type { AnswerVerdicts, HttpAnswer } from '../../delivery/http/options.js';
import type { Answer } from '../../delivery/http/request.js';
import { PartlyRefused } from '../../delivery/partly-refused.js';
import { encodeAll, listOf, type Sender } from '../sender.js';

/** The headers that a `FetchSender` adds to each request, by name. */
export type FetchSenderHeaders = Readonly<Record<string, string>>;

/** Where and how a `FetchSender` posts. */
export interface FetchSenderOptions {
  url: string | URL;
  /** `batch` is one request for all, if the server takes that. Default: the binding's, `binary`. */
  mode?: ContentMode | 'batch';
  /** Default: `http`. */
  binding?: HttpBinding;
  /** Added to each request. A function is called for each `send`, as for a token that expires. */
  headers?: FetchSenderHeaders | (() => FetchSenderHeaders | Promise<FetchSenderHeaders>);
  /** Default: the global `fetch`. */
  fetch?: (url: URL, init: RequestInit) => Promise<Response>;
  /**
   * Decides what an answer of any status means for the events of its request, as the `http`
   * listener's does. Default: by its status, and by the common ways in which JSON reports failure.
   */
  judge?: (
    answer: HttpAnswer,
    events: readonly CloudEvent[],
  ) => AnswerVerdicts | Promise<AnswerVerdicts>;
}

/** The statuses that may be the events' fault. Any other failure is one of the moment or of a setting. */
const KINDS: Readonly<Record<number, DeliveryErrorKind>> = {
  400: 'rejected',
  413: 'too-large',
  422: 'rejected',
};

/** Enough for a collector to name each event of a batch. */
const LONGEST_ANSWER = 1024 * 1024;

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
      throw new TypeError(`mode: ${shown(options.mode)} is not binary, structured or batch`);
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
      const carried = mode === 'batch' ? list : list.slice(first, first + 1);
      const response = await this.#post(message, added, signal);
      const outcomes = await this.#outcomesOf(response, message, carried, added).catch(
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
    throw Object.assign(new PartlyRefused(refusals), { message });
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

  /** What became of each event of a request. Throws for a failure of the request as a whole. */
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
    const mayReport = ok && !isReplyEvent && /json/i.test(headers['content-type'] ?? '');
    const reply = {
      status,
      headers,
      ...(judge || mayReport ? await read(response) : await discard(response)),
      origin: this.#url.origin,
      excerpt: (text: string) => text && excerpt(text, secretsOf(this.#url, added)),
    };
    const sent = {
      entries: events.map(placeholderOf),
      get sample() {
        return String(message.body ?? '');
      },
    };
    const byStatus = ok ? 'written' : (KINDS[status] ?? 'retry');
    return judgeReply(
      reply,
      sent,
      async (answer) => (await judge?.(answer, events)) ?? (mayReport ? undefined : byStatus),
    );
  }
}

/** The rules for answers are written for log entries, of which they read only the ids. */
function placeholderOf({ id }: CloudEvent): LogEntry {
  return { id, time: 0, level: 'info', message: '', categories: [] };
}

type Content = Pick<Answer, 'body' | 'lack'>;

async function read({ body }: Response): Promise<Content> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  let lack: Answer['lack'];
  try {
    for await (const chunk of (body ?? []) as AsyncIterable<Uint8Array>) {
      chunks.push(chunk);
      if ((size += chunk.length) > LONGEST_ANSWER) {
        lack = 'too long';
        break;
      }
    }
  } catch {
    lack ??= 'cut off';
  }
  return { body: Buffer.concat(chunks).toString('utf8', 0, LONGEST_ANSWER), lack };
}

async function discard({ body }: Response): Promise<Content> {
  await body?.cancel().catch(() => undefined);
  return { body: '', lack: undefined };
}
