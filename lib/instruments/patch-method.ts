/** Any method. */
export type Method<This = unknown> = (this: This, ...args: unknown[]) => unknown;

/**
 * Makes `replacement` run in place of a method, and returns a function that restores the method.
 * Another library may wrap ours later, or a caller may keep it. It then stays, and only forwards.
 * `prepare` changes the arguments in either case.
 */
export function patchMethod<This>(
  target: object,
  name: string | symbol,
  replacement: (original: Method<This>, self: This, args: unknown[]) => unknown,
  prepare?: (args: unknown[]) => unknown[],
): () => void {
  const methods = target as Record<string | symbol, Method<This>>;
  const original = methods[name] as Method<This>;
  const descriptor = Object.getOwnPropertyDescriptor(target, name);
  let isActive = true;
  function patched(this: This, ...given: unknown[]): unknown {
    const args = prepare ? prepare(given) : given;
    return isActive ? replacement(original, this, args) : original.apply(this, args);
  }
  Object.defineProperties(patched, {
    name: { value: original.name },
    length: { value: original.length },
  });
  Object.defineProperty(target, name, {
    value: patched,
    writable: true,
    configurable: true,
    enumerable: descriptor?.enumerable ?? false,
  });
  return () => {
    isActive = false;
    if (methods[name] !== patched) return;
    if (descriptor) Object.defineProperty(target, name, descriptor);
    else Reflect.deleteProperty(target, name);
  };
}
