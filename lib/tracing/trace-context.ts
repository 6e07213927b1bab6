import type { SpanContext } from '../core/scope/span-bridge.js';
import { toActivityId, toTraceId } from './ids.js';

/** The W3C Trace Context headers. Both are absent outside an activity. */
export type TraceHeaders = {
  traceparent?: string;
  tracestate?: string;
};

/** "Sampled" and "random id": the two flags that levels 1 and 2 of the standard define. */
export const KNOWN_FLAGS = 0b11;

/**
 * Version, trace id, parent id and flags, at fixed offsets. Only a later version may add fields.
 */
const TRACEPARENT =
  /^(?!ff|00.{54})[\da-f]{2}-(?!0{32})[\da-f]{32}-(?!0{16})[\da-f]{16}-[\da-f]{2}(?:-[^,]*)?$/;
const STATE_MEMBER = /^([a-z\d][a-z\d_*/@-]{0,255})=[ -+\--<>-~]{0,255}[!-+\--<>-~]$/;

const MAX_MEMBERS = 32;
/** The length that the standard asks every system to pass on. */
const MAX_STATE_LENGTH = 512;
const MAX_HEADER_LENGTH = 16_384;

/**
 * Returns a header as text. Brokers pass bytes, and some servers pass a list of repeated values.
 */
export function headerText(value: unknown): string | undefined {
  if (Array.isArray(value)) return headerText(value.map(headerText).join(','));
  const text = Buffer.isBuffer(value) ? value.toString('latin1', 0, MAX_HEADER_LENGTH + 1) : value;
  return typeof text === 'string' && text.length <= MAX_HEADER_LENGTH ? text.trim() : undefined;
}

/** Returns the caller's span, or `undefined` if `traceparent` is invalid. */
export function parseTraceContext(
  traceparent: unknown,
  tracestate?: unknown,
): SpanContext | undefined {
  const text = headerText(traceparent);
  if (text === undefined || !TRACEPARENT.test(text)) return undefined;
  return {
    activityId: toActivityId(text, 3),
    spanId: text.slice(36, 52),
    flags: parseInt(text.charAt(54), 16) & KNOWN_FLAGS,
    state: parseState(headerText(tracestate)),
  };
}

/** A state with an invalid member is dropped whole. One that is too long loses whole members. */
function parseState(header: string | undefined): string | undefined {
  if (!header) return undefined;
  const given = header
    .split(',')
    .map((member) => member.trim())
    .filter(Boolean);
  if (given.length > MAX_MEMBERS) return undefined;
  const byKey = new Map<string, string>();
  for (const member of given) {
    const key = STATE_MEMBER.exec(member)?.[1];
    if (key === undefined) return undefined;
    if (!byKey.has(key)) byKey.set(key, member);
  }
  const members = [...byKey.values()];
  while (members.join(',').length > MAX_STATE_LENGTH) {
    // The standard's order: members over 128 characters go first, then those at the end.
    members.splice(
      members.findLastIndex((member) => member.length > 128),
      1,
    );
  }
  return members.join(',') || undefined;
}

/** Returns the headers that make `span` the parent of an outgoing call. */
export function traceHeaders({ activityId, spanId, flags, state }: SpanContext): TraceHeaders {
  const traceparent = `00-${toTraceId(activityId)}-${spanId}-0${flags & KNOWN_FLAGS}`;
  return state ? { traceparent, tracestate: state } : { traceparent };
}
