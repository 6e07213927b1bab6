import type { AttributeValue } from '../attribute-values.js';
import { isBytes, type MessageBody, toText } from '../bytes.js';
import { CloudEvent } from '../cloud-event.js';
import { EventDraft, type TransportHeaders } from '../draft.js';
import type { EventFormat } from '../event-format.js';
import { draftFromJson, parseJson } from '../json-draft.js';
import { jsonFormat } from '../json-format.js';
import { checkSize, type DecodeLimits, type Limits, resolveLimits } from '../limits.js';
import { type MediaType, parseMediaType } from '../media-type.js';
import { Payload } from '../payload.js';
import {
  describeValue,
  type Fault,
  faultsOf,
  reasonOf,
  validationError,
} from '../validation-error.js';
import type { Binding, ContentMode } from './binding.js';
import { HeaderNames } from './header-names.js';
import type { Protocol } from './protocol.js';

/** The argument of a binding's `with`. */
export interface BindingOptions extends DecodeLimits {
  /**
   * The format of structured mode. Setting it makes that mode the default. Messages in the JSON
   * format are still read. Default: `jsonFormat`.
   */
  readonly format?: EventFormat;
}

/** A received message whose headers have been read. */
export interface ParsedMessage {
  /** The attributes among the headers, if there were any. */
  readonly draft: EventDraft | undefined;
  readonly contentType: string | undefined;
  readonly mediaType: MediaType | undefined;
  readonly transportHeaders: TransportHeaders | undefined;
  readonly body: MessageBody | undefined;
}

const JSON_ESSENCE = 'application/cloudevents+json';

/** The binding of any protocol that has headers and a body. */
export class HeaderBinding<Message, Received = Message> implements Binding<Message, Received> {
  readonly #protocol: Protocol<Message, Received, unknown>;
  readonly #options: BindingOptions;
  readonly #names: HeaderNames;
  readonly #format: EventFormat;
  readonly #defaultMode: ContentMode;
  /** @internal */
  protected readonly limits: Limits;

