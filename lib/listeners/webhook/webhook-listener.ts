import { setTimeout as sleep } from 'node:timers/promises';
import type { LogEntry } from '../../core/entry/entry.js';
import { DeliveryError } from '../../core/sinks/delivery-error.js';
import { type BatchListener, formatEntry } from '../../delivery/batch-listener.js';
import { Endpoint, type EndpointAnswer } from '../../delivery/http/endpoint.js';
import { judgeAnswer } from '../../delivery/http/judge-answer.js';
import type { EndpointOptions } from '../../delivery/http/options.js';
import type { Preset } from './presets.js';
import type { WebhookBody } from './webhook-body.js';

export interface WebhookSettings extends EndpointOptions {
  readonly method: string;
  readonly preset: Preset | undefined;
}

/** A longer wait is left to the queue, where it does not count against the attempt's timeout. */
const MAX_SLEEP_MS = 5000;
const MAX_WAIT_MS = 3_600_000;

/** Makes one request for each entry. A batch holds one entry, so a retry repeats no other. */
export class WebhookListener implements BatchListener {
  private readonly endpoint: Endpoint;
  /** When the service allows the next request, by `performance.now()`. */
  private allowedAt = 0;

  constructor(
    private readonly settings: WebhookSettings,
    private readonly body: WebhookBody,
  ) {
    const url = new URL(settings.url);
    for (const [name, value] of Object.entries(settings.preset?.query ?? {})) {
      url.searchParams.set(name, value);
    }
    this.endpoint = new Endpoint({ ...settings, url: url.href }, settings.method);
  }

  async send(entries: readonly LogEntry[], signal: AbortSignal): Promise<void> {
    const headers = { 'content-type': this.body.contentType };
    for (const entry of entries) {
      const sample = formatEntry(this.body.format, entry);
      await this.untilAllowed(signal);
      const answer = await this.endpoint.send({ body: Buffer.from(sample), headers }, signal);
      this.allowedAt = performance.now() + Math.min(this.waitAfter(answer), MAX_WAIT_MS);
      const [failure] = await judgeAnswer(
        answer,
        { entries: [entry], sample },
        this.settings.judge,
      );
      if (failure) throw failure;
    }
  }

  close(): void {
    this.endpoint.close();
  }

  private async untilAllowed(signal: AbortSignal): Promise<void> {
    const waitMs = Math.ceil(this.allowedAt - performance.now());
    if (waitMs > MAX_SLEEP_MS) {
      throw new DeliveryError('the service allows no request yet', { retryAfterMs: waitMs });
    }
    if (waitMs > 0) await sleep(waitMs, undefined, { signal, ref: false });
  }

  /** Returns the wait before the next request. Discord's headers say when its limit is used up. */
  private waitAfter({ status, headers }: EndpointAnswer): number {
    if (status === 404) return this.settings.preset?.notFoundWaitMs ?? 0;
    if (headers['x-ratelimit-remaining'] !== '0') return 0;
    return Number(headers['x-ratelimit-reset-after']) * 1000 || 0;
  }
}
