import { isBytes, toBuffer } from './bytes.js';
import { describeValue } from './validation-error.js';

/** What an attribute may hold. A number is a 32-bit integer; a string has no control characters. */
export type AttributeValue = string | number | boolean | Uint8Array;

/** Returns an error message, or `undefined` if the value is valid. */
export type ValueCheck = (value: unknown) => string | undefined;

const NAME = /^[a-z\d]+$/;
const NOT_PRINTABLE_ASCII = /[^ -~]/;
const FORBIDDEN = /[\p{Cc}\p{Cs}\p{Noncharacter_Code_Point}]/u;

// RFC 3986, appendix A. Only character classes repeat, which keeps matching linear.
const URI_REFERENCE =
  /^(?:[A-Za-z][A-Za-z\d+.-]*:|(?![^/?#]*:))(?:\/\/(?:[\w.~!$&'()*+,;=%:-]*@)?(?:\[[\w.:~%-]+\]|[\w.~!$&'()*+,;=%-]*)(?::\d*)?(?=[/?#]|$)|(?!\/\/))[\w.~!$&'()*+,;=%:@/?-]*(?:#[\w.~!$&'()*+,;=%:@/?-]*)?$/;
const BROKEN_ESCAPE = /%(?![\dA-Fa-f]{2})/;
const SCHEME = /^[A-Za-z][A-Za-z\d+.-]*:/;

// RFC 3339, section 5.6. `dayExists` then checks that the month has the day.
const TIMESTAMP =
  /^\d{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\d|3[01])[Tt](?:[01]\d|2[0-3]):[0-5]\d:(?:[0-5]\d|60)(?:\.\d+)?(?:[Zz]|[+-](?:[01]\d|2[0-3]):[0-5]\d)$/;

/** Whether `name` may name an attribute. */
export function isAttributeName(name: string): boolean {
  return NAME.test(name) && name !== 'data';
}

/** Whether `text` holds only characters that a string attribute may have. */
export function isAttributeText(text: string): boolean {
  return !NOT_PRINTABLE_ASCII.test(text) || !FORBIDDEN.test(text);
}

/** Checks a string that may not be empty. */
export const checkText: ValueCheck = (value) => {
  if (typeof value !== 'string') return `must be a string, not ${describeValue(value)}`;
  if (value === '') return 'must not be empty';
  return isAttributeText(value)
    ? undefined
    : `${describeValue(value)} has a control character, a noncharacter or half a surrogate pair`;
};

/** Checks a URI reference. */
export const checkUriReference: ValueCheck = (value) => {
  if (typeof value !== 'string' || value === '') return checkText(value);
  return URI_REFERENCE.test(value) && !(value.includes('%') && BROKEN_ESCAPE.test(value))
    ? undefined
    : `${describeValue(value)} is not a URI reference; write it like "/shop/orders", and percent-encode spaces and what is not ASCII`;
};

/** Checks a URI that has a scheme. */
export const checkUri: ValueCheck = (value) =>
  typeof value === 'string' && SCHEME.test(value) && checkUriReference(value) === undefined
    ? undefined
    : `${describeValue(value)} is not an absolute URI; write it like "https://example.com/order.json"`;

/** Checks an RFC 3339 time. */
export const checkTimestamp: ValueCheck = (value) =>
  typeof value === 'string' && TIMESTAMP.test(value) && dayExists(value)
    ? undefined
    : `${describeValue(value)} is not an RFC 3339 time; write it like "2030-01-31T12:00:00Z"`;

function dayExists(time: string): boolean {
  const day = (time.charCodeAt(8) - 48) * 10 + time.charCodeAt(9) - 48;
  if (day <= 28) return true;
  // The calendar repeats every 400 years, and `Date.UTC` misreads years below 100.
  const year = 2000 + (Number(time.slice(0, 4)) % 400);
  return day <= new Date(Date.UTC(year, Number(time.slice(5, 7)), 0)).getUTCDate();
}

/** Checks a value of any attribute type. */
export const checkValue: ValueCheck = (value) => {
  if (typeof value === 'string') return value === '' ? undefined : checkText(value);
  if (typeof value === 'number') {
    return (value | 0) === value ? undefined : `${value} is not a 32-bit integer; use a string`;
  }
  return typeof value === 'boolean' || isBytes(value)
    ? undefined
    : `must be a string, a 32-bit integer, a boolean or bytes, not ${describeValue(value)}`;
};

/** Returns the string form that the specification defines for the value's type. */
export function canonicalText(value: AttributeValue): string {
  if (typeof value === 'string') return value;
  return typeof value === 'object' ? toBuffer(value).toString('base64') : String(value);
}

/** Parses a 32-bit integer. Returns `undefined` unless `text` is in the canonical form. */
export function parseInteger(text: string): number | undefined {
  const value = Number(text) | 0;
  return String(value) === text ? value : undefined;
}
