import type { ServerResponse } from 'node:http';
import type { HeaderReader } from '../sent-headers.js';
import { watchCalls } from '../watch-calls.js';
import { type BodyText, formatOf, textStart } from './body-text.js';

const WITHOUT_BODY = [204, 205];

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
    watchCalls(response, 'send', ([body]) => this.keep(body));
    watchCalls(response, 'write', () => (this.isStreamed = true));
    watchCalls(response, 'end', ([chunk, encoding]) => {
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
    const type = header('content-type');
    // A page's fields and a redirect's link hold tokens that no rule for text recognises. Express
    // calls any string HTML, so a page is known by its first character.
    const isPage = /^text\/html/i.test(type ?? '') && /^\s*</.test(text);
    const isRedirect = response.statusCode >= 300 && response.statusCode < 400;
    const format = isFile || isPage || isRedirect ? undefined : formatOf(type);
    return format && textStart(text, format, this.limit);
  }
}
