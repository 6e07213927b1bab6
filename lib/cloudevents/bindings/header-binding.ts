import type { AttributeValue } from '../attribute-values.js';
import { type MessageBody, isBytes, toText } from '../bytes.js';
import { CloudEvent } from '../cloud-event.js';
import { Draft, type TransportHeaders } from '../draft.js';
import type { EventFormat } from '../formats/event-format.js';
import { jsonFormat } from '../formats/json.js';
import { draftFromJson, parseJson } from '../json-draft.js';
import { checkSize, type DecodeLimits, type Limits, resolveLimits } from '../limits.js';
import { type MediaType, parseMediaType } from '../media-type.js';
import { Payload } from '../payload.js';
import { type Fault, faultsOf, invalid, reasonOf, shown } from '../validation-error.js';
import type { Binding, ContentMode } from './binding.js';
import { HeaderNames } from './header-names.js';
import type { Protocol } from './protocol.js';

/** How a binding may be set up. */
export interface BindingOptions extends DecodeLimits {
  /** The format of structured mode, which then is the default mode. JSON is still read. */
  readonly format?: EventFormat;
}

/** A received message whose headers have been read. */
export interface Opened {
  /** The attributes among the headers, if there were any. */
  readonly draft: Draft | undefined;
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
    this.#names = new HeaderNames(protocol.prefixes, (name) => protocol.isLocal?.(name) ?? false);
    this.#format = options.format ?? jsonFormat;
    this.#defaultMode = options.format ? 'structured' : protocol.defaultMode;
    this.limits = resolveLimits(options);
  }

  /** The same binding with another format or other limits. */
  with(options: BindingOptions): this {
    const Same = this.constructor as new (protocol: unknown, options: BindingOptions) => this;
    return new Same(this.#protocol, { ...this.#options, ...options });
  }

  encode(event: CloudEvent, mode: ContentMode = this.#defaultMode): Message {
    if (!(event instanceof CloudEvent)) {
      throw invalid('message', `only a CloudEvent can be encoded, not ${shown(event)}`);
    }
    if (mode === 'binary') return this.#binary(event);
    if (mode === 'structured') return this.#structured(event, this.#format.encode(event));
    throw new TypeError(`mode: ${shown(mode)} is neither "binary" nor "structured"`);
  }

  async encodeAsync(event: CloudEvent, mode: ContentMode = this.#defaultMode): Promise<Message> {
    if (mode !== 'structured' || !this.#format.encodeAsync) return this.encode(event, mode);
    return this.#structured(event, await this.#format.encodeAsync(event));
  }

  /** The type arguments are taken on trust; an `EventKind` checks them. */
  decode<Data = unknown, Extensions extends object = object>(
    message: Received,
  ): CloudEvent<Data, Extensions> {
    return this.read(this.open(message)) as CloudEvent<Data, Extensions>;
  }

  async decodeAsync<Data = unknown, Extensions extends object = object>(
    message: Received,
  ): Promise<CloudEvent<Data, Extensions>> {
    return (await this.readAsync(this.open(message))) as CloudEvent<Data, Extensions>;
  }

  check(message: Received): readonly Fault[] {
    return faultsOf(() => this.decode(message));
  }

  /** @internal Sorts the headers into attributes, the content type and the rest. */
  protected open(message: Received): Opened {
    if (typeof message !== 'object' || message === null) {
      throw invalid('message', `must be an object, not ${shown(message)}`);
    }
    const parts = this.#protocol.unpack(message);
    const { headers, body } = parts;
    if (body !== undefined) checkSize(body, this.limits);
    let { contentType } = parts;
    let draft: Draft | undefined;
    let others: Record<string, AttributeValue> | undefined;
    let unusual = false;
    for (const header in headers) {
      const value = headers[header];
      if (value === undefined || value === null) continue;
      const { role, attribute, usual } = this.#names.roleOf(header);
      if (role === 'attribute') {
        this.#readAttribute((draft ??= new Draft()), attribute, value);
        unusual ||= !usual;
      } else if (role !== 'local') {
        const plain = typeof value === 'string' ? value : plainValue(value);
        if (role === 'content-type') contentType ??= String(plain).trim();
        else if (plain !== undefined) (others ??= {})[header] = plain;
      }
    }
    if (draft && unusual) this.#findRepeats(draft, headers ?? {});
    const mediaType = contentType ? parseMediaType(contentType) : undefined;
    return { draft, contentType, mediaType, transportHeaders: others, body };
  }

  /** @internal */
  protected read(opened: Opened): CloudEvent {
    const format = this.#formatOf(opened);
    const { body = '', transportHeaders } = opened;
    if (format && format !== jsonFormat) return attach(format.decode(body, this.limits), opened);
    const draft = format
      ? draftFromJson(parseJson(body, this.limits, 1), this.limits)
      : this.#binaryDraft(opened);
    draft.transportHeaders = transportHeaders;
    return new CloudEvent(draft);
  }

  /** @internal */
  protected async readAsync(opened: Opened): Promise<CloudEvent> {
    const format = this.#formatOf(opened);
    if (!format?.decodeAsync) return this.read(opened);
    return attach(await format.decodeAsync(opened.body ?? '', this.limits), opened);
  }

  /** The format of a structured message, or nothing for binary mode. */
  #formatOf({ draft, contentType, mediaType, body }: Opened): EventFormat | undefined {
    if (!mediaType?.envelope) {
      if (draft) return undefined;
      if (!contentType && body?.length && !this.#protocol.needsContentType) return this.#format;
      const header = this.#names.headerFor('specversion');
      throw invalid('message', `has neither a ${header} header nor a CloudEvents content type`);
    }
    const { essence, envelope } = mediaType;
    if (
      this.#format !== jsonFormat &&
      parseMediaType(this.#format.contentType)?.essence === essence
    ) {
      return this.#format;
    }
    if (essence === JSON_ESSENCE) return jsonFormat;
    throw invalid(
      'message',
      envelope === 'batch'
        ? 'is a batch, where one event was expected'
        : `is in the format ${essence}; give the binding that format`,
    );
  }

  #binaryDraft({ draft = new Draft(), contentType, body }: Opened): Draft {
    if (contentType) draft.set('datacontenttype', contentType);
    const type = draft.mediaType;
    // Where a body cannot be absent, an empty one is data only if its media type has empty values.
    const emptyIsData = type ? type.content !== 'json' : this.#protocol.hasNullBody;
    if (body !== undefined && (body.length > 0 || emptyIsData)) {
      draft.setPayload(Payload.encoded(body, type, this.limits));
    }
    return draft;
  }

  #readAttribute(draft: Draft, name: string, value: unknown): void {
    try {
      draft.set(name, this.#protocol.readValue(value));
    } catch (error) {
      draft.fault(name, reasonOf(error));
    }
  }

  #findRepeats(draft: Draft, headers: Readonly<Record<string, unknown>>): void {
    const seen = new Map<string, string>();
    for (const [header, value] of Object.entries(headers)) {
      const { role, attribute } = this.#names.roleOf(header);
      if (role !== 'attribute' || value === undefined || value === null) continue;
      const text = String(plainValue(value));
      if ((seen.get(attribute) ?? text) !== text)
        draft.fault(attribute, 'has two different values');
      seen.set(attribute, text);
    }
  }

  #binary(event: CloudEvent): Message {
    const protocol = this.#protocol;
    const names = this.#names;
    const { time, subject, dataschema, datacontenttype, contentType, extensions } = event;
    if (datacontenttype !== undefined && parseMediaType(datacontenttype)?.envelope) {
      throw invalid('datacontenttype', 'would be read as structured mode; send it in that mode');
    }
    const headers = this.#transportHeaders(event);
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

  #structured(event: CloudEvent, body: string | Buffer): Message {
    const headers = this.#transportHeaders(event);
    headers['content-type'] = this.#format.contentType;
    return this.#protocol.pack(headers, body, event);
  }

  /** Those that this protocol would take for its own are left out, so none can forge an attribute. */
  #transportHeaders({ transportHeaders }: CloudEvent): Record<string, unknown> {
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

function attach(event: CloudEvent, { transportHeaders }: Opened): CloudEvent {
  return transportHeaders ? event.with({ transportHeaders }) : event;
}

/** A header's value as an event holds it: repeats are joined, and nested tables are left out. */
function plainValue(value: unknown): AttributeValue | undefined {
  if (isBytes(value)) return toText(value) ?? value;
  if (typeof value !== 'object') return value as AttributeValue;
  if (!Array.isArray(value)) return undefined;
  const items = value.map((item) => (Array.isArray(item) ? undefined : plainValue(item)));
  return items.every((item) => typeof item === 'string') ? items.join(', ') : undefined;
}
