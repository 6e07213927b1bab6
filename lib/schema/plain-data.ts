/**
 * Options are a tree of plain objects and lists, whose leaves may be the user's own objects:
 * listeners, clients, providers. The tree is copied and compared by value. A leaf is never copied,
 * and is compared by identity.
 */

const MAX_DEPTH = 64;

/**
 * Object literals that a schema has found to be instances rather than settings, such as a listener
 * written as `{ write() {} }`. The mark cannot be on the object, which is the user's.
 */
const instances = new WeakSet<object>();

/** Makes `value` a leaf of the tree, even if it is an object literal. */
export function markAsInstance<Value>(value: Value): Value {
  if (typeof value === 'object' && value !== null) instances.add(value);
  return value;
}

/** Whether a value is an object literal that holds settings. It may come from another realm. */
export function isBranch(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null || instances.has(value)) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** Whether a value is a list of settings. */
export function isList(value: unknown): value is unknown[] {
  return Array.isArray(value) && !instances.has(value);
}

/** Whether a file could have held the value: it has no function, instance or cycle in it. */
export function isPureData(value: unknown, depth = MAX_DEPTH / 2): boolean {
  if (!isBranch(value) && !isList(value)) return Object(value) !== value;
  return depth > 0 && Object.values(value).every((member) => isPureData(member, depth - 1));
}

/** Copies the tree, but not its leaves. `finish` is called with each new object and list. */
export function copy<Value>(
  value: Value,
  finish?: (made: object) => void,
  depth = MAX_DEPTH,
): Value {
  if (depth === 0 || (!isBranch(value) && !isList(value))) return value;
  const member = (each: unknown): unknown => copy(each, finish, depth - 1);
  const made = isList(value)
    ? value.map(member)
    : Object.fromEntries(Object.entries(value).map(([key, each]) => [key, member(each)]));
  finish?.(made);
  return made as Value;
}

/** Whether two trees are equal. The order of keys does not count. */
export function isEqual(left: unknown, right: unknown): boolean {
  if (Object.is(left, right)) return true;
  if (left instanceof RegExp && right instanceof RegExp) return String(left) === String(right);
  if (isList(left) && isList(right)) {
    return left.length === right.length && left.every((each, index) => isEqual(each, right[index]));
  }
  if (!isBranch(left) || !isBranch(right)) return false;
  return Object.keys({ ...left, ...right }).every((key) => isEqual(left[key], right[key]));
}

/** The key of `object` that `name` spells, exactly or else in another letter case. */
export function keyIn(object: object, name: string): string | undefined {
  if (Object.hasOwn(object, name)) return name;
  const wanted = name.toLowerCase();
  return Object.keys(object).find((key) => key.toLowerCase() === wanted);
}

/** The value under `name` in any letter case, if `object` is an object that has one. */
export function memberOf(object: unknown, name: string): unknown {
  if (typeof object !== 'object' || object === null) return undefined;
  const key = keyIn(object, name);
  return key === undefined ? undefined : (object as Record<string, unknown>)[key];
}

/** Whether a value has a method of that name. */
export function hasMethod(value: unknown, name: string): boolean {
  return typeof (value as Record<string, unknown> | null | undefined)?.[name] === 'function';
}

/** Whether a value is an object with keys, rather than a list, a Map, a promise or the like. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]';
}
