/**
 * A change that `configure` makes must survive a reload of the config file, without hiding what the
 * new file says about other settings. So the options before and after an edit are compared, each
 * difference is kept as a `Change`, and the changes are applied again to each new version.
 */
import { copy, isBranch, isEqual, isList, keyIn, memberOf } from '../../schema/plain-data.js';

type Path = readonly string[];
type Tree = Record<string, unknown>;

/** What `configure` did to one setting. */
export type Change = {
  readonly path: Path;
  /** For a setting of one listener `type`: it is not applied while the listener has another. */
  readonly forType?: unknown;
} & (
  | { readonly kind: 'set'; readonly value: unknown }
  /** Ensures that there is an object: `holdUntilError: {}` is on, whatever keys the file adds. */
  | { readonly kind: 'object' }
  | { readonly kind: 'delete' }
  | ({ readonly kind: 'list' } & ListEdit)
);

/** Members to add to a list and to remove from it. The file's other members stay. */
interface ListEdit {
  readonly added: unknown[];
  readonly removed: unknown[];
}

/** One setting before and after an edit. */
interface Difference {
  readonly path: Path;
  readonly before: unknown;
  readonly after: unknown;
}

const LISTENER_AND_SOURCE_TABLES = ['listeners', 'sources', 'specialSources'];
/** The settings of a listener that mean the same for every `type`. */
const CONDITIONS = ['enabled', 'level', 'filters'];

/**
 * The top layer of the options. It is immutable, and `base` is always the result of the layers
 * below. A setting has at most one change, so repeated edits do not make the layer grow.
 */
export class RunTimeChanges {
  constructor(private readonly changes: readonly Change[] = []) {}

  get isEmpty(): boolean {
    return this.changes.length === 0;
  }

  /** Returns a copy of `base` with the changes applied. */
  applyTo(base: object): Tree {
    return applyAll(base, this.changes);
  }

  /** Returns the change of one setting, if it has one. */
  at(path: Path): Change | undefined {
    return this.changes.find((change) => pathKey(change.path) === pathKey(path));
  }

  /** Replaces the change of one setting. `undefined` removes it. */
  withChange(path: Path, change: Change | undefined): RunTimeChanges {
    const others = this.changes.filter((each) => pathKey(each.path) !== pathKey(path));
    return new RunTimeChanges(change ? [...others, change] : others);
  }

  /** Adds the changes that turn the options `before` into `after`. */
  withEdit(before: object, after: object, base: object): RunTimeChanges {
    const differences = findDifferences(before, after, []);
    // An edit replaces the earlier changes of that setting, and of all the settings inside it.
    const edited = new Set(differences.map(({ path }) => pathKey(path)));
    const isReplaced = ({ path }: Change): boolean =>
      path.some((_, end) => edited.has(pathKey(path.slice(0, end + 1))));
    const changes = this.changes.filter((change) => !isReplaced(change));
    const earlier = new Map(this.changes.map((change) => [pathKey(change.path), change]));
    const resultSoFar = applyAll(base, changes);

    for (const difference of differences) {
      const { path } = difference;
      const change = toChange(difference, valueAt(resultSoFar, path), earlier.get(pathKey(path)));
      if (change === undefined) continue;
      changes.push(withListenerType(change, after));
      apply(resultSoFar, change);
    }
    return new RunTimeChanges(changes);
  }
}

/** Compares two versions of a setting, and returns the innermost settings that differ. */
function findDifferences(before: unknown, after: unknown, path: Path): Difference[] {
  if (isEqual(before, after)) return [];
  const [from, to] = [expandSource(before, path), expandSource(after, path)];
  const whole = [{ path, before, after }];
  if (!isBranch(to)) return whole;
  // A new listener or source is one difference, and so is a listener of another kind.
  const isNew = !isBranch(from) || ['type', 'use', 'useClass'].some((key) => from[key] !== to[key]);
  if (isListenerOrSource(path) && isNew) return whole;
  const old = isBranch(from) ? from : {};
  const own = (tree: Tree, key: string): unknown =>
    Object.hasOwn(tree, key) ? tree[key] : undefined;
  const inside = Object.keys({ ...old, ...to }).flatMap((key) =>
    findDifferences(own(old, key), own(to, key), [...path, key]),
  );
  // Any other new object is an empty one, followed by each of its keys.
  return isBranch(from) ? inside : [{ path, before: from, after: {} }, ...inside];
}

/**
 * Returns the change to keep for a difference, if one is needed. `baseValue` is what the setting
 * would be without a change, and `earlier` is the change that it had until now.
 */
