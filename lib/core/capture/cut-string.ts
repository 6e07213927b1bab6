import { toJson } from './json-text.js';
import { moreItems } from './replacements.js';

/** The most bytes that a truncation marker takes. */
export const MARKER_ROOM = 48;

/**
 * How far past a string's limit secrets are searched for, so that a cut never leaves half of one.
 */
const LOOKAHEAD = 4096;

/** Masks `text`, cuts it to `stringSize`, and returns JSON of at most `room` bytes. */
export function cutString(
  text: string,
  mask: (text: string) => string,
  stringSize: number,
  room: number,
): string {
  const limit = Math.min(stringSize, room);
  const whole = text.length <= limit + LOOKAHEAD;
  const start = whole ? text : text.slice(0, limit + LOOKAHEAD);
  const masked = mask(start);
  if (whole && (masked.length * 3 <= limit || Buffer.byteLength(masked) <= limit)) {
    const json = toJson(masked);
    if (json.length * 3 <= room || Buffer.byteLength(json) <= room) return json;
  }

  const safe = whole ? masked : masked.slice(0, -LOOKAHEAD);
  const length = masked.length + text.length - start.length;
  // Escapes can make the JSON six times as long as the text, so one cut may not be enough.
  for (let size = limit; ; size >>= 1) {
    const kept = firstBytes(safe, size - MARKER_ROOM);
    const json = toJson(`${kept}${moreItems(length - kept.length)} characters`);
    if (kept === '' || Buffer.byteLength(json) <= room) return json;
  }
}

/** Returns the longest prefix of `text` that fits in `bytes` without splitting a character. */
function firstBytes(text: string, bytes: number): string {
  if (bytes <= 0) return '';
  return text.slice(0, new TextEncoder().encodeInto(text, new Uint8Array(bytes)).read);
}
