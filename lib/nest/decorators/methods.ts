/** Any method. */
export type Method = (this: unknown, ...args: unknown[]) => unknown;

/** Gives `wrapper` the name, length, properties and metadata by which others know `method`. */
export function copyMethodMetadata(method: Method, wrapper: Method): Method {
  Object.defineProperty(wrapper, 'name', { value: method.name });
  Object.defineProperty(wrapper, 'length', { value: method.length });
  for (const key of Reflect.getOwnMetadataKeys(method)) {
    Reflect.defineMetadata(key, Reflect.getOwnMetadata(key, method), wrapper);
  }
  return Object.assign(wrapper, method);
}

/** `prototype` and those above it, nearest first. */
export function* prototypesOf(prototype: object | null): Generator<object> {
  let each = prototype;
  for (; each && Reflect.getPrototypeOf(each); each = Reflect.getPrototypeOf(each)) yield each;
}

/** The nearest prototype that has `key` as its own. */
export function declaringPrototype(prototype: object, key: PropertyKey): object | undefined {
  return [...prototypesOf(prototype)].find((each) => Object.hasOwn(each, key));
}

/** The methods of a class, inherited ones too, in the order that Nest finds them. */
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
