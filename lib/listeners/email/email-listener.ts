import { createHash } from 'node:crypto';
import type { Formatter, LogEntry } from '../../core/entry/entry.js';
import type { OneOrMany } from '../../core/routing/filters.js';
import { DeliveryError } from '../../core/sinks/delivery-error.js';
import { type BatchListener, neverThrowing } from '../../delivery/batch-listener.js';
import type { DeliveryOptions } from '../../delivery/options.js';
import type { TemplateToken } from '../../formatters/options.js';
import { compileTemplate } from '../../formatters/template/compile.js';
import { defaultBody, defaultSubject } from './default-text.js';
import { composeMail, type MailLayout } from './digest.js';

/** The mail that an `EmailListener` passes to its transport. */
export interface Mail {
  from?: string;
  to: string[];
  cc?: string[];
  bcc?: string[];
  replyTo?: string;
  subject: string;
  text: string;
  messageId: string;
  headers: Record<string, string>;
}

/** The result of nodemailer's `createTransport`, or anything else with its `sendMail` method. */
export interface MailTransport {
  sendMail(mail: Mail): Promise<unknown>;
}

/** The settings of an `EmailListener`. */
export interface EmailListenerOptions {
  /** A nodemailer transport. The listener never closes it. */
  readonly transport: MailTransport;
  /** Default: the transport's own. */
  readonly from?: string;
  /** One address or several, each like `Ops <ops@example.com>`. */
  readonly to: OneOrMany<string>;
  readonly cc?: OneOrMany<string>;
  readonly bcc?: OneOrMany<string>;
  readonly replyTo?: string;
  /**
   * A template or a function. A digest takes the subject of its most severe entry. Default: like
   * `[shop] ERROR: payment failed`.
   */
  readonly subject?: string | Formatter;
  /**
   * A template or a function, for the plain text of one entry. Default: the message, then the
   * entry's fields, properties and error.
   */
  readonly body?: string | Formatter;
  /** Tokens of your own, for both templates. */
  readonly tokens?: Readonly<Record<string, TemplateToken>>;
  /** How many kinds of entry a digest shows in full. Default: 10. */
  readonly details?: number;
}

const DEFAULT_DETAILS = 10;

type Addresses = Pick<Mail, 'from' | 'to' | 'cc' | 'bcc' | 'replyTo'>;

function address(name: string, value: unknown): string {
  if (typeof value === 'string' && value.includes('@') && !/\p{Cc}/u.test(value)) return value;
  const problem =
    value === undefined ? 'an address is needed' : `${JSON.stringify(value)} is not an address`;
  throw new TypeError(`${name}: ${problem}; write it like "Ops <ops@example.com>"`);
}

function addressesOf({ from, to, cc, bcc, replyTo }: EmailListenerOptions): Addresses {
  const list = (name: string, values: OneOrMany<string>): string[] =>
    [values].flat().map((value) => address(name, value));
  const recipients = list('to', to);
  return {
    to: recipients.length > 0 ? recipients : [address('to', undefined)],
    ...(from !== undefined && { from: address('from', from) }),
    ...(cc !== undefined && { cc: list('cc', cc) }),
    ...(bcc !== undefined && { bcc: list('bcc', bcc) }),
    ...(replyTo !== undefined && { replyTo: address('replyTo', replyTo) }),
  };
}

function layoutOf(options: EmailListenerOptions): MailLayout {
  const {
    subject = defaultSubject,
    body = defaultBody,
    tokens,
    details = DEFAULT_DETAILS,
  } = options;
  if (!Number.isSafeInteger(details) || details < 1) {
    throw new TypeError(`details: ${JSON.stringify(details)} is not a count; use 1 or more`);
  }
  const formatter = (name: string, given: string | Formatter): Formatter => {
    if (typeof given === 'function') return neverThrowing(given);
    try {
      if (typeof given !== 'string') throw new Error('use a template or a function');
      return neverThrowing(compileTemplate(given, { tokens, lineBreaks: 'keep' }));
    } catch (cause) {
      throw new TypeError(`${name}: ${(cause as Error).message}`, { cause });
    }
  };
  return { subject: formatter('subject', subject), body: formatter('body', body), details };
}

/** The same entries get the same id, so that a mailbox can drop a mail that a retry sent twice. */
function messageIdOf(entries: readonly LogEntry[], { to }: Addresses): string {
  const hash = createHash('sha256').update([...to, ...entries.map(({ id }) => id)].join(' '));
  return `<${hash.digest('hex').slice(0, 32)}@nestjs-logwright.invalid>`;
}

/** An entry may be why the mail's content is refused, but not why a login or an address is. */
function failureOf(cause: unknown): unknown {
  const {
    code,
    responseCode = 500,
    message,
  } = Object(cause) as Partial<Error> & {
    code?: string;
    responseCode?: number;
  };
  if (code !== 'EMESSAGE' || responseCode < 500) return cause;
  const kind = responseCode === 552 ? 'too-large' : 'rejected';
  return new DeliveryError(`the mail server refused a mail: ${message}`, { kind, cause });
}

/**
 * Mails entries through a nodemailer transport. Each batch is one mail, and a batch of several
 * entries becomes a digest.
 *
 * @example
 * const mail = new EmailListener({ transport, from: 'app@example.com', to: 'ops@example.com' });
 * LoggingModule.forRoot({ listeners: { mail: { use: mail, level: 'error' } } });
 */
export class EmailListener implements BatchListener {
  /** The recipients. They keep this listener's spool apart from that of other recipients. */
  readonly destination: string;
  /** At most one mail a minute, with all waiting entries. The `delivery` option overrides these. */
  readonly deliveryDefaults: DeliveryOptions = {
    batch: { entries: 100_000, size: '32MB', interval: '2s', spacing: '1m' },
    timeout: '1m',
    retry: { min: '5s', max: '5m' },
  };

  readonly #transport: MailTransport;
  readonly #addresses: Addresses;
  readonly #layout: MailLayout;

  constructor(options: EmailListenerOptions) {
    if (typeof options?.transport?.sendMail !== 'function') {
      throw new TypeError("transport: a transport is needed; pass nodemailer's createTransport()");
    }
    this.#transport = options.transport;
    this.#addresses = addressesOf(options);
    this.#layout = layoutOf(options);
    this.destination = `mailto:${this.#addresses.to.join(',')}`;
  }

  /** Sends one mail. nodemailer cannot be interrupted, so `signal` is checked only at the start. */
  async send(entries: readonly LogEntry[], signal?: AbortSignal): Promise<void> {
    signal?.throwIfAborted();
    if (entries.length === 0) return;
    try {
      await this.#transport.sendMail({
        ...structuredClone(this.#addresses),
        ...composeMail(entries, this.#layout),
        messageId: messageIdOf(entries, this.#addresses),
        // RFC 3834: no out-of-office replies.
        headers: { 'Auto-Submitted': 'auto-generated' },
      });
    } catch (error) {
      throw failureOf(error);
    }
  }
}
