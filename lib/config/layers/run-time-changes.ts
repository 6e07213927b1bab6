import { copy, isBranch, isList, keyIn, memberOf, same } from '../../schema/plain-data.js';

type Path = readonly string[];
type Tree = Record<string, unknown>;

/** One setting as `configure` left it. */
export type Change = {
  readonly path: Path;
  /** The `type` of the listener that it was made for. It sleeps while that is another. */
  readonly forType?: unknown;
} & (
  | { readonly kind: 'set'; readonly value: unknown }
  /** `object` says only that there is one: `holdUntilError: {}` is on, whatever keys it is given. */
  | { readonly kind: 'object' }
  | { readonly kind: 'delete' }
  | { readonly kind: 'list'; readonly added: unknown[]; readonly removed: unknown[] }
);

interface Difference {
  readonly path: Path;
  readonly from: unknown;
  readonly to: unknown;
}

const SOURCES = ['sources', 'specialSources'];
const GATE = ['enabled', 'level', 'filters'];

/**
 * What `configure` has changed, setting by setting, to be laid over each new version of the file.
 * A setting has at most one change, so the layer is never larger than the settings that it touches.
 */
export class RunTimeChanges {
  constructor(private readonly changes: readonly Change[] = []) {}

  get isEmpty(): boolean {
    return this.changes.length === 0;
  }

  /** `base` with the changes made to it. */
  over(base: object): Tree {
    return applyAll(base, this.changes);
  }

  /** The change of one setting. */
  at(path: Path): Change | undefined {
    return this.changes.find((change) => keyOf(change.path) === keyOf(path));
  }

  /** These changes, with another one of a setting, or with none. */
  with(path: Path, change: Change | undefined): RunTimeChanges {
    const others = this.changes.filter((each) => keyOf(each.path) !== keyOf(path));
    return new RunTimeChanges(change ? [...others, change] : others);
  }

  /** These changes, and those that lead from `before` to `after`. `base` is the layers below. */
  including(before: object, after: object, base: object): RunTimeChanges {
    const found = differences(before, after, []);
    const touched = new Set(found.map(({ path }) => keyOf(path)));
    const isTouched = ({ path }: Change): boolean =>
      path.some((_, end) => touched.has(keyOf(path.slice(0, end + 1))));
    const kept = this.changes.filter((change) => !isTouched(change));
    const earlier = new Map(this.changes.map((change) => [keyOf(change.path), change]));
    const below = applyAll(base, kept);

    for (const difference of found) {
      const { path } = difference;
      const change = changeFor(difference, valueAt(below, path), earlier.get(keyOf(path)));
      if (change === undefined) continue;
      const [group, name = '', setting] = path;
      const isOwn = group === 'listeners' && setting !== undefined && !GATE.includes(setting);
      kept.push(isOwn ? { ...change, forType: valueAt(after, [group, name, 'type']) } : change);
      apply(below, change);
    }
    return new RunTimeChanges(kept);
  }
}

/** How to remember a difference. `under` is what the setting would be without it. */
function changeFor(
  { path, from, to }: Difference,
  under: unknown,
  earlier: Change | undefined,
): Change | undefined {
  // Removing what only `configure` had added leaves no trace, so the file may set it later.
  if (to === undefined) return under === undefined ? undefined : { path, kind: 'delete' };
  if (same(to, {}) && !isBranch(under)) return { path, kind: 'object' };
  const edit = listEdit(from, to, under, earlier);
  if (!edit) return { path, kind: 'set', value: to };
  const isVoid = edit.added.length + edit.removed.length === 0 && under !== undefined;
  return isVoid ? undefined : { path, kind: 'list', ...edit };
}

function keyOf(path: Path): string {
  return JSON.stringify(path).toLowerCase();
}

function valueAt(tree: unknown, path: Path): unknown {
  return path.reduce((value, key, depth) => {
    const isShortSource = depth === 2 && key === 'listeners' && isList(value);
    return isShortSource ? value : memberOf(value, key);
  }, tree);
}

