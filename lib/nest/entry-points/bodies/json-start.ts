// Reads and writes the start of a JSON text, so that a huge body costs no more than a small one.
import { isValueKey } from '../../../core/capture/secrets/pairs.js';
import { CUT } from '../../../core/capture/text-capture.js';

/** What stands for a value that is never logged. */
const BINARY = '[Binary]';

/** Deeper values are left out. */
const MAX_DEPTH = 64;

const STRING = String.raw`"(?:[^"\\\x00-\x1f]|\\["\\/bfnrt]|\\u[\da-fA-F]{4})*"`;
const NUMBER = String.raw`-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?`;
const BLANKS = String.raw`[ \t\r\n]*`;
const KEY = new RegExp(`${BLANKS}(${STRING})${BLANKS}:`, 'y');
/** A number counts only if something ends it: half of a card's number would not be recognised. */
const VALUE = new RegExp(
  String.raw`${BLANKS}(?:([[{])|${STRING}|(?:${NUMBER}|true|false|null)(?=[\s,\]}]))`,
  'y',
);
const SIGN = new RegExp(String.raw`${BLANKS}([,\]}])`, 'y');

type Container = Record<string, unknown> | unknown[];

/**
 * Parses an object or a list as far as `text` is valid JSON. A marker with `note` stands for the
 * rest. No string is returned in part, since a rule may need all of a secret to recognise it.
 */
export function parseJsonStart(text: string, note: string, isMasked = false): unknown {
  let at = 0;
  let hasStopped = false;

  function take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = at;
    const match = pattern.exec(text);
    if (match) at = pattern.lastIndex;
    return match;
  }

  function readValue(depth: number): unknown {
    const match = depth < MAX_DEPTH ? take(VALUE) : null;
    if (match === null) return undefined;
    if (match[1] === undefined) return JSON.parse(match[0]);
    const container: Container = match[1] === '[' ? [] : {};
    if (readMembers(container, depth + 1)) return container;
    // Only the innermost container gets the marker.
    if (!hasStopped) mark(container, note);
    hasStopped = true;
    if (!isMasked && !Array.isArray(container)) cutUnnamedValues(container);
    return container;
  }

  /** Returns whether it reached the container's end. */
  function readMembers(container: Container, depth: number): boolean {
    const end = Array.isArray(container) ? ']' : '}';
    const first = take(SIGN);
    if (first) return first[1] === end;
    for (;;) {
      if (Array.isArray(container)) {
        const item = readValue(depth);
        if (item === undefined) return false;
        container.push(item);
      } else {
        const key = take(KEY)?.[1];
        if (key === undefined) return false;
        const value = readValue(depth);
        if (value === undefined) hasStopped = true;
        setOwn(
          container,
          JSON.parse(key) as string,
          value === undefined ? `${CUT} ${note}` : value,
        );
      }
      const sign = hasStopped ? undefined : take(SIGN)?.[1];
      if (sign !== ',') return sign === end;
    }
  }

  const value = readValue(0);
  if (typeof value !== 'object' || value === null) return `${CUT} ${note}`;
  if (!hasStopped) mark(value as Container, note);
  return value;
}

function mark(container: Container, note: string): void {
  if (Array.isArray(container)) container.push(`${CUT} ${note}`);
  else container[CUT] = note;
}

/** In `{ value, name: 'password' }`, the name that makes the value a secret may not have been read. */
function cutUnnamedValues(unfinished: Record<string, unknown>): void {
  for (const [key, value] of Object.entries(unfinished)) {
    if (typeof value !== 'object' && isValueKey(key)) unfinished[key] = CUT;
  }
}

/** Sets a member whose key a client chose, and which may be `__proto__`. */
export function setOwn(owner: object, key: string, value: unknown): void {
  // Assignment is several times faster.
  if (key !== '__proto__') return void ((owner as Record<string, unknown>)[key] = value);
  Object.defineProperty(owner, key, {
    value,
    enumerable: true,
    writable: true,
    configurable: true,
  });
}

/** Writes `value` as JSON, and stops soon after `limit` characters. Files and streams are left out. */
export function writeJsonStart(value: unknown, limit: number): string {
  let text = '';
  const quote = (string: string): string => JSON.stringify(string.slice(0, limit));

  function write(each: unknown, depth: number): void {
    if (typeof each === 'string') text += quote(each);
    else if (typeof each === 'bigint') text += `"${each}"`;
    else if (typeof each !== 'object' || each === null || each instanceof Date) {
      text += JSON.stringify(each) ?? 'null';
    } else if (isBinary(each)) text += `"${BINARY}"`;
    else if (depth >= MAX_DEPTH) text += `"${CUT}"`;
    else if (Array.isArray(each)) {
      text += '[';
      for (let index = 0; index < each.length && text.length <= limit; index++) {
        if (index > 0) text += ',';
        write(each[index], depth + 1);
      }
      text += ']';
    } else {
      let comma = '';
      text += '{';
      for (const key of Object.keys(each)) {
        if (text.length > limit) break;
        const member = (each as Record<string, unknown>)[key];
        if (member === undefined) continue;
        text += `${comma}${quote(key)}:`;
        comma = ',';
        write(member, depth + 1);
      }
      text += '}';
    }
  }

  write(value, 0);
  return text;
}

/** Whether `value` is bytes, a file, a stream or an Observable. */
export function isBinary(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  const { pipe, getReader, arrayBuffer, byteLength, slice, type, data } = value as Record<
    string,
    unknown
  >;
  return (
    ArrayBuffer.isView(value) ||
    [pipe, getReader, arrayBuffer].some((method) => typeof method === 'function') ||
    (typeof byteLength === 'number' && typeof slice === 'function') ||
    // A Buffer that has been through JSON.
    (type === 'Buffer' && Array.isArray(data))
  );
}
