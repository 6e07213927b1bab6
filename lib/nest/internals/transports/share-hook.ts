/**
 * Shares one of Nest's hooks, each of which has room for a single function and no getter. `combine`
 * makes ours from the other party's: the one that is in the private `field` now, and any that
 * `setter` is given later. Returns whether the hook is there: a base class's setter may do nothing.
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