  /** @internal */
  constructor(protocol: Protocol<Message, Received, unknown>, options: BindingOptions = {}) {
    this.#protocol = protocol;
    this.#options = options;
    this.#names = new HeaderNames(
      protocol.prefixes,
      (name) => protocol.isHopByHop?.(name) ?? false,
    );
    this.#format = options.format ?? jsonFormat;
    this.#defaultMode = options.format ? 'structured' : protocol.defaultMode;
    this.limits = resolveLimits(options);
  }

  /** Returns a copy of this binding with another format or other limits. */
  with(options: BindingOptions): this {
    const SameClass = this.constructor as new (protocol: unknown, options: BindingOptions) => this;
    return new SameClass(this.#protocol, { ...this.#options, ...options });
  }

  encode(event: CloudEvent, mode: ContentMode = this.#defaultMode): Message {
    if (!(event instanceof CloudEvent)) {
      throw validationError(
        'message',
        `only a CloudEvent can be encoded, not ${describeValue(event)}`,
      );
    }
    if (mode === 'binary') return this.#encodeBinary(event);
    if (mode === 'structured') return this.#structuredMessage(event, this.#format.encode(event));
    throw new TypeError(`mode: ${describeValue(mode)} is neither "binary" nor "structured"`);
  }

  async encodeAsync(event: CloudEvent, mode: ContentMode = this.#defaultMode): Promise<Message> {
    if (mode !== 'structured' || !this.#format.encodeAsync) return this.encode(event, mode);
    return this.#structuredMessage(event, await this.#format.encodeAsync(event));
  }

  /** The type arguments are not checked at run time. Use an `EventKind` for that. */
  decode<Data = unknown, Extensions extends object = object>(
    message: Received,
  ): CloudEvent<Data, Extensions> {
    return this.toEvent(this.parse(message)) as CloudEvent<Data, Extensions>;
  }

  async decodeAsync<Data = unknown, Extensions extends object = object>(
    message: Received,
  ): Promise<CloudEvent<Data, Extensions>> {
    return (await this.toEventAsync(this.parse(message))) as CloudEvent<Data, Extensions>;
  }

  check(message: Received): readonly Fault[] {
    return faultsOf(() => this.decode(message));
  }

  /** @internal Sorts the headers into attributes, the content type and the rest. */
  protected parse(message: Received): ParsedMessage {
    if (typeof message !== 'object' || message === null) {
      throw validationError('message', `must be an object, not ${describeValue(message)}`);
    }
    const parts = this.#protocol.unpack(message);
    const { headers, body } = parts;
    if (body !== undefined) checkSize(body, this.limits);
    let { contentType } = parts;
    let draft: EventDraft | undefined;
    let others: Record<string, AttributeValue> | undefined;
    let mayRepeat = false;
    for (const header in headers) {
      const value = headers[header];
      if (value === undefined || value === null) continue;
      const { role, attribute, canonical } = this.#names.roleOf(header);
      if (role === 'attribute') {
        this.#readAttribute((draft ??= new EventDraft()), attribute, value);
        mayRepeat ||= !canonical;
      } else if (role !== 'hop-by-hop') {
        const plain = typeof value === 'string' ? value : plainValue(value);
        if (role === 'content-type') contentType ??= String(plain).trim();
        else if (plain !== undefined) (others ??= {})[header] = plain;
      }
    }
    if (draft && mayRepeat) this.#checkRepeats(draft, headers ?? {});
    const mediaType = contentType ? parseMediaType(contentType) : undefined;
    return { draft, contentType, mediaType, transportHeaders: others, body };
  }

  /** @internal */
  protected toEvent(parsed: ParsedMessage): CloudEvent {
    const format = this.#formatOf(parsed);
    const { body = '', transportHeaders } = parsed;
    if (format && format !== jsonFormat)
      return withTransportHeaders(format.decode(body, this.limits), parsed);
    const draft = format
      ? draftFromJson(parseJson(body, this.limits, 1), this.limits)
      : this.#binaryDraft(parsed);
    draft.transportHeaders = transportHeaders;
    return new CloudEvent(draft);
  }

  /** @internal */
  protected async toEventAsync(parsed: ParsedMessage): Promise<CloudEvent> {
    const format = this.#formatOf(parsed);
    if (!format?.decodeAsync) return this.toEvent(parsed);
    return withTransportHeaders(await format.decodeAsync(parsed.body ?? '', this.limits), parsed);
  }

  /** Returns the format of a structured message, or `undefined` for binary mode. */
  #formatOf({ draft, contentType, mediaType, body }: ParsedMessage): EventFormat | undefined {
    if (!mediaType?.envelope) {
      if (draft) return undefined;
      if (!contentType && body?.length && !this.#protocol.needsContentType) return this.#format;
      const header = this.#names.headerFor('specversion');
      throw validationError(
        'message',
        `has neither a ${header} header nor a CloudEvents content type`,
      );
    }
    const { essence, envelope } = mediaType;
    if (
      this.#format !== jsonFormat &&
      parseMediaType(this.#format.contentType)?.essence === essence
    ) {
      return this.#format;
    }
    if (essence === JSON_ESSENCE) return jsonFormat;
    throw validationError(
      'message',
      envelope === 'batch'
        ? 'is a batch, where one event was expected'
        : `is in the format ${essence}; give the binding that format`,
    );
  }

  #binaryDraft({ draft = new EventDraft(), contentType, body }: ParsedMessage): EventDraft {
    if (contentType) draft.set('datacontenttype', contentType);
    const type = draft.mediaType;
    // Some protocols cannot tell an empty body from none. An empty body therefore counts as data
    // only if its media type allows that (JSON does not), or, without one, if the protocol can.
    const emptyIsData = type ? type.content !== 'json' : this.#protocol.hasNullBody;
    if (body !== undefined && (body.length > 0 || emptyIsData)) {
      draft.setPayload(Payload.encoded(body, type, this.limits));
    }
    return draft;
  }

  #readAttribute(draft: EventDraft, name: string, value: unknown): void {
    try {
      draft.set(name, this.#protocol.readValue(value));
    } catch (error) {
      draft.addFault(name, reasonOf(error));
    }
  }

  #checkRepeats(draft: EventDraft, headers: Readonly<Record<string, unknown>>): void {
    const seen = new Map<string, string>();
    for (const [header, value] of Object.entries(headers)) {
      const { role, attribute } = this.#names.roleOf(header);
      if (role !== 'attribute' || value === undefined || value === null) continue;
      const text = String(plainValue(value));
      if ((seen.get(attribute) ?? text) !== text)
        draft.addFault(attribute, 'has two different values');
      seen.set(attribute, text);
    }
  }

  #encodeBinary(event: CloudEvent): Message {
    const protocol = this.#protocol;
    const names = this.#names;
    const { time, subject, dataschema, datacontenttype, contentType, extensions } = event;
    if (datacontenttype !== undefined && parseMediaType(datacontenttype)?.envelope) {
      throw validationError(
        'datacontenttype',
        'would be read as structured mode; send it in that mode',
      );
    }
    const headers = this.#headersToForward(event);
    headers[names.headerFor('specversion')] = '1.0';
    headers[names.headerFor('id')] = protocol.writeValue(event.id);
    headers[names.headerFor('source')] = protocol.writeValue(event.source);
    headers[names.headerFor('type')] = protocol.writeValue(event.type);
    if (time) headers[names.headerFor('time')] = time;
    if (subject) headers[names.headerFor('subject')] = protocol.writeValue(subject);
    if (dataschema) headers[names.headerFor('dataschema')] = protocol.writeValue(dataschema);
    for (const name in extensions) {
      headers[names.headerFor(name)] = protocol.writeValue(extensions[name] as AttributeValue);
    }
    if (contentType) headers['content-type'] = contentType;
    return protocol.pack(headers, event.payload?.body, event);
  }

  #structuredMessage(event: CloudEvent, body: string | Buffer): Message {
    const headers = this.#headersToForward(event);
    headers['content-type'] = this.#format.contentType;
    return this.#protocol.pack(headers, body, event);
  }

  /** Omits headers that this protocol would read as attributes, so that none can forge one. */
  #headersToForward({ transportHeaders }: CloudEvent): Record<string, unknown> {
    const headers: Record<string, unknown> = {};
    for (const name in transportHeaders) {
      const { role } = this.#names.roleOf(name);
      if (role === 'attribute' || role === 'content-type') continue;
      const value = this.#protocol.writeHeader(name, transportHeaders[name] as AttributeValue);
      if (value !== undefined) headers[name] = value;
    }
    return headers;
  }
}

function withTransportHeaders(event: CloudEvent, { transportHeaders }: ParsedMessage): CloudEvent {
  return transportHeaders ? event.with({ transportHeaders }) : event;
}

/** Converts a header's value for `transportHeaders`. Joins repeats and omits nested tables. */
function plainValue(value: unknown): AttributeValue | undefined {
  if (isBytes(value)) return toText(value) ?? value;
  if (typeof value !== 'object') return value as AttributeValue;
  if (!Array.isArray(value)) return undefined;
  const items = value.map((item) => (Array.isArray(item) ? undefined : plainValue(item)));
  return items.every((item) => typeof item === 'string') ? items.join(', ') : undefined;
}