/** Whether a path leads to one listener or one source. */
function isMember([group = '', ...rest]: Path): boolean {
  return rest.length === 1 && (group === 'listeners' || SOURCES.includes(group));
}

function longForm(value: unknown, path: Path): unknown {
  return isMember(path) && isList(value) ? { listeners: value } : value;
}

function differences(before: unknown, after: unknown, path: Path): Difference[] {
  if (same(before, after)) return [];
  const [from, to] = [longForm(before, path), longForm(after, path)];
  const whole = [{ path, from: before, to: after }];
  if (!isBranch(to)) return whole;
  // A new listener or source is one change, and so is a listener of another kind.
  const isAnother =
    !isBranch(from) || ['type', 'use', 'useClass'].some((key) => from[key] !== to[key]);
  if (isMember(path) && isAnother) return whole;
  const old = isBranch(from) ? from : {};
  const own = (tree: Tree, key: string): unknown =>
    Object.hasOwn(tree, key) ? tree[key] : undefined;
  const inside = Object.keys({ ...old, ...to }).flatMap((key) =>
    differences(own(old, key), own(to, key), [...path, key]),
  );
  return isBranch(from) ? inside : [{ path, from, to: {} }, ...inside];
}

/** A list's change as members added and removed, if that says it all. A reordering does not. */
function listEdit(
  before: unknown = [],
  after: unknown,
  under: unknown = [],
  earlier: Change | undefined,
): { added: unknown[]; removed: unknown[] } | undefined {
  if (!isList(before) || !isList(after) || !isList(under)) return undefined;
  if (earlier && earlier.kind !== 'list') return undefined;
  const [gone, fresh] = [without(before, after), without(after, before)];
  const isReplaced = before.length > 0 && gone.length === before.length && fresh.length > 0;
  if (isReplaced && under.length > 0) return undefined;
  const added = [...without(earlier?.added ?? [], gone), ...fresh];
  const removed = [
    ...without(earlier?.removed ?? [], fresh),
    ...gone.filter((member) => has(under, member)),
  ];
  // An empty list may mean something that an absent one does not, as in `allow: []`.
  const isSaid =
    same(edited(under, added, removed), after) && (after.length > 0 || before.length > 0);
  return isSaid ? { added, removed } : undefined;
}

function has(list: readonly unknown[], member: unknown): boolean {
  return list.some((each) => same(each, member));
}

function without(list: readonly unknown[], others: readonly unknown[]): unknown[] {
  return list.filter((member) => !has(others, member));
}

function edited(list: readonly unknown[], added: unknown[], removed: unknown[]): unknown[] {
  return [...without(list, [...removed, ...added]), ...added];
}

function applyAll(base: object, changes: readonly Change[]): Tree {
  const tree = copy(base) as Tree;
  for (const change of changes) apply(tree, change);
  return tree;
}

function apply(tree: Tree, change: Change): void {
  const { path, forType } = change;
  let parent = tree;
  for (const [depth, name] of path.slice(0, -1).entries()) {
    const here = path.slice(0, depth + 1);
    const key = keyIn(parent, name) ?? name;
    const child = longForm(memberOf(parent, key), here);
    // The file has removed what the change was about. It applies again if that comes back.
    if (!isBranch(child) && (isMember(here) || change.kind === 'delete')) return;
    if (isMember(here) && forType !== undefined && memberOf(child, 'type') !== forType) return;
    parent = parent[key] = isBranch(child) ? child : {};
  }
  const name = path.at(-1) ?? '';
  const key = keyIn(parent, name) ?? name;
  if (change.kind === 'delete') delete parent[key];
  else if (change.kind === 'set') parent[key] = copy(change.value);
  else if (change.kind === 'object') parent[key] = isBranch(parent[key]) ? parent[key] : {};
  else
    parent[key] = edited(
      isList(parent[key]) ? parent[key] : [],
      copy(change.added),
      change.removed,
    );
}
