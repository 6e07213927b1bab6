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

/**
 * Sorts siblings, and moves a scope that seems to start just before its parent. Times are whole
 * milliseconds and durations are not, so a computed start can be up to a millisecond early.
 */
function sortAndAlign(roots: TreeNode[]): void {
  const scopes = roots.filter((node) => node.children !== undefined);
  for (const scope of scopes) {
    for (const child of scope.children) if (child.children) scopes.push(child);
  }
  for (const scope of scopes.toReversed()) {
    const { entry, parent } = scope;
    if (entry.durationMs !== undefined) scope.time = Math.min(scope.time, Math.ceil(scope.start));
    scope.children.sort(inOrder);
    if (parent) parent.index = Math.min(parent.index, scope.index);
  }
  for (const scope of scopes) {
    const early = (scope.parent?.start ?? -Infinity) - scope.start;
    if (early <= 0 || early >= 1) continue;
    scope.start += early;
    scope.end += early;
  }
  roots.sort(inOrder);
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
  sortAndAlign(roots);
  return roots;
}
