import { Agent as PlainAgent } from 'node:http';
import { Agent as SecureAgent } from 'node:https';
import { DeliveryError } from '../../core/sinks/delivery-error.js';
import { errorCode } from '../../store/file-bytes.js';
import { Unanswered } from '../queue/attempt.js';
import { tlsMaterial } from '../tls.js';
import { decoded, excerpt, secretsOf } from './excerpt.js';
import type { EndpointOptions, HeaderValues } from './options.js';
import { type Answer, exchange } from './request.js';

const MOST_REDIRECTS = 5;
/** Under the five seconds after which Node's own servers close an idle connection. */
const IDLE_MS = 4000;
/** A smaller body is written whole before the server can answer, so its 413 would be read. */
const LARGE_BODY = 64 * 1024;

/** The body of a request, with the headers that describe it. */
export interface Payload {
  readonly body: Buffer;
  readonly headers: HeaderValues;
}

/** The last answer to a request, with what a report may say of it. */
export interface Reply extends Answer {
  readonly origin: string;
  /** Makes a server's words fit for a report. */
  readonly excerpt: (text: string) => string;
}

/** A URL that takes requests. Its errors steer the queue, and name no more of it than its origin. */
export class Endpoint {
  private readonly url: URL;
  private readonly credentials: HeaderValues = {};
  private readonly ownAgent: PlainAgent;

  constructor(
    private readonly options: EndpointOptions,
    private readonly method: string,
  ) {
    const url = (this.url = new URL(options.url));
    if (url.username !== '' || url.password !== '') {
      const pair = Buffer.from(`${decoded(url.username)}:${decoded(url.password)}`);
      this.credentials = { authorization: `Basic ${pair.toString('base64')}` };
    }
    const Agent = url.protocol === 'https:' ? SecureAgent : PlainAgent;
    this.ownAgent = new Agent({ keepAlive: true, timeout: IDLE_MS });
  }

  /** Resolves with the answer, whatever its status. Throws a `DeliveryError` if none came. */
  async send(payload: Payload, signal: AbortSignal): Promise<Reply> {
    const given = { ...this.credentials, ...(await this.userHeaders(signal)) };
    const quote = (text: string): string => excerpt(text, secretsOf(this.url, given));
    // A compressed answer could not be read for a failure.
    const fixed = { 'content-length': String(payload.body.length), 'accept-encoding': 'identity' };
    const headers = { 'user-agent': 'nestjs-logwright', ...payload.headers, ...given, ...fixed };
    let { url } = this;
    for (let redirects = 0; ; redirects++) {
      const answer = await this.request(url, { body: payload.body, headers }, signal, quote);
      const next = redirects < MOST_REDIRECTS && this.redirectOf(answer, url);
      if (!next) return { ...answer, origin: this.url.origin, excerpt: quote };
      url = next;
    }
  }

  close(): void {
    this.ownAgent.destroy();
  }

  private async userHeaders(signal: AbortSignal): Promise<HeaderValues> {
    const { headers } = this.options;
    let values: HeaderValues | undefined;
    try {
      values = typeof headers === 'function' ? await headers(signal) : headers;
    } catch (cause) {
      throw new DeliveryError('the headers function failed', { cause });
    }
    signal.throwIfAborted();
    const present = Object.entries(values ?? {}).filter(([, value]) => value !== undefined);
    return Object.fromEntries(present.map(([name, value]) => [name.toLowerCase(), String(value)]));
  }

  private async request(
    url: URL,
    { body, headers }: Payload,
    signal: AbortSignal,
    quote: Reply['excerpt'],
  ): Promise<Answer> {
    const { method, options } = this;
    const agent = (options.agent as PlainAgent | undefined) ?? this.ownAgent;
    const bare = Object.assign(new URL(url), { username: '', password: '' });
    try {
      const tls = tlsMaterial(options.tls);
      return await exchange(bare, { ...tls, method, headers, agent, signal }, body);
    } catch (error) {
      // No `cause`: an error of the client, or of a proxy's agent, may hold the whole request.
      const code = errorCode(error);
      const reason = quote((error as Error).message || (code ?? 'no reason was given'));
      // A server that finds a body too large may hang up before its 413 can be read.
      const hungUp = code === 'EPIPE' || code === 'ECONNRESET';
      const Failure = hungUp && body.length > LARGE_BODY ? Unanswered : DeliveryError;
      throw new Failure(`the request to ${this.url.origin} failed: ${reason}`);
    }
  }

  /** Only 307 and 308 keep the method and the body, and only the same origin may see the headers. */
  private redirectOf({ status, headers: { location } }: Answer, from: URL): URL | undefined {
    if ((status !== 307 && status !== 308) || location === undefined) return undefined;
    const to = URL.canParse(location, from.href) ? new URL(location, from) : undefined;
    return to?.origin === this.url.origin && to.protocol === from.protocol ? to : undefined;
  }
}
