import { randomUUID } from 'node:crypto';
import { types } from 'node:util';
import type { AttributeValue } from './attribute-values.js';
import { isBytes } from './bytes.js';
import { EventDraft, type TransportHeaders } from './draft.js';
import { DEFAULT_LIMITS } from './limits.js';
import { Payload } from './payload.js';
import { describeValue, validationError } from './validation-error.js';

/** Extension attributes by name. */
export type ExtensionAttributes = Readonly<Record<string, AttributeValue | undefined>>;

/** The fields that can be set on an event. Setting an attribute to `null` removes it. */
export interface CloudEventFields<Data> {
  specversion?: '1.0';
  /** Default: a random UUID. */
  id?: string;
  /** A URI reference, such as `/shop/orders`. */
  source?: string | URL;
  /** What happened, such as `com.example.order.placed`. */
  type?: string;
  /** Default: now. Text is kept exactly; `null` leaves the event without a time. */
  time?: string | Date | null;
  /** What the event is about within its source, such as `order-7`. */
  subject?: string | null;
  /** The absolute URI of the data's schema. */
  dataschema?: string | URL | null;
  /** The media type of `data`. Without one, data is treated as JSON, unless it is bytes. */
  datacontenttype?: string | null;
  /** A JSON value, a string, or bytes that are already encoded. `null` counts as a value. */
  data?: Data;
  /** Headers to send with the message that are not attributes. */
  transportHeaders?: TransportHeaders | null;
  /** Any other name in lower case is an extension. */
  [extension: Lowercase<string>]: unknown;
}

/** The argument of `new CloudEvent()`. `source` and `type` are required. */
export type CloudEventInit<Data = unknown, Extensions = object> = CloudEventFields<Data> & {
  source: string | URL;
  type: string;
} & Extensions;

/** The argument of an event's `with` and `copy`. */
export type CloudEventChanges<Data = unknown, Extensions = object> = CloudEventFields<Data> & {
  [Name in keyof Extensions]?: Extensions[Name] | null;
};

/** An event in the JSON format. */
export interface CloudEventJson {
  specversion: '1.0';
  id: string;
  source: string;
  type: string;
  data?: unknown;
  data_base64?: string;
  [attribute: string]: unknown;
}

let cachedTime = NaN;
let cachedTimeText = '';

/** Caches the text for each millisecond: `toISOString` costs as much as all the checks together. */
function now(): string {
  const time = Date.now();
  if (time !== cachedTime) cachedTimeText = new Date((cachedTime = time)).toISOString();
  return cachedTimeText;
}

/** Applies `init` to `draft`, then sets the defaults of a new event. */
export function draftFromInit(init: object, draft = new EventDraft()): EventDraft {
  draft.id = undefined;
  applyChanges(draft, init);
  draft.specversion ??= '1.0';
  draft.id ??= randomUUID();
  if ((init as { time?: unknown }).time === undefined) draft.time = now();
  return draft;
}

/** Sets the attributes, `data` and `transportHeaders` that are in `changes`. */
export function applyChanges(draft: EventDraft, changes: object): EventDraft {
  if (typeof changes !== 'object' || changes === null) {
    throw validationError(
      'message',
      `an event is made from an object, not ${describeValue(changes)}`,
    );
  }
  const fields = changes as Record<string, unknown>;
  const { mediaType, payload } = draft;
  for (const name in fields) {
    const value = fields[name];
    if (name === 'transportHeaders') setTransportHeaders(draft, value);
    else if (name !== 'data')
      draft.set(name, typeof value === 'object' ? dateOrUrlToText(value) : value);
  }
  // Existing data is encoded again if its media type changes.
  if ('data' in fields || (payload && draft.mediaType !== mediaType)) {
    const data = 'data' in fields ? fields.data : payload?.value;
    draft.payload = undefined;
    if (data !== undefined) {
      draft.setPayload(Payload.snapshot(data, draft.mediaType, DEFAULT_LIMITS));
    }
  }
  return draft;
}

function dateOrUrlToText(value: object | null): unknown {
  if (types.isDate(value))
    return Number.isNaN(value.getTime()) ? 'Invalid Date' : value.toISOString();
  return value instanceof URL ? value.href : value;
}

/** Checks and copies a caller's headers. */
export function setTransportHeaders(draft: EventDraft, headers: unknown): void {
  draft.transportHeaders = undefined;
  if (headers === undefined || headers === null) return;
  const entries = typeof headers === 'object' ? Object.entries(headers) : undefined;
  const isValidHeader = ([, value]: [string, unknown]): boolean =>
    ['string', 'number', 'boolean'].includes(typeof value) || isBytes(value);
  if (entries?.every(isValidHeader)) draft.transportHeaders = Object.fromEntries(entries);
  else draft.addFault('transportHeaders', 'must map names to strings, numbers, booleans or bytes');
}
