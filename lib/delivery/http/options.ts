import type { LogEntry } from '../../core/entry/entry.js';
import type { DeliveryErrorKind } from '../../core/sinks/delivery-error.js';
import { type Field, optional, type Optional, scalar } from '../../schema/field.js';
import { SettingError } from '../../schema/options-error.js';
import { isRecord } from '../../schema/plain-data.js';
import { either, table } from '../../schema/shapes.js';
import { codeOnly, func } from '../../schema/values.js';
import { checkTls, tlsField, type TlsOptions } from '../tls.js';

/** HTTP header values by name. */
export type HeaderValues = Readonly<Record<string, string>>;

/** A server's answer, as a judge gets it. */
export interface HttpAnswer {
  readonly status: number;
  /** The names are in lower case. */
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  /** The first MiB of the body. */
  readonly body: string;
  /** False if the body was longer than 1 MiB, or if the connection broke before its end. */
  readonly complete: boolean;
  /** The parsed body. It is `undefined` unless the body is complete JSON of up to 256 levels. */
  readonly json: unknown;
}

/**
 * What happened to entries: `written`, or one of the kinds of a `DeliveryError`. `reason` appears
 * in the failure report, and defaults to the start of the body.
 */
export type AnswerVerdict =
  | 'written'
  | DeliveryErrorKind
  | {
      readonly kind: 'written' | DeliveryErrorKind;
      readonly reason?: string;
      /** The least time to wait before the next attempt. Default: the `Retry-After` header. */
      readonly retryAfterMs?: number;
    };

/**
 * One verdict for the whole request, a list with one for each entry, or `undefined` to let the
 * built-in rules decide.
 */
export type AnswerVerdicts = AnswerVerdict | readonly AnswerVerdict[] | undefined;

/**
 * Decides what an answer of any status means for the entries of its request. With `undefined` the
 * built-in rules decide. If it throws, the entries are sent again.
 *
 * @example
 * const judge: AnswerJudge = ({ status, body }) =>
 *   status === 200 && body !== 'OK' ? 'retry' : undefined;
 */
export type AnswerJudge = (
  answer: HttpAnswer,
  entries: readonly LogEntry[],
) => AnswerVerdicts | Promise<AnswerVerdicts>;

/** The settings that the `http` and `webhook` listeners share. */
export interface EndpointOptions {
  /** An http or https URL. Credentials in it are sent as Basic authorization. */
  url: string;
  /** Sent with each request. A function is called for each request, so it can renew a token. */
  headers?: HeaderValues | ((signal: AbortSignal) => HeaderValues | Promise<HeaderValues>);
  /** Certificates and other TLS settings, for an https URL. */
  tls?: TlsOptions;
  /** A `node:http` agent to connect with, such as one for a proxy. */
  agent?: object;
  /**
   * Decides what an answer means. Default: the built-in rules, which read the status and the common
   * ways in which a body reports a failure.
   */
  judge?: AnswerJudge;
}

type EndpointFields = {
  url: Field<string>;
  headers: Optional<NonNullable<EndpointOptions['headers']>>;
  tls: Optional<TlsOptions>;
  agent: Optional<object>;
  judge: Optional<AnswerJudge>;
};

const STRING = { kind: 'json', schema: { type: 'string' } } as const;

function httpUrl(input: unknown): string | undefined {
  const address = input instanceof URL ? input.href : input;
  if (typeof address !== 'string' || !URL.canParse(address)) return undefined;
  return ['http:', 'https:'].includes(new URL(address).protocol) ? address : undefined;
}

/** Trimmed, since a token that was read from a file tends to end in a line break. */
function headerValue(input: unknown): string | undefined {
  if (typeof input !== 'string' && typeof input !== 'number') return undefined;
  const value = String(input).trim();
  return /[^\t -~\x80-\xff]/.test(value) ? undefined : value;
}

/** The schemas of `EndpointOptions`. Any may hold a secret, so no error message shows a value. */
export function endpointFields(): EndpointFields {
  const url = scalar(STRING, httpUrl, (input) => {
    const message = input === undefined ? 'a URL is needed' : 'it is not an http or https URL';
    return `${message}; write it like "https://logs.example.com/ingest"`;
  });
  const value = scalar(STRING, headerValue, () => 'a header takes one line of Latin-1 text');
  const other = scalar<never>(
    { kind: 'code' },
    () => undefined,
    () => 'write them like { name: value }, or give a function that returns such an object',
  );
  const headers = either(
    { values: table(value), code: func<() => Record<string, string>>(), other },
    (input) => (typeof input === 'function' ? 'code' : isRecord(input) ? 'values' : 'other'),
  );
  const isAgent = (input: unknown): boolean => 'addRequest' in Object(input);
  return {
    url,
    headers: optional(headers, 'Sent with each request.'),
    tls: tlsField(),
    agent: optional(codeOnly<object>('an agent of node:http', isAgent)),
    judge: optional(func<AnswerJudge>()),
  };
}

/** Throws a `SettingError` for mistakes that the schemas of `endpointFields` cannot detect. */
export function checkEndpoint({ url, headers = {}, tls }: EndpointOptions): void {
  if (Object.keys(headers).some((name) => !/^[\w!#$%&'*+.^`|~-]+$/.test(name))) {
    const message = 'one of the names is not a header name; write them like { "X-Api-Key": value }';
    throw new SettingError(['headers'], message);
  }
  if (tls && new URL(url).protocol !== 'https:') {
    throw new SettingError(['tls'], 'it has no effect on an http URL; use https, or leave it out');
  }
  checkTls(tls);
}

/** Returns a URL without its credentials, because new ones do not make a new destination. */
export function destinationOf(url: string): string {
  const { origin, pathname, search } = new URL(url);
  return origin + pathname + search;
}
