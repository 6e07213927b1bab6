import { type AttributeValue, canonicalText } from './attribute-values.js';
import { isBytes, type MessageBody } from './bytes.js';
import {
  CORE_ATTRIBUTES,
  type CoreAttributeName,
  EventDraft,
  isCoreAttribute,
  type TransportHeaders,
} from './draft.js';
import {
  applyChanges,
  type CloudEventChanges,
  type CloudEventInit,
  type CloudEventJson,
  draftFromInit,
  type ExtensionAttributes,
  setTransportHeaders,
} from './event-init.js';
import { draftFromJson, parseJson, reserialize } from './json-draft.js';
import { checkSize, type DecodeLimits, DEFAULT_LIMITS, resolveLimits } from './limits.js';
import { IMPLIED_MEDIA_TYPE, parseMediaType } from './media-type.js';
import { Payload } from './payload.js';

/** The steps that an `EventKind` adds when an event is created. */
export interface KindHooks {
  /** Converts and checks the kind's attributes. */
  checkExtensions(draft: EventDraft): void;
  /** Sets the values that a copy takes, such as the next sequence number. */
  setNextValues(draft: EventDraft): void;
  /** Throws if the finished event is not of the kind. */
  checkEvent(event: CloudEvent): void;
}

/** The second argument of `CloudEvent.fromAttributes`: the data, headers and limits. */
export interface ReceivedContent extends DecodeLimits {
  /** The encoded data, as in a binary-mode message. */
  body?: MessageBody;
  /** The data as a value, if there is no `body`. */
  data?: unknown;
  /** The message's headers that are not attributes. */
  transportHeaders?: TransportHeaders;
}

const EMPTY = Object.freeze({});

/**
 * An immutable event of CloudEvents 1.0. It is validated when it is created.
 *
 * @example
 * new CloudEvent({ source: '/shop', type: 'com.example.order.placed', data: { total: 42 } });
 */
export class CloudEvent<Data = unknown, Extensions extends object = object> {
  declare readonly specversion: '1.0';
  declare readonly id: string;
  declare readonly source: string;
  declare readonly type: string;
  /** An RFC 3339 time, exactly as it was given. */
  declare readonly time: string | undefined;
  declare readonly subject: string | undefined;
  declare readonly dataschema: string | undefined;
  declare readonly datacontenttype: string | undefined;
  /** Every attribute that the specification itself does not define. */
  declare readonly extensions: Readonly<Extensions> & ExtensionAttributes;
  /** The decoded data: a frozen JSON value, a string or a Buffer. `undefined` if there is none. */
  declare readonly data: Data;

