import { randomUUID } from 'node:crypto';
import { types } from 'node:util';
import { isBytes } from './bytes.js';
import { Draft } from './draft.js';
import { DEFAULT_LIMITS } from './limits.js';
import { Payload } from './payload.js';
import { invalid, shown } from './validation-error.js';

let clock = NaN;
let clockText = '';

/** The time now. Cached by the millisecond: `toISOString` costs as much as all other checks. */
function now(): string {
  const time = Date.now();
  if (time !== clock) clockText = new Date((clock = time)).toISOString();
  return clockText;
}

/** A draft of a new event, laid over `draft`, with what `init` leaves out defaulted. */
export function compose(init: object, draft = new Draft()): Draft {
  draft.id = undefined;
  applyChanges(draft, init);
  draft.specversion ??= '1.0';
  draft.id ??= randomUUID();
  if ((init as { time?: unknown }).time === undefined) draft.time = now();
  return draft;
}

/** Sets what a caller gave: attributes, `data` and `transportHeaders`. */
export function applyChanges(draft: Draft, changes: object): Draft {
  if (typeof changes !== 'object' || changes === null) {
    throw invalid('message', `an event is made from an object, not ${shown(changes)}`);
  }
  const fields = changes as Record<string, unknown>;
  const { mediaType, payload } = draft;
  for (const name in fields) {
    const value = fields[name];
    if (name === 'transportHeaders') setTransportHeaders(draft, value);
    else if (name !== 'data') draft.set(name, typeof value === 'object' ? unwrap(value) : value);
  }
  // Data that stays is encoded afresh if its media type changes.
  if ('data' in fields || (payload && draft.mediaType !== mediaType)) {
    const data = 'data' in fields ? fields.data : payload?.value;
    draft.payload = undefined;
    if (data !== undefined) {
      draft.setPayload(Payload.snapshot(data, draft.mediaType, DEFAULT_LIMITS));
    }
  }
  return draft;
}

/** Dates and URLs stand for their text. */
function unwrap(value: object | null): unknown {
  if (types.isDate(value))
    return Number.isNaN(value.getTime()) ? 'Invalid Date' : value.toISOString();
  return value instanceof URL ? value.href : value;
}

/** Checks and copies a caller's headers. */
export function setTransportHeaders(draft: Draft, headers: unknown): void {
  draft.transportHeaders = undefined;
  if (headers === undefined || headers === null) return;
  const entries = typeof headers === 'object' ? Object.entries(headers) : undefined;
  const fits = ([, value]: [string, unknown]): boolean =>
    ['string', 'number', 'boolean'].includes(typeof value) || isBytes(value);
  if (entries?.every(fits)) draft.transportHeaders = Object.fromEntries(entries);
  else draft.fault('transportHeaders', 'must map names to strings, numbers, booleans or bytes');
}
