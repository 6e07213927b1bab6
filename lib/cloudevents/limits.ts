import type { MessageBody } from './bytes.js';
import { CloudEventValidationError, describeValue } from './validation-error.js';

/** Limits for decoding. Input that exceeds one is refused before it is parsed. */
export interface DecodeLimits {
  /** The maximum size of a body, or of a whole batch. Default: 4 MiB. */
  readonly maxBytes?: number;
  /** How deeply data may nest, up to 1,000. Default: 64. */
  readonly maxDepth?: number;
  /** The maximum number of events in a batch. Default: 10,000. */
  readonly maxEvents?: number;
}

/** The limits after defaults have been applied. */
export type Limits = Required<DecodeLimits>;

export const DEFAULT_LIMITS: Limits = {
  maxBytes: 4 * 1024 * 1024,
  maxDepth: 64,
  maxEvents: 10_000,
};

/** Checks a user's limits, and fills in the rest from `base`. */
export function resolveLimits(given: DecodeLimits | undefined, base = DEFAULT_LIMITS): Limits {
  if (given === undefined || given === base) return base;
  const { maxBytes = base.maxBytes, maxDepth = base.maxDepth, maxEvents = base.maxEvents } = given;
  if (!Number.isSafeInteger(maxBytes) || maxBytes < 1) {
    throw new RangeError(
      `maxBytes: ${describeValue(maxBytes)} is not a size; give a number of bytes`,
    );
  }
  if (!Number.isInteger(maxDepth) || maxDepth < 1 || maxDepth > 1000) {
    throw new RangeError(
      `maxDepth: ${describeValue(maxDepth)} is not a whole number from 1 to 1000`,
    );
  }
  if (!Number.isSafeInteger(maxEvents) || maxEvents < 1) {
    throw new RangeError(`maxEvents: ${describeValue(maxEvents)} is not a whole number from 1 up`);
  }
  return { maxBytes, maxDepth, maxEvents };
}

/** Throws if a body, or a count of bytes, is over the limit. */
export function checkSize(body: MessageBody | number, { maxBytes }: Limits): void {
  let size = typeof body === 'number' ? body : body.length;
  // A UTF-16 unit takes at most three bytes, so short text need not be measured.
  if (typeof body === 'string' && size * 3 > maxBytes) size = Buffer.byteLength(body);
  if (size > maxBytes) throw overLimitError(`is larger than the limit of ${maxBytes} bytes`);
}

/** Throws if a batch has more events than the limit. */
export function checkCount(events: number, { maxEvents }: Limits): void {
  if (events > maxEvents) throw overLimitError(`holds more than the limit of ${maxEvents} events`);
}

function overLimitError(message: string): CloudEventValidationError {
  return new CloudEventValidationError([{ attribute: 'message', message }], { overLimit: true });
}

export function tooDeepMessage({ maxDepth }: Limits): string {
  return `nests deeper than the limit of ${maxDepth} levels`;
}

/** Whether JSON text nests deeper than `max` levels. */
export function nestsDeeper(json: string, max: number): boolean {
  // Most events have too few brackets to be too deep. Counting them with `indexOf` is several times
  // faster than the scan below.
  if (count(json, '{', max) + count(json, '[', max) <= max) return false;
  let depth = 0;
  let quoted = false;
  for (let at = 0; at < json.length; at++) {
    const char = json[at];
    if (quoted) {
      if (char === '\\') at++;
      else if (char === '"') quoted = false;
    } else if (char === '"') quoted = true;
    else if (char === '}' || char === ']') depth = Math.max(depth - 1, 0);
    else if ((char === '{' || char === '[') && ++depth > max) return true;
  }
  return false;
}

function count(text: string, char: string, max: number): number {
  let found = 0;
  for (let at = text.indexOf(char); at >= 0 && found <= max; at = text.indexOf(char, at + 1)) {
    found++;
  }
  return found;
}
