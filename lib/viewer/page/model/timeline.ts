import type { LogEntry } from '../../../core/entry/entry.js';
import { isFold, nodeOf, Repeats, type Row } from '../../../formatters/repeats.js';
import { type Extent, extentOf, scopeTree, type TreeNode } from '../../../formatters/scope-tree.js';

/** A scope, an entry or a fold of them, with its place in the waterfall. */
export interface Step {
  /** Stays the same while the activity gets more entries. */
  readonly key: string;
  readonly row: Row;
  /** The row itself, or the first member of a fold. */
  readonly node: TreeNode;
  readonly depth: number;
  /** Whether it ran in a different service from the scope around it. */
  readonly changesService: boolean;
}

/** An activity's tree, and the time that it spans. */
export interface Timeline extends Extent {
  readonly roots: readonly TreeNode[];
  readonly repeats: Repeats;
}

export function timelineOf(entries: readonly LogEntry[]): Timeline {
  const roots = scopeTree(entries);
  return { ...extentOf(roots), roots, repeats: new Repeats(roots) };
}

function stepOf(row: Row, above?: Step): Step {
  const node = nodeOf(row);
  const id = node.children ? node.spanId : node.entry.id;
  const changesService = node.entry.service !== above?.node.entry.service;
  const depth = above ? above.depth + 1 : 0;
  return { key: isFold(row) ? `fold-${id}` : id, row, node, changesService, depth };
}

/**
 * Lays out an activity from top to bottom. A fold that is `toggled` open has its members under it.
 * It does not recurse, since scopes may nest without end.
 */
export function stepsOf(
  { roots, repeats }: Timeline,
  toggled: ReadonlyMap<string, boolean> = new Map(),
): Step[] {
  const steps: Step[] = [];
  const todo = repeats
    .fold(roots)
    .map((row) => stepOf(row))
    .reverse();
  for (let step = todo.pop(); step; step = todo.pop()) {
    steps.push(step);
    const { row, key } = step;
    const below = isFold(row) && toggled.get(key) ? row.members : repeats.below(row);
    for (const child of below.toReversed()) todo.push(stepOf(child, step));
  }
  return steps;
}
