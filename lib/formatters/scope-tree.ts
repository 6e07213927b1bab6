import type { LogEntry } from '../core/entry/entry.js';
import { scopeKey } from '../core/scope/call-id.js';

/** An entry or a scope, in its place among its siblings. */
export type TreeNode = EntryNode | ScopeNode;

interface Placed {
  /** When it began, and the index of its first entry, which together order siblings. */
  time: number;
  index: number;
}

export interface EntryNode extends Placed {
  readonly entry: LogEntry;
  readonly children?: undefined;
}

export interface ScopeNode extends Placed {
  readonly spanId: string;
  /** Its `stop` entry, or else its `start`, or else the first that was written inside it. */
  entry: LogEntry;
  start: number;
  end: number;
  readonly children: TreeNode[];
  parent?: ScopeNode;
}

const inOrder = (left: Placed, right: Placed): number =>
  left.time - right.time || left.index - right.index;

/** Makes `parent` the parent unless that would close a loop, as ids from a damaged log could. */
function adopt(scope: ScopeNode, parent: ScopeNode, tops: Map<ScopeNode, ScopeNode>): void {
  let top = parent;
  const passed: ScopeNode[] = [];
  for (let above; (above = tops.get(top)); top = above) passed.push(top);
  if (top === scope) return;
  for (const each of [...passed, scope]) tops.set(each, top);
  scope.parent = parent;
  parent.children.push(scope);
}

/** Times are cut to the millisecond and durations are not, so a start is known within one. */
function settle(roots: TreeNode[]): void {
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

  const tops = new Map<ScopeNode, ScopeNode>();
  // A remote scope's parent id is that of a call. Ids that were counted, not drawn, name no caller.
  const callers = new Map<string, ScopeNode | undefined>();
  for (const [spanId, scope] of scopes) {
    const key = scopeKey(spanId);
    callers.set(key, callers.has(key) ? undefined : scope);
  }
  for (const scope of scopes.values()) {
    const { parentSpanId = '' } = scope.entry;
    const parent = scopes.get(parentSpanId) ?? callers.get(scopeKey(parentSpanId));
    if (parent) adopt(scope, parent, tops);
    if (!scope.parent) roots.push(scope);
  }
  settle(roots);
  return roots;
}
