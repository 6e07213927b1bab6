import { isDeepStrictEqual } from 'node:util';
import { copyOfBytes, type MessageBody, toBuffer, toText } from './bytes.js';
import { type Limits, nestsDeeper, tooDeepMessage } from './limits.js';
import type { MediaType } from './media-type.js';
import { describeValue, reasonOf } from './validation-error.js';

/**
 * An event's data, as a value, as text and as bytes. It starts with one form and computes the
 * others on demand, so an event that is only forwarded is never converted. If the data is invalid,
 * the static methods return an error message instead of a payload.
 */
export class Payload {
  #value: unknown;
  #text: string | undefined;
  #bytes: Buffer | undefined;
  #frozen = false;

  private constructor(
    readonly content: MediaType['content'],
    value: unknown,
    text: string | undefined,
    bytes: Buffer | undefined,
  ) {
    this.#value = value;
    this.#text = text;
    this.#bytes = bytes;
  }

  /** Copies a caller's value, so that later changes to the value do not affect the event. */
  static snapshot(data: unknown, type: MediaType | undefined, limits: Limits): Payload | string {
    const bytes = copyOfBytes(data);
    if (bytes) return Payload.encoded(bytes, type, limits);
    if (type && type.content !== 'json') return Payload.parsed(data, type);
    try {
      const json = JSON.stringify(data) as string | undefined;
      return json === undefined ? `${describeValue(data)} has no JSON form` : Payload.json(json);
    } catch (error) {
      return `has no JSON form: ${reasonOf(error)}`;
    }
  }

  /** Takes text that is known to be JSON. */
  static json(text: string): Payload {
    return new Payload('json', undefined, text, undefined);
  }

  /** Takes a value from a parser without copying it. No other code may keep a reference to it. */
  static parsed(data: unknown, type: MediaType | undefined): Payload | string {
    if (!type || type.content === 'json') return new Payload('json', data, undefined, undefined);
    if (typeof data !== 'string') {
      return `must be a string or bytes under ${type.essence}, not ${describeValue(data)}`;
    }
    if (/\p{Cs}/u.test(data)) return 'has half a surrogate pair, which no encoding can hold';
    if (type.encoding === 'utf8') return new Payload('text', data, data, undefined);
    return type.encoding === 'latin1' && !/[\u0100-\uffff]/.test(data)
      ? new Payload('text', data, data, Buffer.from(data, 'latin1'))
      : 'cannot be encoded in the charset of datacontenttype; use UTF-8, or give bytes';
  }

  /** Takes encoded data, and decodes it as far as its media type allows. */
  static encoded(body: MessageBody, type: MediaType | undefined, limits: Limits): Payload | string {
    if (type?.content === 'json') return Payload.#encodedJson(body, limits);
    if (type?.content === 'text' && typeof body === 'string') return Payload.parsed(body, type);
    const bytes = toBuffer(body);
    if (type?.content === 'text' && type.encoding) {
      const text = type.encoding === 'utf8' ? toText(bytes) : bytes.toString('latin1');
      if (text !== undefined) return new Payload('text', text, text, bytes);
    }
    return new Payload('bytes', bytes, undefined, bytes);
  }

  static #encodedJson(body: MessageBody, limits: Limits): Payload | string {
    const text = jsonText(body);
    if (text === undefined) return 'is not UTF-8';
    if (nestsDeeper(text, limits.maxDepth)) return tooDeepMessage(limits);
    try {
      const bytes = typeof body === 'string' ? undefined : toBuffer(body);
      return new Payload('json', JSON.parse(text), text, bytes);
    } catch {
      return 'is not valid JSON, though datacontenttype says so';
    }
  }

  /** The decoded data, frozen at every depth. */
  get value(): unknown {
    if (!this.#frozen) {
      if (this.#value === undefined) this.#value = JSON.parse(this.text);
      if (typeof this.#value === 'object') deepFreeze(this.#value);
      this.#frozen = true;
    }
    return this.#value;
  }

  /** The data as JSON or text. Do not use it when `content` is `bytes`. */
  get text(): string {
    return (this.#text ??= JSON.stringify(this.#value));
  }

  get bytes(): Buffer {
    return (this.#bytes ??= Buffer.from(this.text));
  }

  /** The encoded data: the bytes if they already exist, otherwise the text. */
  get body(): string | Buffer {
    return this.#bytes ?? this.text;
  }

  /** JSON is compared as values, so spacing and the order of keys do not count. */
  equals(other: Payload): boolean {
    if (this.content !== 'json' || other.content !== 'json') return this.bytes.equals(other.bytes);
    return (
      this.text === other.text || isDeepStrictEqual(JSON.parse(this.text), JSON.parse(other.text))
    );
  }
}

/** Like `toText`, but removes a byte order mark, which `JSON.parse` does not accept. */
export function jsonText(body: MessageBody): string | undefined {
  const text = toText(body);
  return text?.charCodeAt(0) === 0xfeff ? text.slice(1) : text;
}

function deepFreeze(value: object | null): void {
  if (value === null || ArrayBuffer.isView(value)) return;
  if (Array.isArray(value)) {
    for (const item of value as unknown[]) if (typeof item === 'object') deepFreeze(item);
  } else {
    for (const key in value) {
      const item = (value as Record<string, unknown>)[key];
      if (typeof item === 'object') deepFreeze(item);
    }
  }
  Object.freeze(value);
}
