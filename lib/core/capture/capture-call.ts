// A call is captured either as an entry or directly as a JSON line. If the first pass finds a
// secret that the entry's text may quote, the call is captured again with that secret known.
import {
  CapturedEntry,
  type CategoryList,
  type EntryDetails,
  type EntryIds,
  type Origin,
} from '../entry/captured-entry.js';
import { detailsJson } from '../entry/json-line.js';
import { type Level, LEVELS, RANK } from '../entry/levels.js';
import type { SpanIds } from '../scope/scope.js';
import { out, pack, type Packed } from './bytes/output.js';
import { writeNumber } from './bytes/write-number.js';
import { writeString } from './bytes/write-string.js';
import { writeTime } from './bytes/write-time.js';
import type { Call } from './call.js';
import type { CaptureRules } from './capture-rules.js';
import { BARE_VALUE_KEYS, captureValues } from './capture-values.js';
import { Capture } from './capture.js';
import { mergedJson, mergeWritten, overlap, type PropertySet } from './property-set.js';
import type { KnownSecrets } from './secrets/known-secrets.js';
import { MessageKind } from './text-capture.js';

/** The parts of an entry that do not come from the call's arguments. */
export interface EntryContext {
  readonly rules: CaptureRules;
  readonly time: number;
  readonly level: Level;
  readonly categories: CategoryList;
  readonly ids: EntryIds | undefined;
  /** The properties of providers, the activity and a child logger. */
  readonly shared: PropertySet;
  readonly origin: Origin;
}

/** Captures a call as an entry. The entry holds only its own strings, so it is safe to keep. */
export function captureEntry(call: Call, context: EntryContext, id?: string): CapturedEntry {
  const start = out.size;
  try {
    const capture = captureFor(context);
    const entry = entryOf(capture, call, context, id);
    return capture.found ? entryOf(captureFor(context, capture.found), call, context, id) : entry;
  } finally {
    out.release(start);
  }
}

function entryOf(capture: Capture, call: Call, context: EntryContext, id?: string): CapturedEntry {
  const { time, level, categories, ids, shared, origin } = context;
  const start = out.size;
  let { message } = call;
  const isSame = writeMessage(capture, call, RANK[level]);
  const isPlain = isSame && out.size - start === message.length + 2;
  const messageJson = isPlain ? undefined : out.take(start);
  if (!isSame) message = JSON.parse(messageJson as string) as string;
  out.size = start;
  const details = call.details && captureDetails(call.details, capture);
  // The error is captured before the properties, so that it survives if the entry must be cut.
  if (call.error !== undefined) capture.error(call.error, call.isErrorBrief);
  const error = out.take(start) || undefined;
  const properties = mergedJson(shared, captureValues(capture, call.values));
  return new CapturedEntry(
    time,
    level,
    message,
    messageJson,
    categories,
    ids,
    details,
    properties,
    error,
    origin,
    id,
  );
}

const PROPERTIES = pack(',"properties":{');
const ERROR = pack(',"error":');

/**
 * Appends to `out` the bytes of `jsonLine(captureEntry(call))` and a line break. It creates no
 * strings, which makes it twice as fast.
 */
export function captureLine(call: Call, context: EntryContext, rank: number): void {
  const start = out.size;
  const capture = captureFor(context);
  writeLine(capture, call, context, rank);
  if (capture.found === undefined) return;
  out.size = start;
  writeLine(captureFor(context, capture.found), call, context, rank);
}

function writeLine(capture: Capture, call: Call, context: EntryContext, rank: number): void {
  const { categories, ids, shared, origin } = context;
  const { details, error, values } = call;
  writeHead(context.time, rank);
  writeMessage(capture, call, rank);
  out.packed((categories.packed ??= pack(categories.json)));
  if (ids !== undefined) writeIds(ids, details?.kind === 'stop');
  if (details !== undefined) writeDetails(details, capture);
  // The error follows the properties in the line. It is captured first, so that they cannot use up
  // its room, and is then moved behind them.
  const isErrorFirst = error !== undefined && values.length > 0;
  const start = out.size;
  if (!isErrorFirst) writeProperties(capture, shared, values);
  if (error !== undefined) {
    out.packed(ERROR);
    capture.error(error, call.isErrorBrief);
  }
  if (isErrorFirst) {
    const end = out.size;
    writeProperties(capture, shared, values);
    out.repeat(start, end);
    out.remove(start, end);
  }
  out.packed((origin.packed ??= pack(`${origin.json}}\n`)));
}

