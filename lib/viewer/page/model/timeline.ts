import type { LogEntry } from '../../../core/entry/entry.js';
import { scopeTree, type TreeNode } from '../../../formatters/scope-tree.js';

/** A scope or an entry, with its place in the waterfall. */
export interface Step {
  /** Stays the same while the activity gets more entries. */
  readonly key: string;
  readonly node: TreeNode;
  readonly depth: number;
  readonly start: number;
  readonly end: number;
  /** Whether it ran in a different service from the scope around it. */
  readonly changesService: boolean;
}

/** An activity from top to bottom, and the time that it spans. */
export interface Timeline {
  readonly steps: readonly Step[];
  readonly from: number;
  readonly to: number;
  readonly services: readonly string[];
}

function stepOf(node: TreeNode, above?: Step): Step {
  const [key, start, end] = node.children
    ? [node.spanId, node.start, node.end]
    : [node.entry.id, node.time, node.time];
  const changesService = node.entry.service !== above?.node.entry.service;
  return { key, node, start, end, changesService, depth: above ? above.depth + 1 : 0 };
}

/** Lays out one activity's entries. It does not recurse, since scopes may nest without end. */
export function timelineOf(entries: readonly LogEntry[]): Timeline {
  const steps: Step[] = [];
  const todo = scopeTree(entries)
    .map((node) => stepOf(node))
    .reverse();
  let from = Infinity;
  let to = -Infinity;
  for (let step = todo.pop(); step; step = todo.pop()) {
    steps.push(step);
    from = Math.min(from, step.start);
    to = Math.max(to, step.end);
    for (const child of step.node.children?.toReversed() ?? []) todo.push(stepOf(child, step));
  }
  const services = [...new Set(steps.flatMap(({ node }) => node.entry.service ?? []))];
  return { steps, from, to, services };
}
