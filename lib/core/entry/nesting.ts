/** The deepest JSON that a reader parses. An entry written at the highest `limits.depth` fits. */
export const MAX_NESTING = 256;

export const QUOTE = 0x22;
const BACKSLASH = 0x5c;

/** Returns the index of the quote that closes the JSON string at `start`, or the text's end. */
export function endOfString(json: string, start: number): number {
  let index = start;
  while (++index < json.length && json.charCodeAt(index) !== QUOTE) {
    if (json.charCodeAt(index) === BACKSLASH) index++;
  }
  return index;
}

/** Most texts have few brackets, and the engine finds those much faster than a loop does. */
function hasMoreOpenings(json: string, limit: number): boolean {
  let count = 0;
  for (const opening of ['{', '[']) {
    for (let at = json.indexOf(opening); at >= 0; at = json.indexOf(opening, at + 1)) {
      if (++count > limit) return true;
    }
  }
  return false;
}

/**
 * Whether JSON text nests more than `limit` arrays and objects. Call it before parsing, because
 * `JSON.parse` needs about fifty times the size of such a text in memory.
 */
export function nestsTooDeep(json: string, limit = MAX_NESTING): boolean {
  if (json.length <= limit || !hasMoreOpenings(json, limit)) return false;
  let depth = 0;
  for (let index = 0; index < json.length; index++) {
    const code = json.charCodeAt(index);
    if (code === QUOTE) {
      index = endOfString(json, index);
    } else if (code === 0x5b || code === 0x7b) {
      if (++depth > limit) return true;
    } else if ((code === 0x5d || code === 0x7d) && depth > 0) {
      depth--;
    }
  }
  return false;
}
