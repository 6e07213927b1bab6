import type { LogEntry } from '../core/entry/entry.js';
import { scopeKey } from '../core/scope/call-id.js';

/** A node in the tree of an activity: an entry, or a scope with its children. */
export type TreeNode = EntryNode | ScopeNode;

interface Ordered {
  /** Siblings are ordered by the time they began, and then by the index of their first entry. */
  time: number;
  index: number;
}

export interface EntryNode extends Ordered {
  readonly entry: LogEntry;
  readonly children?: undefined;
}

export interface ScopeNode extends Ordered {
  readonly spanId: string;
  /** Its `stop` entry, or else its `start`, or else the first that was written inside it. */
  entry: LogEntry;
  start: number;
  end: number;
  readonly children: TreeNode[];
  parent?: ScopeNode;
}

const inOrder = (left: Ordered, right: Ordered): number =>
  left.time - right.time || left.index - right.index;

/**
 * Attaches `scope` to `parent`, unless that would form a cycle, as ids from a damaged log could.
 * `ancestors` maps a scope to a higher scope of its tree, which makes the root quick to find.
 */
function attach(scope: ScopeNode, parent: ScopeNode, ancestors: Map<ScopeNode, ScopeNode>): void {
  let top = parent;
  const passed: ScopeNode[] = [];
  for (let above; (above = ancestors.get(top)); top = above) passed.push(top);
  if (top === scope) return;
  for (const each of [...passed, scope]) ancestors.set(each, top);
  scope.parent = parent;
  parent.children.push(scope);
}

export const startOf = (node: TreeNode): number => (node.children ? node.start : node.time);
export const endOf = (node: TreeNode): number => (node.children ? node.end : node.time);

/** Returns every scope of a tree, each before those inside it. */
export function scopesOf(roots: readonly TreeNode[]): ScopeNode[] {
  const scopes = roots.filter((node) => node.children !== undefined);
  for (const scope of scopes) {
    for (const child of scope.children) if (child.children) scopes.push(child);
  }
  return scopes;
}

/** Whether two entries have their times from one clock, and their order from one writer. */
function isSameProcess(left: LogEntry, right: LogEntry): boolean {
  return left.pid === right.pid && left.host === right.host && left.service === right.service;
}

/**
 * A scope began no later than the first thing inside it. Another process's entries do not count,
 * since its clock and its place in the input say nothing of the order here.
 */
function sortSiblings(roots: TreeNode[], scopes: readonly ScopeNode[]): void {
  for (const scope of scopes.toReversed()) {
    const { entry, parent } = scope;
    if (entry.durationMs !== undefined) scope.time = Math.min(scope.time, Math.ceil(scope.start));
    scope.children.sort(inOrder);
    if (!parent || !isSameProcess(entry, parent.entry)) continue;
    parent.index = Math.min(parent.index, scope.index);
    parent.time = Math.min(parent.time, scope.time);
  }
  roots.sort(inOrder);
  // The one scope with no parent began the activity, though it wrote after those inside it.
  const [outermost, another] = roots.filter(
    ({ children, entry }) => children && entry.kind && entry.parentSpanId === undefined,
  );
  if (outermost === undefined || another !== undefined) return;
  const firstScope = roots.findIndex(({ children }) => children);
  roots.splice(firstScope, 0, ...roots.splice(roots.indexOf(outermost), 1));
}

/** Moves a node later by `ms`, if it then still ends in the millisecond that its entry names. */
function delay(node: TreeNode, ms: number): void {
  if (ms <= 0 || endOf(node) + ms >= node.entry.time + 1) return;
  if (node.children) {
    node.start += ms;
    node.end += ms;
  } else {
    node.time += ms;
  }
}

/**
 * Times are rounded down to the millisecond and durations are not, so each node may be up to a
 * millisecond early, and a quick query may seem to start before the entry that led to it. This
 * moves nodes within that millisecond: each after the sibling before it, and inside its parent.
 */
function align(scopes: readonly ScopeNode[]): void {
  const alignChildren = ({ start, children }: ScopeNode): void => {
    for (const [place, child] of children.entries()) {
      delay(child, start - startOf(child));
      const before = children[place - 1];
      if (before) delay(child, endOf(before) - startOf(child));
    }
  };
  scopes.forEach(alignChildren);
  for (const scope of scopes.toReversed()) {
    for (const child of scope.children) delay(scope, endOf(child) - scope.end);
  }
  scopes.forEach(alignChildren);
}

/** Arranges one activity's entries under their scopes. A scope with no known parent is a root. */
export function scopeTree(entries: readonly LogEntry[]): TreeNode[] {
  const roots: TreeNode[] = [];
  const scopes = new Map<string, ScopeNode>();
  for (const [index, entry] of entries.entries()) {
    const { time, spanId, kind } = entry;
    if (spanId === undefined) {
      roots.push({ time, index, entry });
      continue;
    }
    let scope = scopes.get(spanId);
    if (scope === undefined) {
      scope = { time, index, spanId, entry, start: time, end: time, children: [] };
      scopes.set(spanId, scope);
    }
    const hasStopped = scope.entry.kind === 'stop' && scope.entry !== entry;
    if (kind === undefined || (kind === 'stop' && hasStopped)) {
      scope.children.push({ time, index, entry });
    }
    if (hasStopped) continue;
    if (kind !== undefined) scope.entry = entry;
    scope.end = time;
    if (kind === 'stop') scope.start = time - Math.min(Math.max(entry.durationMs ?? 0, 0), time);
  }

  const ancestors = new Map<ScopeNode, ScopeNode>();
  // The parent id of a remote scope is the id of a call, whose key leads to the calling scope.
  // Sequential ids can share a key, and then identify no caller.
  const callers = new Map<string, ScopeNode | undefined>();
  for (const [spanId, scope] of scopes) {
    const key = scopeKey(spanId);
    callers.set(key, callers.has(key) ? undefined : scope);
  }
  for (const scope of scopes.values()) {
    const { parentSpanId = '' } = scope.entry;
    const parent = scopes.get(parentSpanId) ?? callers.get(scopeKey(parentSpanId));
    if (parent) attach(scope, parent, ancestors);
    if (!scope.parent) roots.push(scope);
  }
  const fromTop = scopesOf(roots);
  sortSiblings(roots, fromTop);
  align(fromTop);
  return roots;
}

/** The time that a tree spans, and what it holds. */
export interface Extent {
  readonly from: number;
  readonly to: number;
  readonly scopes: number;
  readonly entries: number;
  /** In the order in which they appear, from top to bottom. */
  readonly services: readonly string[];
}

export function extentOf(roots: readonly TreeNode[]): Extent {
  const extent = { from: Infinity, to: -Infinity, scopes: 0, entries: 0 };
  const services = new Set<string>();
  const todo = roots.toReversed();
  for (let node = todo.pop(); node; node = todo.pop()) {
    extent.from = Math.min(extent.from, startOf(node));
    extent.to = Math.max(extent.to, endOf(node));
    extent[node.children ? 'scopes' : 'entries']++;
    if (node.entry.service !== undefined) services.add(node.entry.service);
    for (const child of node.children?.toReversed() ?? []) todo.push(child);
  }
  return { ...extent, services: [...services] };
}