  /** `data` is decoded on demand. It is an own property so that a test's `toEqual` compares it. */
  static readonly #data: PropertyDescriptor = {
    enumerable: true,
    get(this: CloudEvent): unknown {
      return this.#payload?.value;
    },
  };

  readonly #payload: Payload | undefined;
  readonly #transportHeaders: TransportHeaders | undefined;
  readonly #kind: KindHooks | undefined;

  /** Throws a `CloudEventValidationError` if `init` is invalid. `id` and `time` have defaults. */
  constructor(init: CloudEventInit<Data, NoInfer<Extensions>>);
  /** @internal */
  constructor(draft: EventDraft, kind?: KindHooks);
  constructor(init: object, kind?: KindHooks) {
    const draft = init instanceof EventDraft ? init : draftFromInit(init);
    kind?.checkExtensions(draft);
    draft.throwIfInvalid();
    this.specversion = '1.0';
    this.id = draft.id as string;
    this.source = draft.source as string;
    this.type = draft.type as string;
    this.time = draft.time;
    this.subject = draft.subject;
    this.dataschema = draft.dataschema;
    this.datacontenttype = draft.datacontenttype;
    this.extensions = (draft.extensions ? Object.freeze(draft.extensions) : EMPTY) as never;
    this.#payload = draft.payload;
    this.#transportHeaders = draft.transportHeaders;
    this.#kind = kind;
    Object.freeze(Object.defineProperty(this, 'data', CloudEvent.#data));
    kind?.checkEvent(this);
  }

  /** Reads the JSON format from text, bytes or a parsed object. No defaults are applied. */
  static fromJSON<Data = unknown, Extensions extends object = object>(
    json: MessageBody | object,
    limits?: DecodeLimits,
  ): CloudEvent<Data, Extensions> {
    const resolvedLimits = resolveLimits(limits);
    const body = typeof json === 'string' || isBytes(json) ? json : reserialize(json);
    return new CloudEvent(draftFromJson(parseJson(body, resolvedLimits, 1), resolvedLimits));
  }

  /** Creates a received event, for your own binding or format. No defaults are applied. */
  static fromAttributes<Data = unknown, Extensions extends object = object>(
    attributes: Readonly<Record<string, unknown>>,
    content: ReceivedContent = {},
  ): CloudEvent<Data, Extensions> {
    const { body, data, transportHeaders } = content;
    const limits = resolveLimits(content);
    const draft = new EventDraft();
    for (const [name, value] of Object.entries(attributes)) draft.set(name, value);
    setTransportHeaders(draft, transportHeaders);
    if (body !== undefined) {
      checkSize(body, limits);
      draft.setPayload(Payload.encoded(body, draft.mediaType, limits));
    } else if (data !== undefined) {
      draft.setPayload(Payload.snapshot(data, draft.mediaType, DEFAULT_LIMITS));
    }
    return new CloudEvent(draft);
  }

  /** The encoded data. It is not a copy, so do not write to it. */
  get bytes(): Buffer | undefined {
    return this.#payload?.bytes;
  }

  /** The data's media type: `datacontenttype`, or `application/json` for JSON data without one. */
  get contentType(): string | undefined {
    return (
      this.datacontenttype ?? (this.#payload?.content === 'json' ? IMPLIED_MEDIA_TYPE : undefined)
    );
  }

  /** The received headers that are not attributes. Bindings forward them with the event. */
  get transportHeaders(): TransportHeaders {
    return this.#transportHeaders ? Object.freeze(this.#transportHeaders) : EMPTY;
  }

  /** @internal */
  get payload(): Payload | undefined {
    return this.#payload;
  }

  /** Returns a core attribute or an extension by name. */
  get<Name extends CoreAttributeName>(name: Name): CloudEvent[Name];
  get<Name extends string>(name: Name): (Extensions & ExtensionAttributes)[Name];
  get(name: string): AttributeValue | undefined {
    if (isCoreAttribute(name)) return this[name];
    return Object.hasOwn(this.extensions, name) ? this.extensions[name] : undefined;
  }

  /** Returns all attributes that are set, in a new object. */
  attributes(): Record<string, AttributeValue> {
    const attributes: Record<string, AttributeValue> = {};
    for (const name of CORE_ATTRIBUTES) {
      const value = this[name];
      if (value !== undefined) attributes[name] = value;
    }
    return Object.assign(attributes, this.extensions);
  }

  /** Returns this event with `changes` applied. It keeps its id. */
  with<NewData = Data>(
    changes: CloudEventChanges<NewData, Extensions>,
  ): CloudEvent<NewData, Extensions> {
    return new CloudEvent(applyChanges(this.toDraft(), changes), this.#kind);
  }

  /** Returns a copy with a new id and time. It has no data unless `changes` has some. */
  copy<NewData = undefined>(
    changes: CloudEventChanges<NewData, Extensions> = {},
  ): CloudEvent<NewData, Extensions> {
    const draft = this.toDraft();
    draft.payload = undefined;
    this.#kind?.setNextValues(draft);
    return new CloudEvent(draftFromInit(changes, draft), this.#kind);
  }

  /**
   * Whether both events have the same attributes and data. Attributes are compared as strings, so
   * an event still equals itself after any binding has carried it. Transport headers are ignored.
   */
  equals(other: CloudEvent): boolean {
    if (!(other instanceof CloudEvent)) return false;
    const [mine, theirs] = [this.#comparable(), other.#comparable()];
    return (
      mine.size === theirs.size &&
      [...mine].every(([name, text]) => theirs.get(name) === text) &&
      (this.#payload && other.#payload
        ? this.#payload.equals(other.#payload)
        : this.#payload === other.#payload)
    );
  }

  /** Returns the event in the JSON format, as an object. */
  toJSON(): CloudEventJson {
    const json: Record<string, unknown> = this.attributes();
    for (const [name, value] of Object.entries(json)) {
      if (isBytes(value)) json[name] = canonicalText(value);
    }
    const payload = this.#payload;
    if (payload?.content === 'bytes') json.data_base64 = payload.bytes.toString('base64');
    else if (payload) json.data = payload.value;
    return json as CloudEventJson;
  }

  /** @internal Shows the data in `console.log`. */
  [Symbol.for('nodejs.util.inspect.custom')](): object {
    return { ...this.attributes(), ...(this.#payload && { data: this.data }) };
  }

  /** @internal Returns a draft with this event's attributes, data and headers. */
  toDraft(): EventDraft {
    const draft = new EventDraft();
    for (const name of CORE_ATTRIBUTES) draft[name] = this[name];
    if (this.datacontenttype) draft.mediaType = parseMediaType(this.datacontenttype);
    draft.extensions = { ...this.extensions } as Record<string, AttributeValue>;
    draft.payload = this.#payload;
    draft.transportHeaders = this.#transportHeaders;
    return draft;
  }

  #comparable(): Map<string, string> {
    const texts = new Map<string, string>();
    for (const [name, value] of Object.entries(this.attributes())) {
      texts.set(name, canonicalText(value));
    }
    if (this.contentType) texts.set('datacontenttype', this.contentType.toLowerCase());
    return texts;
  }
}
