import type { IncomingMessage } from 'node:http';
import { type BodyText, formatOf, textStart, valueStart } from './body-text.js';
import { isBinary } from './json-start.js';

/** The fields that are read from a request of Express or Fastify. */
export interface ParsedRequest {
  readonly headers: IncomingMessage['headers'];
  readonly body?: unknown;
  /** Only Fastify's has it. */
  readonly raw?: unknown;
}

/** What `@fastify/multipart` puts in the body for a field or a file. */
interface Part {
  readonly type?: unknown;
  readonly value?: unknown;
}

const OTHER_CHARSET = /charset\s*=\s*(?!["\s]*(?:utf-?8|us-ascii))/i;

/**
 * Keeps the first bytes of a request's body as the app reads them. That is what the client sent,
 * whatever a pipe does to the parsed object, and it needs no work unless the body is logged.
 */
export class RequestBody {
  private readonly chunks: Uint8Array[] = [];
  private size = 0;
  private hasEnded = false;

  constructor(
    private readonly request: ParsedRequest,
    message: IncomingMessage,
    private readonly limit: number,
  ) {
    // A `data` listener would start the flow before the app's parser is there to read it.
    const emit = message.emit.bind(message) as (event: string, ...args: unknown[]) => boolean;
    message.emit = (event: string, ...args: unknown[]): boolean => {
      if (event === 'data') this.add(args[0]);
      else if (event === 'end') this.hasEnded = true;
      return emit(event, ...args);
    };
  }

  /** `isRouted` says whether the request got as far as a route's guards. */
  read(isRouted: boolean): BodyText | undefined {
    const { body, headers } = this.request;
    const { 'content-type': type = '', 'content-encoding': encoding = 'identity' } = headers;
    if (/^multipart\//i.test(type)) return valueStart(this.textFields(), this.limit);
    const format = formatOf(type);
    // Without a parsed body, either the parser refused it, or the handler reads it as a stream.
    const isUnparsed = body === undefined && (isRouted || format === 'text');
    if (isUnparsed || isBinary(body)) return undefined;
    const isReadable = encoding === 'identity' && !OTHER_CHARSET.test(type);
    if (format === undefined || !isReadable || this.size === 0) return this.parsedBody();
    // An XML parser's object can be masked by key, which is safer than the rules for text.
    if (format === 'text' && typeof body === 'object') return this.parsedBody();
    const start = textStart(this.text(), format, this.limit);
    return { ...start, isWhole: this.hasEnded && this.size <= this.limit };
  }

  private add(chunk: unknown): void {
    const room = this.limit + 1 - this.size;
    if (room <= 0) return;
    const bytes = typeof chunk === 'string' ? Buffer.from(chunk.slice(0, room)) : chunk;
    if (!ArrayBuffer.isView(bytes)) return;
    const kept = (bytes as Uint8Array).subarray(0, room);
    this.chunks.push(kept);
    this.size += kept.length;
  }

  private text(): string {
    return Buffer.concat(this.chunks).toString();
  }

  /** Text of a type that is not listed, such as CSV, is a file. */
  private parsedBody(): BodyText | undefined {
    const { body, headers } = this.request;
    const isFile = typeof body === 'string' && formatOf(headers['content-type']) === undefined;
    return isFile ? undefined : valueStart(body, this.limit);
  }

  /** Returns the fields of a multipart body that are known not to be files. */
  private textFields(): object | undefined {
    const { body, raw } = this.request;
    if (typeof body !== 'object' || body === null || isBinary(body)) return undefined;
    // Multer keeps files apart from the body.
    if (raw === undefined) return body;
    const start = this.text();
    const fields = Object.entries(body).flatMap(([name, given]: [string, unknown]) => {
      // With `keyValues`, `onFile` may have made text of a file. Only a field's header ends here.
      const isField = start.includes(`form-data; name="${name}"\r\n`);
      const values = [given].flat().flatMap((each) => {
        if ((each as Part | null)?.type === 'field') return [(each as Part).value];
        return isField && typeof each === 'string' ? [each] : [];
      });
      return values.length === 0 ? [] : [[name, Array.isArray(given) ? values : values[0]]];
    });
    return fields.length === 0 ? undefined : (Object.fromEntries(fields) as object);
  }
}
