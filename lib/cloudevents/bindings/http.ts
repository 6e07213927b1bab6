import { type MessageBody, isBytes } from '../bytes.js';
import type { CloudEvent } from '../cloud-event.js';
import { jsonBatchFormat } from '../formats/json.js';
import { reserialize } from '../json-draft.js';
import { checkSize } from '../limits.js';
import {
  type CloudEventValidationError,
  type Fault,
  faultsOf,
  invalid,
} from '../validation-error.js';
import type { ContentMode } from './binding.js';
import { HeaderBinding, type Opened } from './header-binding.js';
import { type HttpMessage, httpProtocol, type ReceivedHttpMessage } from './http-protocol.js';

/** A request of Node, Express or Fastify, or a fetch `Request` or `Response`. */
export interface HttpSource extends ReceivedHttpMessage {
  /** The bytes that a body parser kept, as Nest's `rawBody` option makes it do. */
  rawBody?: unknown;
}

/** How a fetch `Request` is made. */
export interface RequestOptions {
  mode?: ContentMode;
  /** Default: `POST`. */
  method?: string;
  /** Added to the event's own, such as `authorization`. */
  headers?: Readonly<Record<string, string>>;
  signal?: AbortSignal;
}

/** The HTTP binding, which also has batches. */
export class HttpBinding extends HeaderBinding<HttpMessage, ReceivedHttpMessage> {
  /** Many events as one message. A batch has no place for their transport headers. */
  encodeBatch(events: readonly CloudEvent[]): HttpMessage {
    const headers = { 'content-type': jsonBatchFormat.contentType };
    return { headers, body: jsonBatchFormat.encode(events) };
  }

  /** The events of a message in any mode: binary, structured or batched. */
  decodeAll(message: ReceivedHttpMessage): CloudEvent[] {
    const opened = this.open(message);
    return isBatch(opened)
      ? jsonBatchFormat.decode(opened.body ?? '', this.limits)
      : [this.read(opened)];
  }

  /** Like `decodeAll`, but a bad member of a batch gives its error in its place. */
  decodeEach(message: ReceivedHttpMessage): (CloudEvent | CloudEventValidationError)[] {
    const opened = this.open(message);
    return isBatch(opened)
      ? jsonBatchFormat.decodeEach(opened.body ?? '', this.limits)
      : [this.read(opened)];
  }

  /** Checks a message in any mode, a batch too. */
  override check(message: ReceivedHttpMessage): readonly Fault[] {
    return faultsOf(() => this.decodeAll(message));
  }

  /** Whether the headers claim that the message holds events. Its body is not looked at. */
  isEvent({ headers }: ReceivedHttpMessage): boolean {
    const { draft, mediaType } = this.open({ headers });
    return mediaType?.envelope !== undefined || draft?.specversion !== undefined;
  }

  /** A fetch `Request` that carries an event, or a list of them as a batch. */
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

  /** The events of a request or response in any mode. Reads its body, up to the size limit. */
  async receive(source: HttpSource): Promise<CloudEvent[]> {
    const opened = this.open({ headers: source.headers, body: await this.#bodyOf(source) });
    return isBatch(opened)
      ? jsonBatchFormat.decode(opened.body ?? '', this.limits)
      : [await this.readAsync(opened)];
  }

  async #bodyOf(source: HttpSource): Promise<MessageBody> {
    const { rawBody, body, headers } = source;
    if (isBytes(rawBody)) return rawBody;
    if (isStream(body)) return this.#collect(body);
    if (isStream(source) && !source.readableEnded) {
      // Leaving Node's own iterator early would destroy the socket, and with it the answer.
      return this.#collect(source.iterator?.({ destroyOnReturn: false }) ?? source);
    }
    if (isBytes(body)) return body;
    if (body === undefined || 'bodyUsed' in source) return '';
    // A framework has parsed it, so a string under a JSON type is a value, not JSON text.
    const json = this.open({ headers }).mediaType?.content === 'json';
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

function isBatch({ mediaType }: Opened): boolean {
  if (mediaType?.envelope !== 'batch') return false;
  if (mediaType.content === 'json') return true;
  throw invalid('message', `is a batch in the format ${mediaType.essence}; only JSON is read`);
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
