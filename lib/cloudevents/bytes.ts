import { isUtf8 } from 'node:buffer';
import { types } from 'node:util';

/** The body of a message, as bytes or as text. Text is treated as its UTF-8 bytes. */
export type MessageBody = string | Uint8Array;

const BASE64 = /^[A-Za-z\d+/]*={0,2}$/;

/** Also true for arrays of another realm, such as a test runner's sandbox. */
export function isBytes(value: unknown): value is Uint8Array {
  return ArrayBuffer.isView(value) && (value instanceof Uint8Array || types.isUint8Array(value));
}

/** Copies an `ArrayBuffer` or any view of one. Returns `undefined` for other values. */
export function copyOfBytes(value: unknown): Buffer | undefined {
  if (ArrayBuffer.isView(value)) {
    return Buffer.from(new Uint8Array(value.buffer, value.byteOffset, value.byteLength));
  }
  // Data is usually a plain object, and this check avoids a native call for it.
  const isBuffer = value?.constructor !== Object && types.isAnyArrayBuffer(value);
  return isBuffer ? Buffer.from(new Uint8Array(value)) : undefined;
}

/** Returns the body as a Buffer. Bytes are not copied. */
export function toBuffer(body: MessageBody): Buffer {
  if (typeof body === 'string') return Buffer.from(body);
  return Buffer.isBuffer(body) ? body : Buffer.from(body.buffer, body.byteOffset, body.byteLength);
}

/** Returns the body as text, or `undefined` if it is not UTF-8. */
export function toText(body: MessageBody): string | undefined {
  if (typeof body === 'string') return body;
  const text = toBuffer(body).toString();
  // Bad bytes decode to U+FFFD, so most text needs no second pass.
  return !text.includes('\uFFFD') || isUtf8(body) ? text : undefined;
}

/** Returns `undefined` for invalid Base64, where `Buffer.from` would skip the bad characters. */
export function fromBase64(text: string): Buffer | undefined {
  const rest = text.length % 4;
  const whole = text.endsWith('=') ? rest === 0 : rest !== 1;
  return whole && BASE64.test(text) ? Buffer.from(text, 'base64') : undefined;
}