const ACTIVITY_ID = pack(',"activityId":');
const SPAN_ID = pack(',"spanId":');

/** A scope's last entry does not cache its ids. For a query, that is the only entry. */
function writeIds(ids: EntryIds, isLast: boolean): void {
  if (!isLast || ids.packed !== undefined) return out.packed((ids.packed ??= pack(ids.json)));
  const { activityId, spanId } = ids as SpanIds;
  out.packed(ACTIVITY_ID);
  writeString(activityId);
  out.packed(SPAN_ID);
  writeString(spanId);
}

const PARENT_SPAN_ID = pack(',"parentSpanId":');
const STOP = pack(',"kind":"stop","durationMs":');

/** Writes what `detailsJson` returns. A plain `stop` entry is common, and needs no strings. */
function writeDetails(details: EntryDetails, capture: Capture): void {
  const { parentSpanId, kind, durationMs, priority, eventId, title } = details;
  if (kind !== 'stop' || durationMs === undefined || (priority ?? eventId ?? title) !== undefined) {
    return out.text(detailsJson(captureDetails(details, capture)));
  }
  if (parentSpanId !== undefined) {
    out.packed(PARENT_SPAN_ID);
    writeString(parentSpanId);
  }
  out.packed(STOP);
  writeNumber(durationMs);
}

const TIME = pack('{"time":');
const LEVEL_AND_MESSAGE = LEVELS.map((level) => pack(`,"level":"${level}","message":`));

let headTime = NaN;
let headRank = NaN;
let head: Packed = [];

/** Writes a line up to its message. This part is cached, since consecutive entries share it. */
function writeHead(time: number, rank: number): void {
  if (time === headTime && rank === headRank) return out.packed(head);
  const start = out.size;
  out.packed(TIME);
  writeTime(time);
  out.packed(LEVEL_AND_MESSAGE[rank] as Packed);
  head = out.packFrom(start);
  headTime = time;
  headRank = rank;
}

function captureFor(context: EntryContext, known?: KnownSecrets): Capture {
  const used = context.shared.json.length + context.categories.json.length;
  return new Capture(context.rules, used, known);
}

function writeMessage(capture: Capture, call: Call, rank: number): boolean {
  const kind = rank >= RANK.warn ? MessageKind.warning : MessageKind.ordinary;
  return capture.message(call.message, call.error === undefined ? kind : MessageKind.withError);
}

function writeProperties(capture: Capture, shared: PropertySet, values: readonly unknown[]): void {
  const start = out.size;
  out.packed(PROPERTIES);
  const first = out.size;
  if (values.length > 1) out.text(mergedJson(shared, captureValues(capture, values)));
  else {
    out.packed((shared.packed ??= pack(shared.json)));
    if (values.length === 1) addProperties(capture, shared, first, values[0]);
  }
  if (out.size === first) out.size = start;
  else out.byte(0x7d); // }
}

/** Writes `value`'s members after the `shared` ones, which start at `first`. */
function addProperties(capture: Capture, shared: PropertySet, first: number, value: unknown): void {
  const end = out.size;
  if (end > first) out.byte(0x2c); // ,
  const start = out.size;
  capture.properties(value);
  const keys = capture.keys ?? BARE_VALUE_KEYS;
  if (out.size === start) out.size = end;
  else if (overlap(shared.keys, keys)) mergeWritten(first, shared.keys, keys);
}

function captureDetails(details: EntryDetails, capture: Capture): EntryDetails {
  const { parentSpanId, kind, durationMs, priority, eventId, title } = details;
  return {
    parentSpanId,
    kind,
    durationMs,
    priority: Number.isFinite(priority) ? priority : undefined,
    eventId: Number.isFinite(eventId) ? eventId : captureText(eventId, capture),
    title: captureText(title, capture),
  };
}

function captureText(value: unknown, capture: Capture): string | undefined {
  if (typeof value !== 'string') return undefined;
  const start = out.size;
  capture.string(value);
  return JSON.parse(out.take(start)) as string;
}
