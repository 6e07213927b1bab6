import type { LogEntry } from '../core/entry/entry.js';
import { RANK } from '../core/entry/levels.js';
import { callCategory, countText, MANY_TIMES, statementOf } from './calls.js';
import { readableDuration } from './pretty/duration.js';
import { endOf, scopesOf, startOf, type TreeNode } from './scope-tree.js';

/** Siblings of the same name that are drawn as one row, in the place of the first. */
export interface Fold {
  /** Two or more. */
  readonly members: readonly TreeNode[];
  readonly first: TreeNode;
  readonly name: string;
  /** The sum of the members' durations, if they have any. */
  readonly durationMs: number | undefined;
  /** For a likely N+1, how often its statement ran in the whole activity. */
  readonly runs: number | undefined;
}

/** What one row of a waterfall shows. */
export type Row = TreeNode | Fold;

export const isFold = (row: Row): row is Fold => 'members' in row;
export const nodeOf = (row: Row): TreeNode => (isFold(row) ? row.first : row);

/** Returns what the runs of one statement in one service share, or `undefined` if it is no query. */
export function statementKey(entry: LogEntry): string | undefined {
  const statement = statementOf(entry);
  if (statement === undefined) return undefined;
  return `${entry.service}\n${entry.categories[0]}\n${statement}`;
}

/** The calls of one loop differ in the ids in their paths. A version such as `v2` is no id. */
const ID_IN_PATH = /\/(?!v\d+(?![^\s/]))[^\s/\d]*\d[^\s/]*/g;

function nameOf({ entry, children }: TreeNode): string {
  if (children && entry.kind === undefined) return entry.categories[1] ?? 'Scope';
  const isHttp = callCategory(entry) === 'HttpClient';
  return isHttp ? entry.message.replace(ID_IN_PATH, '/?') : entry.message;
}

function keyOf(node: TreeNode): string {
  const { entry, children } = node;
  const sort = children ? `scope ${entry.kind}` : `entry ${entry.level}`;
  return `${sort}\n${statementKey(entry) ?? `${entry.service}\n${nameOf(node)}`}`;
}

function needsAttention({ level, error, kind, properties }: LogEntry): boolean {
  const isSlow = properties?.['slow'] === true;
  return RANK[level] >= RANK.warn || error !== undefined || kind === 'start' || isSlow;
}

/**
 * Folds the repeats in one activity's tree: the runs of a statement that it ran ten times or more,
 * and the scopes of one name around them. Whatever needs attention keeps its own row, and so does
 * each scope around it.
 *
 * It works one level at a time, since scopes may nest deeper than the stack.
 */
export class Repeats {
  private readonly runs = new Map<string | undefined, number>();
  /** The runs of repeated statements, and the scopes around them. */
  private readonly repeating = new Set<TreeNode>();
  private readonly neverFolded = new Set<TreeNode>();

  /** If the tree is only a part of the activity, `allRuns` has the counts by `statementKey`. */
  constructor(roots: readonly TreeNode[], allRuns: ReadonlyMap<string, number> = new Map()) {
    const { runs, repeating, neverFolded } = this;
    const scopes = scopesOf(roots);
    for (const { entry } of scopes) {
      const key = statementKey(entry);
      if (key !== undefined) runs.set(key, allRuns.get(key) ?? (runs.get(key) ?? 0) + 1);
    }
    for (const scope of scopes.reverse()) {
      const { entry, children } = scope;
      if (this.runsOf(entry) || children.some((child) => repeating.has(child))) {
        repeating.add(scope);
      }
      const hasProblem = children.some(
        (child) => neverFolded.has(child) || needsAttention(child.entry),
      );
      if (hasProblem || needsAttention(entry)) neverFolded.add(scope);
    }
  }

  /** Returns the rows of the roots, or of one scope's children. */
  fold(siblings: readonly TreeNode[]): Row[] {
    return this.group(siblings, (node) => this.repeating.has(node) && !this.neverFolded.has(node));
  }

  /** Returns the rows one level down. Under a fold, they sum up what all its members hold. */
  below(row: Row): Row[] {
    if (!isFold(row)) return this.fold(row.children ?? []);
    const inside = row.members.flatMap(({ children = [] }) => children);
    return this.group(inside, () => true);
  }

  private runsOf(entry: LogEntry): number | undefined {
    const runs = this.runs.get(statementKey(entry)) ?? 0;
    return runs >= MANY_TIMES ? runs : undefined;
  }

  private group(nodes: readonly TreeNode[], canFold: (node: TreeNode) => boolean): Row[] {
    const groups = new Map<string | TreeNode, TreeNode[]>();
    for (const node of nodes) {
      const key = canFold(node) ? keyOf(node) : node;
      const members = groups.get(key);
      if (members) members.push(node);
      else groups.set(key, [node]);
    }
    return [...groups.values()].map((members) => {
      const first = members[0] as TreeNode;
      if (members.length === 1) return first;
      const isAlike = members.every(({ entry }) => entry.message === first.entry.message);
      const isTimed = first.children && first.entry.durationMs !== undefined;
      return {
        members,
        first,
        name: isAlike && first.entry.kind ? first.entry.message : nameOf(first),
        durationMs: isTimed ? members.reduce((sum, each) => sum + durationOf(each), 0) : undefined,
        runs: this.runsOf(first.entry),
      };
    });
  }
}

const durationOf = ({ entry }: TreeNode): number => entry.durationMs ?? 0;

/** The times from and to which something ran. */
export type Stretch = [start: number, end: number];

/** Returns when a row ran, in order. Members that are at most `gap` apart make one stretch. */
export function stretchesOf(row: Row, gap: number): Stretch[] {
  const nodes = isFold(row) ? row.members : [row];
  const stretches: Stretch[] = [];
  for (const node of nodes.toSorted((left, right) => startOf(left) - startOf(right))) {
    const last = stretches.at(-1);
    if (last && startOf(node) - last[1] <= gap) last[1] = Math.max(last[1], endOf(node));
    else stretches.push([startOf(node), endOf(node)]);
  }
  return stretches;
}

/** What a fold's count and total time do not tell, such as `longest 12.5 ms`. */
export function foldFacts(fold: Fold): string[] {
  const { members, durationMs, runs = 0 } = fold;
  if (durationMs === undefined) return [];
  const longest = members.reduce((most, each) => Math.max(most, durationOf(each)), 0);
  const [[start, end] = [0, 0]] = stretchesOf(fold, Infinity);
  // The times are up to a millisecond off at each end.
  const isConcurrent = durationMs > end - start + 2;
  return [
    ...(runs > members.length ? [`${countText(runs)} in all`] : []),
    `longest ${readableDuration(longest)}`,
    ...(isConcurrent ? [`concurrent, within ${readableDuration(end - start)}`] : []),
  ];
}
