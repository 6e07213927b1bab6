import { type AttributeValue, canonicalText } from '../attribute-values.js';
import { isBytes, type MessageBody, toText } from '../bytes.js';
import { reserialize } from '../json-draft.js';
import { describeValue } from '../validation-error.js';
import { type Protocol, readSingleText } from './protocol.js';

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

/** Matches a space, a double quote, a percent sign, and anything that is not printable ASCII. */
const NEEDS_ENCODING = /[^!#$&-~]/;
const RUNS_TO_ENCODE = /[^!#$&-~]+/g;
const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;
const INVALID_IN_HEADER = /[^\t -~\x80-\xff]/;

/** These describe one connection or one encoding of the body, so they must not be forwarded. */
const FRAMING =
  /^(?::.*|host|connection|keep-alive|te|trailer|transfer-encoding|upgrade|expect|accept-encoding|content-(?:length|encoding|md5|digest)|digest|proxy-.*)$/i;
/** Credentials are meant for this receiver only, so they must not be forwarded with the event. */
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
    return INVALID_IN_HEADER.test(text) ? writeHttpValue(Buffer.from(text).toString()) : text;
  },

  isHopByHop: (name) => FRAMING.test(name) || CREDENTIALS.test(name),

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

/** Writes an attribute as a header value, in percent-encoded UTF-8. */
function writeHttpValue(value: AttributeValue): string {
  const text = canonicalText(value);
  return NEEDS_ENCODING.test(text) ? text.replace(RUNS_TO_ENCODE, encodeURIComponent) : text;
}

/** Reads an attribute from a header value: removes quotes, then percent-decodes once. */
function readHttpValue(value: unknown): unknown {
  const given = typeof value === 'string' ? value : readSingleText(value);
  if (typeof given !== 'string' || !NEEDS_ENCODING.test(given)) return given;
  const text = unquote(repairUtf8(given.replace(/^[ \t]+|(?<![ \t])[ \t]+$/g, '')));
  try {
    // Some senders do not encode, so a percent sign that does not start an escape is kept.
    return decodeURIComponent(text.replace(/%(?![\da-f]{2})/gi, '%25'));
  } catch {
    throw new Error(`${describeValue(given)} is not percent-encoded UTF-8`);
  }
}

/** Servers read headers as Latin-1, which garbles UTF-8 that was sent without encoding. */
function repairUtf8(text: string): string {
  if (!/[\x80-\xff]/.test(text) || /[\u0100-\uffff]/.test(text)) return text;
  return toText(Buffer.from(text, 'latin1')) ?? text;
}

function unquote(text: string): string {
  if (text.length < 2 || !text.startsWith('"') || !text.endsWith('"')) return text;
  return text.slice(1, -1).replace(/\\(.)/g, '$1');
}
