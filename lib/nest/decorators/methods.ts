/** Any method. */
export type Method = (this: unknown, ...args: unknown[]) => unknown;

/** Copies the name, length, properties and metadata of `method` to `wrapper`, and returns it. */
export function copyMethodMetadata(method: Method, wrapper: Method): Method {
  Object.defineProperty(wrapper, 'name', { value: method.name });
  Object.defineProperty(wrapper, 'length', { value: method.length });
  for (const key of Reflect.getOwnMetadataKeys(method)) {
    Reflect.defineMetadata(key, Reflect.getOwnMetadata(key, method), wrapper);
  }
  return Object.assign(wrapper, method);
}

/** Yields `prototype` and those it inherits from, nearest first, without `Object.prototype`. */
export function* prototypesOf(prototype: object | null): Generator<object> {
  let each = prototype;
  for (; each && Reflect.getPrototypeOf(each); each = Reflect.getPrototypeOf(each)) yield each;
}

/** Returns the nearest prototype that has `key` as its own property. */
export function declaringPrototype(prototype: object, key: PropertyKey): object | undefined {
  return [...prototypesOf(prototype)].find((each) => Object.hasOwn(each, key));
}

/** Returns a class's methods, including inherited ones, in the order that Nest finds them. */
export function methodsOf(prototype: object): Map<string, object> {
  const seen = new Set(['constructor']);
  const methods = new Map<string, object>();
  for (const each of prototypesOf(prototype)) {
    for (const [key, { value }] of Object.entries(Object.getOwnPropertyDescriptors(each))) {
      if (!seen.has(key) && typeof value === 'function') methods.set(key, value as object);
      seen.add(key);
    }
  }
  return methods;
}
