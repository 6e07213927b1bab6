/**
 * UTF-8 that is not decoded yet, as a string with one character for each byte. Lines stay in this
 * form until they are parsed: container runtimes cut long lines in the middle of a character, and
 * decoding takes most of the time for a line that a filter skips.
 */
export type RawText = string;

const BEYOND_ASCII = /[\x80-\uffff]/;

export function decodeRaw(raw: RawText): string {
  return BEYOND_ASCII.test(raw) ? Buffer.from(raw, 'latin1').toString() : raw;
}

export function encodeRaw(text: string): RawText {
  return BEYOND_ASCII.test(text) ? Buffer.from(text).toString('latin1') : text;
}

// eslint-disable-next-line no-control-regex -- colour codes start with the escape character
const COLOUR_CODE = /\x1b\[[\d;]{0,32}[mK]/g;

/** Text, decoded or not, without other tools' colours, which would only be noise once escaped. */
export function withoutColours(text: string): string {
  return text.includes('\x1b') ? text.replace(COLOUR_CODE, '') : text;
}
