import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { Formatter, LogEntry } from '../../core/entry/entry.js';
import type { DeliveryError } from '../../core/sinks/delivery-error.js';
import { type BatchListener, formatEntry } from '../../delivery/batch-listener.js';
import { Endpoint, type Payload } from '../../delivery/http/endpoint.js';
import { judgeAnswer, type Outcome } from '../../delivery/http/judge-answer.js';
import type { EndpointOptions } from '../../delivery/http/options.js';
import { PartlyRefusedError } from '../../delivery/partly-refused.js';

export interface HttpSettings extends EndpointOptions {
  readonly format: Formatter;
  readonly gzip?: boolean;
}

const CONTENT_TYPE = { 'content-type': 'application/x-ndjson' };
/** This limit is reached only if a full queue drops many batches between their attempts. */
const MAX_SETTLED = 50_000;

/** Posts each batch as JSON lines. */
export class HttpListener implements BatchListener {
  private readonly endpoint: Endpoint;
  /**
   * The final outcomes, by id, of entries whose batch must be retried because of other entries.
   * When the queue sends the batch again, these entries are left out of the request.
   */
  private readonly settled = new Map<string, Outcome>();

  constructor(private readonly settings: HttpSettings) {
    this.endpoint = new Endpoint(settings, 'POST');
  }

  async send(entries: readonly LogEntry[], signal: AbortSignal): Promise<void> {
    const { settled } = this;
    const isSettled = entries.map((entry) => settled.size > 0 && settled.has(entry.id));
    const unsettled = entries.filter((_, index) => !isSettled[index]);
    const answered = unsettled.length > 0 ? await this.post(unsettled, signal) : [];
    // The queue has given up on this attempt, and may have begun the next.
    signal.throwIfAborted();
    let next = 0;
    const outcomes = entries.map((entry, index) =>
      isSettled[index] ? settled.get(entry.id) : answered[next++],
    );

    const retry = longestRetry(outcomes);
    if (retry) {
      this.remember(entries, outcomes);
      throw retry;
    }
    if (settled.size > 0) for (const { id } of entries) settled.delete(id);
    const refusals = outcomes.flatMap((each, index) => (each ? [[index, each] as const] : []));
    if (refusals.length > 0) throw new PartlyRefusedError(new Map(refusals));
  }

  close(): void {
    this.endpoint.close();
  }

  private async post(entries: readonly LogEntry[], signal: AbortSignal): Promise<Outcome[]> {
    const lines = entries.map((entry) => formatEntry(this.settings.format, entry));
    const answer = await this.endpoint.send(await this.payloadOf(lines), signal);
    return judgeAnswer(answer, { entries, sample: lines[0] ?? '' }, this.settings.judge);
  }

  private async payloadOf(lines: readonly string[]): Promise<Payload> {
    const body = Buffer.from(`${lines.join('\n')}\n`);
    if (!this.settings.gzip) return { body, headers: CONTENT_TYPE };
    const headers = { ...CONTENT_TYPE, 'content-encoding': 'gzip' };
    return { body: await promisify(gzip)(body), headers };
  }

  private remember(entries: readonly LogEntry[], outcomes: readonly Outcome[]): void {
    const { settled } = this;
    // A refusal is final only if another entry was accepted. Otherwise the server may be broken.
    if (!outcomes.includes(undefined)) return;
    for (const [index, { id }] of entries.entries()) {
      if (outcomes[index]?.kind !== 'retry') settled.set(id, outcomes[index]);
    }
    for (const id of settled.keys()) {
      if (settled.size <= MAX_SETTLED) break;
      settled.delete(id);
    }
  }
}

/** Returns the outcome with the longest wait among those that ask for a retry. */
function longestRetry(outcomes: readonly Outcome[]): DeliveryError | undefined {
  const retries = outcomes.filter((each): each is DeliveryError => each?.kind === 'retry');
  return retries.sort((a, b) => (b.retryAfterMs ?? 0) - (a.retryAfterMs ?? 0))[0];
}
