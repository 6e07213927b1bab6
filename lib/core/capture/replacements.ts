import { types } from 'node:util';
import type { CaptureRules } from './capture-rules.js';
import { isFlag, MASK } from './secrets/mask.js';

type Fields = Record<string, unknown>;

const PREVIEW_BYTES = 16;

/** Whether `value` is an object literal whose keys are all that there is to log. */
export function isPlainObject(value: unknown): value is Fields {
  return (
    typeof value === 'object' &&
    value !== null &&
    value.constructor === Object &&
    typeof (value as Fields).toJSON !== 'function'
  );
}

/**
 * A quick test for instances such as entities, which need none of the checks in `replacementOf`.
 */
export function isOrdinaryInstance(value: object): boolean {
  const fields = value as Fields;
  return (
    Object.prototype.toString.call(value) === '[object Object]' &&
    !(value instanceof Error) &&
    fields.toJSON === undefined &&
    fields.raw === undefined &&
    fields.pipe === undefined &&
    fields.addRequest === undefined &&
    fields.unref === undefined
  );
}

/**
 * Returns what is logged in place of an object whose own keys show too little or too much. Returns
 * the object itself if its keys will do.
 */
export function replacementOf(value: object, rules: CaptureRules): unknown {
  if (types.isDate(value)) return Number.isNaN(value.getTime()) ? 'Invalid Date' : value.toJSON();
  if (ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value)) return describeBytes(value);
  if (types.isMap(value)) return fromMap(value, rules);
  if (types.isSet(value)) return firstOf(value, value.size, rules.limits.items);
  if (types.isRegExp(value)) return String(value);
  if (types.isBoxedPrimitive(value)) return value.valueOf();

  const fields = value as Fields;
  const handle = describeHandle(fields);
  if (handle !== undefined) return handle;
  if (typeof fields.toJSON === 'function') return (fields.toJSON as () => unknown)();

  const tag: unknown = Reflect.get(value, Symbol.toStringTag);
  if (tag === 'Headers' || tag === 'URLSearchParams' || tag === 'FormData') {
    return fromPairs(value as Iterable<[string, unknown]>);
  }
  if (tag === 'Request') return `[Request] ${String(fields.method)} ${String(fields.url)}`;
  if (tag === 'Response') return `[Response] ${String(fields.status)} ${String(fields.url)}`;
  // Promises, weak collections, generators and the like have no members to show.
  if (typeof tag === 'string' && Object.keys(value).length === 0) return `[${tag}]`;
  return value;
}

function className(value: object): string {
  return value.constructor?.name || 'Object';
}

function describeBytes(value: ArrayBufferView | ArrayBufferLike): string {
  const length = Math.min(value.byteLength, PREVIEW_BYTES);
  const start = ArrayBuffer.isView(value)
    ? Buffer.from(value.buffer, value.byteOffset, length)
    : Buffer.from(value, 0, length);
  const preview = length === 0 ? '' : `: ${start.toString('hex')}`;
  const more = value.byteLength > length ? '...' : '';
  return `[${className(value)} of ${value.byteLength} bytes${preview}${more}]`;
}

/**
 * Describes a stream, socket, server, agent or timer in a few words. Its fields lead to the whole
 * process, including other callers' secrets.
 */
function describeHandle(value: Fields): string | undefined {
  // Fastify's request and reply wrap Node's as `raw`.
  const raw = value.raw as Fields | null | undefined;
  const subject = typeof raw?.pipe === 'function' && 'log' in value ? raw : value;
  const has = (method: string): boolean => typeof subject[method] === 'function';
  const isStream = has('pipe') && (has('on') || has('subscribe'));
  if (!isStream && !(has('addRequest') && has('on')) && !(has('ref') && has('unref')))
    return undefined;
  const { method, statusCode, remoteAddress } = subject;
  const target = subject.originalUrl ?? (subject.url || subject.path);
  const details = [method, target, statusCode, remoteAddress].filter(
    (detail) => (typeof detail === 'string' && detail !== '') || typeof detail === 'number',
  );
  return [`[${className(subject)}]`, ...details].join(' ');
}

/** Returns the first members in a list of the full length, so that capture can count the rest. */
function firstOf<Item>(items: Iterable<Item>, size: number, max: number): Item[] {
  const first: Item[] = [];
  for (const item of items) {
    if (first.length > max) break;
    first.push(item);
  }
  first.length = size;
  return first;
}

/** Returns an object if all keys are strings and fit the limit, and otherwise a list of pairs. */
function fromMap(map: Map<unknown, unknown>, rules: CaptureRules): unknown {
  const pairs = firstOf(map, map.size, rules.limits.items);
  if (map.size <= rules.limits.items && pairs.every(([key]) => typeof key === 'string')) {
    return Object.fromEntries(pairs);
  }
  const { redaction } = rules;
  const isMasked = (key: unknown, value: unknown): boolean | undefined =>
    redaction?.isUnlisted(typeof key === 'string' ? key : '') ||
    (typeof key === 'string' && !isFlag(value) && redaction?.masksKey(key));
  return pairs.map(([key, value]) => [key, isMasked(key, value) ? MASK : value]);
}

/** A name that repeats gets a list of its values. */
function fromPairs(pairs: Iterable<[string, unknown]>): Fields {
  const lists = new Map<string, unknown[]>();
  for (const [name, value] of pairs) {
    const list = lists.get(name);
    if (list) list.push(value);
    else lists.set(name, [value]);
  }
  return Object.fromEntries(
    [...lists].map(([name, list]) => [name, list.length === 1 ? list[0] : list]),
  );
}
