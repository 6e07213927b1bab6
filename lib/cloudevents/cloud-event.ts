import { type AttributeValue, canonicalText } from './attribute-values.js';
import { type MessageBody, isBytes } from './bytes.js';
import { applyChanges, compose, setTransportHeaders } from './compose.js';
import {
  CORE_ATTRIBUTES,
  type CoreAttributeName,
  Draft,
  isCoreAttribute,
  type TransportHeaders,
} from './draft.js';
import type {
  ExtensionAttributes,
  CloudEventChanges,
  CloudEventInit,
  CloudEventJson,
} from './event-init.js';
import { draftFromJson, parseJson, reserialize } from './json-draft.js';
import { checkSize, type DecodeLimits, DEFAULT_LIMITS, resolveLimits } from './limits.js';
import { IMPLIED_TYPE, parseMediaType } from './media-type.js';
import { Payload } from './payload.js';

/** What a kind adds to the making of an event. */
export interface KindHooks {
  /** Converts and checks the kind's attributes. */
  settle(draft: Draft): void;
  /** Moves attributes on, for a copy. */
  advance(draft: Draft): void;
  /** Throws if the finished event is not of the kind. */
  verify(event: CloudEvent): void;
}

/** What comes with the attributes of a received event. */
export interface ReceivedContent extends DecodeLimits {
  /** The encoded data, as in a binary-mode message. */
  body?: MessageBody;
  /** The data as a value, if there is no `body`. */
  data?: unknown;
  transportHeaders?: TransportHeaders;
}

const NONE = Object.freeze({});

/** An event of CloudEvents 1.0: immutable, and valid or never made. */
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

  /** Decoded on demand, yet an own property: else a test's `toEqual` would not compare the data. */
  static readonly #data: PropertyDescriptor = {
    enumerable: true,
    get(this: CloudEvent): unknown {
      return this.#payload?.value;
    },
  };

  readonly #payload: Payload | undefined;
  readonly #transportHeaders: TransportHeaders | undefined;
  readonly #kind: KindHooks | undefined;

  /** Composes an event, or throws a `CloudEventValidationError`. `id` and `time` are defaulted. */
  constructor(init: CloudEventInit<Data, NoInfer<Extensions>>);
  /** @internal */
  constructor(draft: Draft, kind?: KindHooks);
  constructor(init: object, kind?: KindHooks) {
    const draft = init instanceof Draft ? init : compose(init);
    kind?.settle(draft);
    draft.finish();
    this.specversion = '1.0';
    this.id = draft.id as string;
    this.source = draft.source as string;
    this.type = draft.type as string;
    this.time = draft.time;
    this.subject = draft.subject;
    this.dataschema = draft.dataschema;
    this.datacontenttype = draft.datacontenttype;
    this.extensions = (draft.extensions ? Object.freeze(draft.extensions) : NONE) as never;
    this.#payload = draft.payload;
    this.#transportHeaders = draft.transportHeaders;
    this.#kind = kind;
    Object.freeze(Object.defineProperty(this, 'data', CloudEvent.#data));
    kind?.verify(this);
  }

  /** Reads the JSON format from text, bytes or a parsed object. Nothing is defaulted. */
  static fromJSON<Data = unknown, Extensions extends object = object>(
    json: MessageBody | object,
    limits?: DecodeLimits,
  ): CloudEvent<Data, Extensions> {
    const bounds = resolveLimits(limits);
    const body = typeof json === 'string' || isBytes(json) ? json : reserialize(json);
    return new CloudEvent(draftFromJson(parseJson(body, bounds, 1), bounds));
  }

  /** Makes a received event, for a binding or a format of your own. Nothing is defaulted. */
  static fromAttributes<Data = unknown, Extensions extends object = object>(
    attributes: Readonly<Record<string, unknown>>,
    content: ReceivedContent = {},
  ): CloudEvent<Data, Extensions> {
    const { body, data, transportHeaders } = content;
    const limits = resolveLimits(content);
    const draft = new Draft();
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

  /** The encoded data. It is the event's own memory: do not write to it. */
  get bytes(): Buffer | undefined {
    return this.#payload?.bytes;
  }

  /** The data's media type: `datacontenttype`, or the `application/json` that its absence implies. */
  get contentType(): string | undefined {
    return this.datacontenttype ?? (this.#payload?.content === 'json' ? IMPLIED_TYPE : undefined);
  }

  /** The headers that came with the event and are not attributes. Bindings send them on. */
  get transportHeaders(): TransportHeaders {
    return this.#transportHeaders ? Object.freeze(this.#transportHeaders) : NONE;
  }

  /** @internal */
  get payload(): Payload | undefined {
    return this.#payload;
  }

  /** An attribute by name, core or extension. */
  get<Name extends CoreAttributeName>(name: Name): CloudEvent[Name];
  get<Name extends string>(name: Name): (Extensions & ExtensionAttributes)[Name];
  get(name: string): AttributeValue | undefined {
    if (isCoreAttribute(name)) return this[name];
    return Object.hasOwn(this.extensions, name) ? this.extensions[name] : undefined;
  }

  /** All attributes that are set, in a new object. */
  attributes(): Record<string, AttributeValue> {
    const attributes: Record<string, AttributeValue> = {};
    for (const name of CORE_ATTRIBUTES) {
      const value = this[name];
      if (value !== undefined) attributes[name] = value;
    }
    return Object.assign(attributes, this.extensions);
  }

  /** The same event, id and all, but for `changes`. */
  with<NewData = Data>(
    changes: CloudEventChanges<NewData, Extensions>,
  ): CloudEvent<NewData, Extensions> {
    return new CloudEvent(applyChanges(this.toDraft(), changes), this.#kind);
  }

  /** The next event like this one: a new id and time, and no data unless `changes` has some. */
  copy<NewData = undefined>(
    changes: CloudEventChanges<NewData, Extensions> = {},
  ): CloudEvent<NewData, Extensions> {
    const draft = this.toDraft();
    draft.payload = undefined;
    this.#kind?.advance(draft);
    return new CloudEvent(compose(changes, draft), this.#kind);
  }

  /**
   * Whether both have the same attributes and data. Attributes are compared in their string form,
   * so an event equals itself after any binding. Transport headers do not count.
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

  /** The event in the JSON format, as an object. */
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

  /** @internal A draft that holds all that this event does. */
  toDraft(): Draft {
    const draft = new Draft();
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
