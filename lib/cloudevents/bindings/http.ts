import { isBytes, type MessageBody } from '../bytes.js';
import type { CloudEvent } from '../cloud-event.js';
import { reserialize } from '../json-draft.js';
import { jsonBatchFormat } from '../json-format.js';
import { checkSize } from '../limits.js';
import {
  type CloudEventValidationError,
  type Fault,
  faultsOf,
  validationError,
} from '../validation-error.js';
import type { ContentMode } from './binding.js';
import { HeaderBinding, type ParsedMessage } from './header-binding.js';
import { type HttpMessage, httpProtocol, type ReceivedHttpMessage } from './http-protocol.js';

/** A request of Node, Express or Fastify, or a fetch `Request` or `Response`. */
export interface HttpSource extends ReceivedHttpMessage {
  /** The bytes of the body, if a body parser kept them. Nest's `rawBody` option turns that on. */
  rawBody?: unknown;
}

/** The options of `http.toRequest`. */
export interface RequestOptions {
  /** The mode for a single event. Default: the binding's, which is `binary` for `http`. */
  mode?: ContentMode;
  /** Default: `POST`. */
  method?: string;
  /** Extra headers, such as `authorization`. They replace the event's headers of the same name. */
  headers?: Readonly<Record<string, string>>;
  signal?: AbortSignal;
}

/** The HTTP binding, which also has batches. */
export class HttpBinding extends HeaderBinding<HttpMessage, ReceivedHttpMessage> {
  /** Encodes events as one batch message. Their transport headers are not sent. */
  encodeBatch(events: readonly CloudEvent[]): HttpMessage {
    const headers = { 'content-type': jsonBatchFormat.contentType };
    return { headers, body: jsonBatchFormat.encode(events) };
  }

  /** Returns the events of a message in any mode: binary, structured or batched. */
  decodeAll(message: ReceivedHttpMessage): CloudEvent[] {
    const parsed = this.parse(message);
    return isBatch(parsed)
      ? jsonBatchFormat.decode(parsed.body ?? '', this.limits)
      : [this.toEvent(parsed)];
  }

  /** Like `decodeAll`, but returns an error in place of each invalid event of a batch. */
  decodeEach(message: ReceivedHttpMessage): (CloudEvent | CloudEventValidationError)[] {
    const parsed = this.parse(message);
    return isBatch(parsed)
      ? jsonBatchFormat.decodeEach(parsed.body ?? '', this.limits)
      : [this.toEvent(parsed)];
  }

  /** Checks a message in any mode, a batch too. */
  override check(message: ReceivedHttpMessage): readonly Fault[] {
    return faultsOf(() => this.decodeAll(message));
  }

  /** Whether the headers say that the message holds events. The body is not read. */
  isEvent({ headers }: ReceivedHttpMessage): boolean {
    const { draft, mediaType } = this.parse({ headers });
    return mediaType?.envelope !== undefined || draft?.specversion !== undefined;
  }

  /**
   * Creates a fetch `Request` that carries an event, or a list of events as a batch.
   *
   * @example
   * await fetch(http.toRequest('https://events.example.com', event));
   */
  toRequest(
    url: string | URL,
    events: CloudEvent | readonly CloudEvent[],
    { mode, method = 'POST', headers: added = {}, signal }: RequestOptions = {},
  ): Request {
    const message = Array.isArray(events)
      ? this.encodeBatch(events as readonly CloudEvent[])
      : this.encode(events as CloudEvent, mode);
    const headers = new Headers(message.headers);
    for (const [name, value] of Object.entries(added)) headers.set(name, value);
    return new Request(url, { method, headers, body: message.body, signal });
  }

  /** Reads the body of a request or response, up to the size limit, and returns its events. */
  async receive(source: HttpSource): Promise<CloudEvent[]> {
    const parsed = this.parse({ headers: source.headers, body: await this.#bodyOf(source) });
    return isBatch(parsed)
      ? jsonBatchFormat.decode(parsed.body ?? '', this.limits)
      : [await this.toEventAsync(parsed)];
  }

  async #bodyOf(source: HttpSource): Promise<MessageBody> {
    const { rawBody, body, headers } = source;
    if (isBytes(rawBody)) return rawBody;
    if (isStream(body)) return this.#collect(body);
    if (isStream(source) && !source.readableEnded) {
      // Leaving the default iterator early would destroy the socket, so no response could be sent.
      return this.#collect(source.iterator?.({ destroyOnReturn: false }) ?? source);
    }
    if (isBytes(body)) return body;
    if (body === undefined || 'bodyUsed' in source) return '';
    // A framework has parsed it, so a string under a JSON type is a value, not JSON text.
    const json = this.parse({ headers }).mediaType?.content === 'json';
    return typeof body === 'string' && !json ? body : reserialize(body);
  }

  async #collect(stream: AsyncIterable<Uint8Array>): Promise<Buffer> {
    const chunks: Uint8Array[] = [];
    let size = 0;
    for await (const chunk of stream) {
      checkSize((size += chunk.length), this.limits);
      chunks.push(chunk);
    }
    return Buffer.concat(chunks);
  }
}

function isBatch({ mediaType }: ParsedMessage): boolean {
  if (mediaType?.envelope !== 'batch') return false;
  if (mediaType.content === 'json') return true;
  throw validationError(
    'message',
    `is a batch in the format ${mediaType.essence}; only JSON is read`,
  );
}

interface ByteStream extends AsyncIterable<Uint8Array> {
  readableEnded?: boolean;
  iterator?(options: { destroyOnReturn: boolean }): AsyncIterable<Uint8Array>;
}

function isStream(value: unknown): value is ByteStream {
  return typeof value === 'object' && value !== null && Symbol.asyncIterator in value;
}

/** Events over HTTP: `ce-` headers with percent-encoded values. Binary mode by default. */
export const http = new HttpBinding(httpProtocol);
