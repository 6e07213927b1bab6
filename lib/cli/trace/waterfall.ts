import type { LogEntry } from '../../core/entry/entry.js';
import { RANK } from '../../core/entry/levels.js';
import { oneLine } from '../../core/entry/printable.js';
import { prettyBody } from '../../formatters/pretty/body.js';
import { readableDuration } from '../../formatters/pretty/duration.js';
import type { Paint, Palette } from '../../formatters/pretty/palette.js';
import { levelLabel } from '../../formatters/pretty/pretty.js';
import { type ScopeNode, scopeTree, type TreeNode } from '../../formatters/scope-tree.js';
import { timePattern } from '../../formatters/time-pattern.js';
import { counted } from '../command.js';

const MAX_DEPTH = 32;
const LABEL_WIDTH = 10;

interface Row {
  readonly node: TreeNode;
  /** The tree's lines before the node's first line, and before those that follow. */
  readonly branch: string;
  readonly trunk: string;
  readonly service: string | undefined;
}

/** The nodes from top to bottom. It does not recurse, since scopes may nest to any depth. */
function rowsOf(roots: readonly TreeNode[]): Row[] {
  const rows: Row[] = [];
  const todo = roots.map((node): Row => ({ node, branch: '', trunk: '', service: undefined }));
  for (todo.reverse(); todo.length > 0;) {
    const row = todo.pop() as Row;
    rows.push(row);
    const { children = [], entry } = row.node;
    const trunk = row.trunk.slice(0, 3 * MAX_DEPTH);
    for (const node of children.toReversed()) {
      const [branch, more] = node === children.at(-1) ? ['└─ ', '   '] : ['├─ ', '│  '];
      todo.push({ node, branch: trunk + branch, trunk: trunk + more, service: entry.service });
    }
  }
  return rows;
}

/** The label of a scope whose own entries were below the level, or are in another file. */
function unloggedScope({ entry }: ScopeNode, { dim }: Palette): string {
  const name = entry.categories[1];
  return `${name === undefined ? '' : `${oneLine(name)} `}${dim('(scope not in these logs)')}`;
}

function paintOf({ level }: LogEntry, palette: Palette): Paint {
  if (level === 'warn') return palette.yellow;
  return RANK[level] >= RANK.error && level !== 'audit' ? palette.red : palette.cyan;
}

/** Draws one activity: a heading, then a row for each scope and entry with its place in time. */
export function* waterfall(
  entries: readonly LogEntry[],
  palette: Palette,
  barWidth: number,
): Generator<string> {
  const { dim } = palette;
  const rows = rowsOf(scopeTree(entries));
  let from = Infinity;
  let to = -Infinity;
  for (const { node } of rows) {
    from = Math.min(from, node.children ? node.start : node.time);
    to = Math.max(to, node.children ? node.end : node.time);
  }
  const cellAt = (time: number): number => (barWidth * (time - from)) / (to - from || 1);

  function bar(node: TreeNode): string {
    const first = Math.min(
      Math.floor(cellAt(node.children ? node.start : node.time)),
      barWidth - 1,
    );
    const cells = node.children ? Math.max(Math.round(cellAt(node.end)) - first, 1) : 1;
    const mark = !node.children ? '•' : node.entry.kind === 'stop' ? '█' : '░';
    const rest = ' '.repeat(barWidth - first - cells);
    return ' '.repeat(first) + paintOf(node.entry, palette)(mark.repeat(cells)) + rest;
  }

  function label({ children, entry }: TreeNode): string {
    const { level, durationMs } = entry;
    if (!children) return palette.level[level](levelLabel(level).trim().padStart(LABEL_WIDTH));
    return (durationMs === undefined ? '?' : readableDuration(durationMs)).padStart(LABEL_WIDTH);
  }

  const services = [...new Set(rows.flatMap(({ node }) => node.entry.service ?? []))];
  const scopes = rows.filter(({ node }) => node.children).length;
  const facts = [
    timePattern('yyyy-MM-dd HH:mm:ss.fff zzz', true)(Math.ceil(from)),
    readableDuration(to - from),
    `${counted(scopes, 'scope')}, ${counted(rows.length - scopes, 'entry', 'entries')}`,
    ...(services.length > 0 ? [oneLine(services.join(', '))] : []),
  ];
  yield palette.bold(`Activity ${entries[0]?.activityId}`);
  yield dim(facts.join('  ·  '));
  yield '';

  const margin = `${' '.repeat(LABEL_WIDTH)} ${dim('│')}${' '.repeat(barWidth)}${dim('│')} `;
  for (const { node, branch, trunk, service } of rows) {
    const { entry } = node;
    let note =
      node.children && entry.kind === 'start' ? ` ${palette.yellow('(never stopped)')}` : '';
    if (services.length > 1 && entry.service !== undefined && entry.service !== service) {
      note += ` ${palette.cyan(`[${oneLine(entry.service)}]`)}`;
    }
    const { line, below } =
      node.children && entry.kind === undefined
        ? { line: unloggedScope(node, palette) + note, below: [] }
        : prettyBody(entry, note, palette);
    yield `${label(node)} ${dim('│')}${bar(node)}${dim(`│ ${branch}`)}${line}`;
    const guide = dim(trunk + (node.children?.length ? '│  ' : '   '));
    for (const more of below) yield margin + guide + more;
  }
}
