import { canonicalText } from '../attribute-values.js';
import { type MessageBody, isBytes } from '../bytes.js';
import { reserialize } from '../json-draft.js';
import { readHttpValue, writeHttpValue } from './http-header-values.js';
import type { Protocol } from './protocol.js';

/** An HTTP request or response to send. */
export interface HttpMessage {
  headers: Record<string, string>;
  body: string | Buffer<ArrayBuffer> | undefined;
}

/** An HTTP request or response that has arrived. */
export interface ReceivedHttpMessage {
  /** A plain object, as in Node, or fetch's `Headers`. */
  headers: Readonly<Record<string, unknown>> | Iterable<[string, string]>;
  /** The raw body, as text or bytes. Anything else is taken as JSON that has been parsed. */
  body?: unknown;
}

const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;
const UNFIT_VALUE = /[^\t -~\x80-\xff]/;

/** Headers about one connection or one encoding of the body, which would be wrong on the next. */
const FRAMING =
  /^(?::.*|host|connection|keep-alive|te|trailer|transfer-encoding|upgrade|expect|accept-encoding|content-(?:length|encoding|md5|digest)|digest|proxy-.*)$/i;
/** Credentials are meant for the receiver, and must not follow an event to wherever it goes next. */
const CREDENTIALS = /^(?:set-)?cookie$|(?:^|-)(?:authorization|api-?key|token|secret|password)$/;

export const httpProtocol: Protocol<HttpMessage, ReceivedHttpMessage, string> = {
  prefixes: ['ce-'],
  defaultMode: 'binary',
  needsContentType: true,
  writeValue: writeHttpValue,
  readValue: readHttpValue,

  writeHeader(name, value) {
    if (!TOKEN.test(name) || FRAMING.test(name)) return undefined;
    const text = canonicalText(value);
    return UNFIT_VALUE.test(text) ? writeHttpValue(Buffer.from(text).toString()) : text;
  },

  isLocal: (name) => FRAMING.test(name) || CREDENTIALS.test(name),

  pack: (headers, body) => ({ headers, body: body as HttpMessage['body'] }),

  unpack: ({ headers, body }) => ({
    headers: isIterable(headers) ? Object.fromEntries(headers) : headers,
    body: rawBody(body),
  }),
};

function isIterable(headers: unknown): headers is Iterable<[string, string]> {
  return typeof headers === 'object' && headers !== null && Symbol.iterator in headers;
}

function rawBody(body: unknown): MessageBody {
  if (typeof body === 'string' || isBytes(body)) return body;
  return body === undefined ? '' : reserialize(body);
}
