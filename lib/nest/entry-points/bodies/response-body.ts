import type { ServerResponse } from 'node:http';
import type { Method } from '../../decorators/methods.js';
import type { HeaderReader } from '../sent-headers.js';
import { type BodyText, formatOf, textStart } from './body-text.js';

const WITHOUT_BODY = [204, 205, 304];

/**
 * Keeps the text that a response is sent as. An interceptor would see objects with fields that the
 * client never gets, and would miss the answers of filters and of `@Res()` handlers.
 */
export class ResponseBody {
  private text: string | undefined = undefined;
  private isStreamed = false;

  constructor(
    private readonly response: ServerResponse,
    private readonly limit: number,
  ) {
    // Express's `json` calls `send` with the text, before that becomes bytes or is compressed.
    watchCalls(response, 'send', (body) => this.keep(body));
    watchCalls(response, 'write', () => (this.isStreamed = true));
    watchCalls(response, 'end', (chunk, encoding) => {
      const isUtf8 = typeof encoding !== 'string' || /^utf-?8$/i.test(encoding);
      if (typeof chunk === 'string' && chunk !== '' && isUtf8 && !this.isStreamed) this.keep(chunk);
    });
  }

  /** Takes what the platform is about to send. Anything but text is not logged. */
  keep(payload: unknown): void {
    if (!this.response.writableEnded) this.text = typeof payload === 'string' ? payload : undefined;
  }

  read(method: string, header: HeaderReader): BodyText | undefined {
    const { text, response } = this;
    if (text === undefined || !response.headersSent) return undefined;
    if (method === 'HEAD' || WITHOUT_BODY.includes(response.statusCode)) return undefined;
    const isFile = /^\s*attachment|filename/i.test(header('content-disposition') ?? '');
    const format = formatOf(header('content-type'));
    return isFile || format === undefined ? undefined : textStart(text, format, this.limit);
  }
}

function watchCalls(
  response: ServerResponse,
  name: string,
  see: (first: unknown, second: unknown) => void,
): void {
  const methods = response as unknown as Record<string, Method | undefined>;
  const method = methods[name];
  if (typeof method !== 'function') return;
  methods[name] = function (this: unknown, ...args: unknown[]): unknown {
    see(args[0], args[1]);
    return method.apply(this, args);
  };
}
