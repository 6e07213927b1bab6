import type { IncomingHttpHeaders } from 'node:http';
import { http as httpBinding } from '../cloudevents/bindings/http.js';
import type { LogEntry } from '../core/entry/entry.js';
import { isDeliveryError } from '../core/sinks/delivery-error.js';
import type { Report } from '../core/sinks/sink.js';
import type { LogWriter } from '../core/writer/log-writer.js';
import { type HttpContext, HttpError, sendError, sendJson } from '../serving/http-context.js';
import { readBody } from '../serving/read-body.js';
import { readBatch } from './batch.js';
import type { CollectorContext } from './collector-options.js';
import type { CollectorSettings } from './collector-settings.js';
import { Deduplicator } from './deduplicator.js';
import { eventRecords } from './event-records.js';
import { ParseBudget } from './parse-budget.js';
import { RateLimiter } from './rate-limiter.js';
import { type BodyRecord, jsonRecords, lineRecords } from './records.js';

/** The body of a collector's 200. */
export interface CollectorAnswer {
  /** Lines that need not be sent again: ingested now or before, or left out by `translate`. */
  readonly accepted: number;
  /** Lines that are not entries, counted from 1. */
  readonly rejected: readonly { readonly line: number; readonly reason: string }[];
}

/** The total size of all open requests' bodies is limited to this many times `maxBodySize`. */
const MAX_BODIES_HELD = 16;

function retryAfter(waitMs: number): { 'retry-after': string } {
  return { 'retry-after': String(Math.max(Math.ceil(waitMs / 1000), 1)) };
}

function unavailable(message: string, waitMs = 0): HttpError {
  return new HttpError(503, message, retryAfter(waitMs));
}

function shuttingDown(): HttpError {
  return unavailable('The collector is shutting down; send the entries again');
}

/** A closing server waits for its connections, and a busy sender would keep one open for ever. */
function endConnectionAfter({ outgoing }: HttpContext): void {
  if (!outgoing.headersSent) outgoing.setHeader('connection', 'close');
}

/** The cause is not sent, since it may name hosts and tables that a sender should not know. */
function refusalFor(error: unknown): HttpError {
  const failure = isDeliveryError(error) ? error : undefined;
  if (failure?.kind === 'too-large') return new HttpError(413, 'Send smaller batches');
  if (failure?.kind === 'rejected') {
    return new HttpError(422, 'A destination refused some of the entries for good');
  }
  return unavailable('The entries could not be stored; send them again', failure?.retryAfterMs);
}

/**
 * Returns what the `translate`, `enrich` and `rateLimit.sender` options get to know of a request.
 */
export function contextOf({ request, incoming }: HttpContext): CollectorContext {
  const address = (request as { ip?: string }).ip ?? incoming.socket.remoteAddress;
  return { request, headers: incoming.headers, address };
}

/** Reads the batches of authorised senders, and passes their entries to a writer. */
export class Collector {
  private readonly deduplicator: Deduplicator;
  private readonly limiter: RateLimiter | undefined;
  private heldBytes = 0;
  /** The requests that have no response yet, each with the controller that aborts it. */
  private readonly open = new Map<HttpContext, AbortController>();
  private isClosing = false;

  constructor(
    private readonly writer: LogWriter,
    private readonly settings: CollectorSettings,
    private readonly report: Report,
  ) {
    const { remember, rateLimit } = settings;
    this.deduplicator = new Deduplicator(remember);
    this.limiter = rateLimit && new RateLimiter(rateLimit.requests, rateLimit.per);
  }

  /** Responds with the result for each line, or throws an `HttpError`. */
  async receive(http: HttpContext): Promise<void> {
    const { maxBodySize, rateLimit, timeout } = this.settings;
    this.refuseIfClosing(http);
    const context = contextOf(http);
    const waitMs = this.limiter?.take(String(rateLimit?.sender(context))) ?? 0;
    if (waitMs > 0) throw new HttpError(429, 'Too many requests', retryAfter(waitMs));
    const recordsOf = bodyFormat(context.headers);

    // `ingest` cannot be cancelled. It continues after a timeout, and its ids stay in flight.
    const deadline = new AbortController();
    const timer = setTimeout(() => {
      const timedOut = unavailable('The request took too long; send it again');
      sendError(http, timedOut);
      deadline.abort(timedOut);
    }, timeout).unref();
    const { signal } = deadline;
    this.open.set(http, deadline);
    let held = 0;
    const onBytes = (count: number): void => {
      held += count;
      this.heldBytes += count;
      if (this.heldBytes > MAX_BODIES_HELD * maxBodySize)
        throw unavailable('The collector is busy');
    };

    try {
      const body = await readBody(http.incoming, { maxSize: maxBodySize, signal, onBytes });
      const records = recordsOf(body, new ParseBudget(maxBodySize));
      const { entries, rejected } = await readBatch(records, this.settings, context, this.report);
      await this.deduplicator.ingestNew(entries, (fresh) => this.ingest(fresh), signal);
      const [first] = rejected;
      if (first) {
        const from = context.address ?? 'a sender';
        this.report('rejected malformed lines', `line ${first.line} from ${from}: ${first.reason}`);
      }
      const answer: CollectorAnswer = { accepted: records.length - rejected.length, rejected };
      sendJson(http, 200, answer);
    } finally {
      clearTimeout(timer);
      this.open.delete(http);
      this.heldBytes -= held;
    }
  }

  /**
   * Stops accepting batches. One that has fully arrived is still ingested and answered. One that is
   * still arriving is refused, so that a slow sender does not delay the app's shutdown.
   */
  close(): void {
    this.isClosing = true;
    for (const [http, deadline] of this.open) {
      endConnectionAfter(http);
      if (!http.incoming.complete) deadline.abort(shuttingDown());
    }
  }

  /** Throws a 503 once `close` has been called. */
  refuseIfClosing(http: HttpContext): void {
    if (!this.isClosing) return;
    endConnectionAfter(http);
    throw shuttingDown();
  }

  private async ingest(entries: LogEntry[]): Promise<void> {
    try {
      await this.writer.ingest(entries);
    } catch (error) {
      this.report('could not store a batch', error);
      throw refusalFor(error);
    }
  }
}

const JSON_LINES_TYPE = /^application\/(?:x-)?(?:ndjson|jsonl|json-?lines)$/;

/**
 * Returns the parser for a body with these headers. The content types of HTML forms are refused, so
 * that a page on another site cannot post to a collector that a browser can reach.
 */
function bodyFormat(
  headers: IncomingHttpHeaders,
): (body: Buffer, budget: ParseBudget) => BodyRecord[] {
  if (httpBinding.isEvent({ headers }))
    return (body, budget) => eventRecords(headers, body, budget);
  const [type = ''] = (headers['content-type'] ?? '').toLowerCase().split(';', 1);
  if (JSON_LINES_TYPE.test(type.trim())) return lineRecords;
  if (type.trim() === 'application/json') return jsonRecords;
  throw new HttpError(415, 'Send application/x-ndjson, application/json or CloudEvents');
}
