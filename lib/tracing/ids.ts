import { randomBytes } from 'node:crypto';

const HEX_ID = /^[\da-f]{32}$/;
const IDS_AT_ONCE = 64;

/**
 * Returns a generator of ids of `length` characters. They are sliced from one text of random hex
 * digits, which `shape` may edit. Generating each id separately would cost several times as much.
 */
function idSource(length: number, shape?: (digits: Buffer, start: number) => void): () => string {
  let pool = '';
  let used = 0;
  return () => {
    if (used === pool.length) {
      const digits = Buffer.from(randomBytes((length * IDS_AT_ONCE) / 2).toString('hex'));
      for (let start = 0; start < digits.length; start += length) shape?.(digits, start);
      pool = digits.toString('latin1');
      used = 0;
    }
    return pool.slice(used, (used += length));
  };
}

function shapeAsUuid(digits: Buffer, start: number): void {
  digits[start + 8] = digits[start + 13] = digits[start + 18] = digits[start + 23] = 0x2d; // -
  digits[start + 14] = 0x34; // 4
  digits[start + 19] = '89ab'.charCodeAt((digits[start + 19] ?? 0) & 3);
}

/**
 * Returns a random UUID of version 4. Its last seven bytes are random, as W3C's random flag
 * promises. On Node 20, `randomUUID` takes twice as long, and six times the memory until its
 * string is joined.
 */
export const newActivityId: () => string = idSource(36, shapeAsUuid);

/** Returns sixteen random hex digits. */
export const newSpanId: () => string = idSource(16);

const uuid = Buffer.from('00000000-0000-0000-0000-000000000000');

/** Converts the W3C trace id at `start` of `text` to a UUID. */
export function toActivityId(text: string, start = 0): string {
  // Joining five slices would give a string that each later use has to flatten.
  for (let from = start, to = 0; to < uuid.length; to++) {
    if (to !== 8 && to !== 13 && to !== 18 && to !== 23) uuid[to] = text.charCodeAt(from++);
  }
  return uuid.toString('latin1');
}

/** Converts an activity id to the 32 hex digits of a W3C trace id. */
export function toTraceId(id: string): string {
  if (id.length !== 36) return id.replaceAll('-', '');
  // Each outgoing call needs this, and slices are faster than a search.
  return id.slice(0, 8) + id.slice(9, 13) + id.slice(14, 18) + id.slice(19, 23) + id.slice(24);
}

/** Parses a UUID or 32 hex digits, in any letter case. An id of all zeroes is invalid. */
export function parseActivityId(text: unknown): string | undefined {
  if (typeof text !== 'string' || text.length > 36) return undefined;
  const digits = text.toLowerCase().replaceAll('-', '');
  return HEX_ID.test(digits) && /[^0]/.test(digits) ? toActivityId(digits) : undefined;
}