function toChange(
  { path, before, after }: Difference,
  baseValue: unknown,
  earlier: Change | undefined,
): Change | undefined {
  // Removing what only `configure` had added needs no change, so the file may set it later.
  if (after === undefined) return baseValue === undefined ? undefined : { path, kind: 'delete' };
  if (isEqual(after, {}) && !isBranch(baseValue)) return { path, kind: 'object' };
  const edit = toListEdit(before, after, baseValue, earlier);
  if (!edit) return { path, kind: 'set', value: after };
  const hasNoEffect = edit.added.length + edit.removed.length === 0 && baseValue !== undefined;
  return hasNoEffect ? undefined : { path, kind: 'list', ...edit };
}

/**
 * Describes a difference as members added and removed, together with those of `earlier`. Returns
 * `undefined` if the whole value must be set, as when a list is reordered or replaced.
 */
function toListEdit(
  before: unknown = [],
  after: unknown,
  baseList: unknown = [],
  earlier: Change | undefined,
): ListEdit | undefined {
  if (!isList(before) || !isList(after) || !isList(baseList)) return undefined;
  if (earlier && earlier.kind !== 'list') return undefined;
  // An empty list may mean something that an absent one does not, as in `allow: []`.
  if (before.length === 0 && after.length === 0) return undefined;
  const [removedNow, addedNow] = [without(before, after), without(after, before)];
  const isReplaced =
    before.length > 0 && removedNow.length === before.length && addedNow.length > 0;
  if (isReplaced && baseList.length > 0) return undefined;
  const added = [...without(earlier?.added ?? [], removedNow), ...addedNow];
  const removed = [
    ...without(earlier?.removed ?? [], addedNow),
    ...removedNow.filter((member) => includes(baseList, member)),
  ];
  return isEqual(editList(baseList, added, removed), after) ? { added, removed } : undefined;
}

/** Sets `forType` if the change is to a setting such as `listeners.audit.path`. */
function withListenerType(change: Change, options: object): Change {
  const [table, name = '', setting] = change.path;
  if (table !== 'listeners' || setting === undefined || CONDITIONS.includes(setting)) return change;
  return { ...change, forType: valueAt(options, [table, name, 'type']) };
}

function applyAll(base: object, changes: readonly Change[]): Tree {
  const tree = copy(base) as Tree;
  for (const change of changes) apply(tree, change);
  return tree;
}

/** Modifies `tree`. */
function apply(tree: Tree, change: Change): void {
  const parent = parentFor(tree, change);
  if (!parent) return;
  const name = change.path.at(-1) ?? '';
  const key = keyIn(parent, name) ?? name;
  const current = parent[key];
  if (change.kind === 'delete') delete parent[key];
  else if (change.kind === 'set') parent[key] = copy(change.value);
  else if (change.kind === 'object') parent[key] = isBranch(current) ? current : {};
  else parent[key] = editList(isList(current) ? current : [], copy(change.added), change.removed);
}

/**
 * Returns the object that holds a change's setting, and creates it if needed. Returns `undefined` if
 * the file has removed what the change was about. The change applies again if that comes back.
 */
function parentFor(tree: Tree, { path, kind, forType }: Change): Tree | undefined {
  let parent = tree;
  for (const [depth, name] of path.slice(0, -1).entries()) {
    const childPath = path.slice(0, depth + 1);
    const key = keyIn(parent, name) ?? name;
    const child = expandSource(memberOf(parent, key), childPath);
    if (kind === 'delete' && !isBranch(child)) return undefined;
    if (isListenerOrSource(childPath)) {
      if (!isBranch(child)) return undefined;
      if (forType !== undefined && memberOf(child, 'type') !== forType) return undefined;
    }
    parent = parent[key] = isBranch(child) ? child : {};
  }
  return parent;
}

function editList(list: readonly unknown[], added: unknown[], removed: unknown[]): unknown[] {
  return [...without(list, [...removed, ...added]), ...added];
}

function without(list: readonly unknown[], others: readonly unknown[]): unknown[] {
  return list.filter((member) => !includes(others, member));
}

function includes(list: readonly unknown[], member: unknown): boolean {
  return list.some((each) => isEqual(each, member));
}

/** Paths that differ only in letter case have the same key. */
function pathKey(path: Path): string {
  return JSON.stringify(path).toLowerCase();
}

function valueAt(tree: unknown, path: Path): unknown {
  return path.reduce((value, key, depth) => {
    const isShortSource = depth === 2 && key === 'listeners' && isList(value);
    return isShortSource ? value : memberOf(value, key);
  }, tree);
}

function isListenerOrSource(path: Path): boolean {
  return path.length === 2 && LISTENER_AND_SOURCE_TABLES.includes(path[0] ?? '');
}

/** Turns a source's short form, `['a']`, into `{ listeners: ['a'] }`. Other values stay as they are. */
function expandSource(value: unknown, path: Path): unknown {
  return isListenerOrSource(path) && isList(value) ? { listeners: value } : value;
}
