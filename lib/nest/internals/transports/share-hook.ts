/**
 * Installs our function in one of Nest's hooks without removing anyone else's. Each hook holds a
 * single function and has no getter. `combine` builds our function from the other one: the function
 * that is in the private `field` now, or one that is passed to `setter` later. Returns whether the
 * hook works, since a base class's setter may do nothing.
 */
export function shareHook<Hook>(
  owner: object,
  field: string,
  setter: string,
  combine: (other: Hook | undefined) => Hook,
): boolean {
  const slots = owner as Record<string, unknown>;
  const set = slots[setter];
  if (typeof set !== 'function') return false;
  const install = (other: unknown): void => {
    set.call(owner, combine(other as Hook | undefined));
  };
  const before = slots[field];
  install(before);
  if (slots[field] === before) return false;
  slots[setter] = install;
  return true;
}
