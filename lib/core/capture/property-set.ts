import { out, type Packed } from './bytes/output.js';
import { toJson } from './json-text.js';

const COMMA = 0x2c;

/** Captured properties, kept as JSON so that a scope's are serialised once for all its entries. */
export interface PropertySet {
  /** An object's members, without the braces. */
  readonly json: string;
  /** The key of each member, in their order. */
  readonly keys: readonly string[];
  /** The same text as bytes. It is set when a line first needs it. */
  packed: Packed | undefined;
}

export function propertySet(json: string, keys: readonly string[]): PropertySet {
  return { json, keys, packed: undefined };
}

export const NO_PROPERTIES = propertySet('', []);

/** Parses the `json` of a set. */
export function parseMembers(json: string): Record<string, unknown> {
  return JSON.parse(`{${json}}`) as Record<string, unknown>;
}

/** Whether the lists share a key. */
export function overlap(under: readonly string[], over: readonly string[]): boolean {
  // On lists this short, plain loops are several times faster than `includes`.
  for (let left = 0; left < under.length; left++) {
    for (let right = 0; right < over.length; right++) {
      if (under[left] === over[right]) return true;
    }
  }
  return false;
}

/** Merges two sets. For a key in both, `over` wins, and the other member is added to `replaced`. */
export function merge(under: PropertySet, over: PropertySet, replaced?: string[]): PropertySet {
  if (under.json === '') return over;
  if (over.json === '') return under;
  const json = `${under.json},${over.json}`;
  if (!overlap(under.keys, over.keys)) return propertySet(json, [...under.keys, ...over.keys]);
  const start = out.size;
  out.text(json);
  const keys = mergeWritten(start, under.keys, over.keys, replaced);
  return propertySet(out.take(start), keys);
}

/** Returns `merge(under, over).json`, usually without building the list of keys. */
export function mergedJson(under: PropertySet, over: PropertySet): string {
  const isSimple = under.json !== '' && over.json !== '' && !overlap(under.keys, over.keys);
  return isSimple ? `${under.json},${over.json}` : merge(under, over).json;
}

/** Like `merge`, for two sets that have been written to `out` from `start` on. Returns the keys. */
export function mergeWritten(
  start: number,
  under: readonly string[],
  over: readonly string[],
  replaced?: string[],
): readonly string[] {
  out.byte(COMMA);
  const end = out.size;
  const starts = memberStarts(start);
  const keys = under.slice();
  const chosen = under.map((_, index) => index);
  const textOf = (member: number): string =>
    out.bytes.toString(undefined, starts[member], (starts[member + 1] as number) - 1);
  for (let index = 0; index < over.length; index++) {
    const key = over[index] as string;
    const at = under.indexOf(key);
    const member = under.length + index;
    if (replaced && at >= 0 && textOf(at) !== textOf(member)) replaced.push(textOf(at));
    chosen[at < 0 ? keys.push(key) - 1 : at] = member;
  }
  for (const member of chosen) out.repeat(starts[member] as number, starts[member + 1] as number);
  out.size--;
  out.remove(start, end);
  if (!keys.some(mayBeIndex)) return keys;
  // Keys that are whole numbers go first, as they do in any object.
  const parsed = parseMembers(out.take(start));
  out.text(toJson(parsed).slice(1, -1));
  return Object.keys(parsed);
}

const mayBeIndex = (key: string): boolean => key.charCodeAt(0) <= 0x39;

/** Returns the offset of each member from `start` on, and the offset after the last comma. */
function memberStarts(start: number): number[] {
  const { view, size } = out;
  const starts = [start];
  let depth = 0;
  for (let at = start; at < size; at++) {
    const byte = view.getUint8(at);
    if (byte === 0x22) {
      for (let each; (each = view.getUint8(++at)) !== 0x22;) if (each === 0x5c) at++;
    } else if (byte === 0x7b || byte === 0x5b) depth++;
    else if (byte === 0x7d || byte === 0x5d) depth--;
    else if (byte === COMMA && depth === 0) starts.push(at + 1);
  }
  return starts;
}
