import type { AttributeValue } from './attribute-values.js';
import type { TransportHeaders } from './draft.js';

/** Extension attributes by name. */
export type ExtensionAttributes = Readonly<Record<string, AttributeValue | undefined>>;

/** What may be set on an event. An attribute that is `null` is unset. */
export interface CloudEventFields<Data> {
  specversion?: '1.0';
  /** Default: a random UUID. */
  id?: string;
  /** A URI reference, such as `/shop/orders`. */
  source?: string | URL;
  type?: string;
  /** Default: now. Text is kept exactly; `null` leaves the event without a time. */
  time?: string | Date | null;
  subject?: string | null;
  dataschema?: string | URL | null;
  /** Without one, data is JSON, unless it is bytes. */
  datacontenttype?: string | null;
  /** A JSON value, a string, or bytes that are already encoded. `null` is data. */
  data?: Data;
  /** Headers that are not attributes, to go along on the message. */
  transportHeaders?: TransportHeaders | null;
  /** Any other name in lower case is an extension. */
  [extension: Lowercase<string>]: unknown;
}

/** What a new event is made from. */
export type CloudEventInit<Data = unknown, Extensions = object> = CloudEventFields<Data> & {
  source: string | URL;
  type: string;
} & Extensions;

/** Changes to an event. */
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
