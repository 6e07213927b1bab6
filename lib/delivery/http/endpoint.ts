import { Agent as PlainAgent } from 'node:http';
import { Agent as SecureAgent } from 'node:https';
import { DeliveryError } from '../../core/sinks/delivery-error.js';
import { errorCode } from '../../store/file-bytes.js';
import { NoAnswerError } from '../queue/attempt.js';
import { tlsMaterial } from '../tls.js';
import { excerpt, percentDecode, secretsOf } from './excerpt.js';
import type { EndpointOptions, HeaderValues } from './options.js';
import { type RawAnswer, sendRequest } from './request.js';

const MAX_REDIRECTS = 5;
/** Shorter than the five seconds after which Node's own servers close an idle connection. */
const IDLE_MS = 4000;
/** A smaller body is fully sent before the server can answer, so a 413 for it is never missed. */
const LARGE_BODY = 64 * 1024;

/** The body of a request, with the headers that describe it. */
export interface Payload {
  readonly body: Buffer;
  readonly headers: HeaderValues;
}

/** The final answer to a request, with what a failure report needs to describe it. */
export interface EndpointAnswer extends RawAnswer {
  readonly origin: string;
  /** Shortens a text from the server and masks the request's secrets in it. */
  readonly excerpt: (text: string) => string;
}

/** Sends requests to one URL. Its errors tell the queue what to do, and show only the origin. */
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
      const pair = Buffer.from(`${percentDecode(url.username)}:${percentDecode(url.password)}`);
      this.credentials = { authorization: `Basic ${pair.toString('base64')}` };
    }
    const Agent = url.protocol === 'https:' ? SecureAgent : PlainAgent;
    this.ownAgent = new Agent({ keepAlive: true, timeout: IDLE_MS });
  }

  /** Resolves with the answer, whatever its status. Throws a `DeliveryError` if none came. */
  async send(payload: Payload, signal: AbortSignal): Promise<EndpointAnswer> {
    const given = { ...this.credentials, ...(await this.userHeaders(signal)) };
    const quote = (text: string): string => excerpt(text, secretsOf(this.url, given));
    // Ask for an uncompressed answer, because its body must be checked for a failure.
    const fixed = { 'content-length': String(payload.body.length), 'accept-encoding': 'identity' };
    const headers = { 'user-agent': 'nestjs-logwright', ...payload.headers, ...given, ...fixed };
    let { url } = this;
    for (let redirects = 0; ; redirects++) {
      const answer = await this.request(url, { body: payload.body, headers }, signal, quote);
      const next = redirects < MAX_REDIRECTS && this.redirectOf(answer, url);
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
    quote: EndpointAnswer['excerpt'],
  ): Promise<RawAnswer> {
    const { method, options } = this;
    const agent = (options.agent as PlainAgent | undefined) ?? this.ownAgent;
    const bare = Object.assign(new URL(url), { username: '', password: '' });
    try {
      const tls = tlsMaterial(options.tls);
      return await sendRequest(bare, { ...tls, method, headers, agent, signal }, body);
    } catch (error) {
      // No `cause`: an error of the client, or of a proxy's agent, may hold the whole request.
      const code = errorCode(error);
      const reason = quote((error as Error).message || (code ?? 'no reason was given'));
      // A server that finds a body too large may hang up before its 413 can be read.
      const hungUp = code === 'EPIPE' || code === 'ECONNRESET';
      const Failure = hungUp && body.length > LARGE_BODY ? NoAnswerError : DeliveryError;
      throw new Failure(`the request to ${this.url.origin} failed: ${reason}`);
    }
  }

  /** Only 307 and 308 keep the method and the body, and only the same origin may see the headers. */
  private redirectOf({ status, headers: { location } }: RawAnswer, from: URL): URL | undefined {
    if ((status !== 307 && status !== 308) || location === undefined) return undefined;
    const to = URL.canParse(location, from.href) ? new URL(location, from) : undefined;
    return to?.origin === this.url.origin && to.protocol === from.protocol ? to : undefined;
  }
}
