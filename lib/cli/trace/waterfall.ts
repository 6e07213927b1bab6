import type { LogEntry } from '../../core/entry/entry.js';
import { RANK } from '../../core/entry/levels.js';
import { oneLine } from '../../core/entry/printable.js';
import { callCategory, countText } from '../../formatters/calls.js';
import { type Body, prettyBody } from '../../formatters/pretty/body.js';
import { readableDuration } from '../../formatters/pretty/duration.js';
import type { Paint, Palette } from '../../formatters/pretty/palette.js';
import { levelLabel } from '../../formatters/pretty/pretty.js';
import {
  type Fold,
  foldFacts,
  isFold,
  nodeOf,
  Repeats,
  type Row,
  stretchesOf,
} from '../../formatters/repeats.js';
import { extentOf, type ScopeNode, scopeTree, type TreeNode } from '../../formatters/scope-tree.js';
import { timePattern } from '../../formatters/time-pattern.js';
import { counted } from '../command.js';

const MAX_DEPTH = 32;
const LABEL_WIDTH = 10;

/** How a waterfall treats repeats. */
export interface FoldOptions {
  /** Gives each repeat its own row. */
  readonly unfold?: boolean;
  /** How often each statement ran, if the entries are only a part of the activity. */
  readonly runs?: ReadonlyMap<string, number>;
}

interface PlacedRow {
  readonly row: Row;
  /** The tree's lines before the row's first line, and before those that follow. */
  readonly branch: string;
  readonly trunk: string;
  /** The service of the row above it in the tree. */
  readonly service: string | undefined;
}

/** The rows from top to bottom. It does not recurse, since scopes may nest to any depth. */
function* rowsOf(roots: readonly TreeNode[], repeats: Repeats | undefined): Generator<PlacedRow> {
  const todo = (repeats?.fold(roots) ?? roots).map((row): PlacedRow => ({
    row,
    branch: '',
    trunk: '',
    service: undefined,
  }));
  for (todo.reverse(); todo.length > 0;) {
    const placed = todo.pop() as PlacedRow;
    yield placed;
    const { children = [], entry } = nodeOf(placed.row);
    const below = repeats?.below(placed.row) ?? children;
    const trunk = placed.trunk.slice(0, 3 * MAX_DEPTH);
    for (const row of below.toReversed()) {
      const [branch, more] = row === below.at(-1) ? ['└─ ', '   '] : ['├─ ', '│  '];
      todo.push({ row, branch: trunk + branch, trunk: trunk + more, service: entry.service });
    }
  }
}

/** The label of a scope whose own entries were below the level, or are in another file. */
function unloggedScope({ entry }: ScopeNode, { dim }: Palette): string {
  const name = entry.categories[1];
  return `${name === undefined ? '' : `${oneLine(name)} `}${dim('(scope not in these logs)')}`;
}

function foldText(fold: Fold, note: string, { bold, dim, yellow }: Palette): string {
  const mark = fold.runs === undefined ? '' : `  ${yellow('likely N+1')}`;
  const facts = foldFacts(fold).join(', ');
  const count = bold(`×${countText(fold.members.length)}`);
  const name = callTag(fold.first.entry, dim) + oneLine(fold.name);
  return `${count} ${name}${note}${mark}${facts && ` ${dim(`(${facts})`)}`}`;
}

/** Without it, an outgoing call or a Redis `GET` would look like an incoming request. */
function callTag(entry: LogEntry, dim: Paint): string {
  const category = callCategory(entry);
  return category === undefined ? '' : `${dim(category)} `;
}

function textOf(row: Row, note: string, palette: Palette): Body {
  if (isFold(row)) return { line: foldText(row, note, palette), below: [] };
  if (row.children && row.entry.kind === undefined) {
    return { line: unloggedScope(row, palette) + note, below: [] };
  }
  const { line, below } = prettyBody(row.entry, note, palette);
  return { line: callTag(row.entry, palette.dim) + line, below };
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
  { unfold = false, runs }: FoldOptions = {},
): Generator<string> {
  const { dim } = palette;
  const roots = scopeTree(entries);
  const { from, to, services, ...counts } = extentOf(roots);
  const cellAt = (time: number): number => (barWidth * (time - from)) / (to - from || 1);

  function bar(row: Row): string {
    const { children, entry } = nodeOf(row);
    const mark = !children ? '•' : entry.kind === 'stop' ? '█' : '░';
    const cells = Array<string>(barWidth).fill(' ');
    for (const [start, end] of stretchesOf(row, 0)) {
      const first = Math.min(Math.floor(cellAt(start)), barWidth - 1);
      cells.fill(mark, first, children ? Math.max(Math.round(cellAt(end)), first + 1) : first + 1);
    }
    return cells.join('').replace(/\S+/g, paintOf(entry, palette));
  }

  function label(row: Row): string {
    const { children, entry } = nodeOf(row);
    const { level } = entry;
    if (!children) return palette.level[level](levelLabel(level).trim().padStart(LABEL_WIDTH));
    const { durationMs } = isFold(row) ? row : entry;
    return (durationMs === undefined ? '?' : readableDuration(durationMs)).padStart(LABEL_WIDTH);
  }

  const facts = [
    timePattern('yyyy-MM-dd HH:mm:ss.fff zzz', true)(Math.ceil(from)),
    readableDuration(to - from),
    `${counted(counts.scopes, 'scope')}, ${counted(counts.entries, 'entry', 'entries')}`,
    ...(services.length > 0 ? [oneLine(services.join(', '))] : []),
  ];
  yield palette.bold(`Activity ${entries[0]?.activityId}`);
  yield dim(facts.join('  ·  '));
  yield '';

  const margin = `${' '.repeat(LABEL_WIDTH)} ${dim('│')}${' '.repeat(barWidth)}${dim('│')} `;
  const repeats = unfold ? undefined : new Repeats(roots, runs);
  for (const { row, branch, trunk, service } of rowsOf(roots, repeats)) {
    const { entry, children } = nodeOf(row);
    let note = children && entry.kind === 'start' ? ` ${palette.yellow('(never stopped)')}` : '';
    if (services.length > 1 && entry.service !== undefined && entry.service !== service) {
      note += ` ${palette.cyan(`[${oneLine(entry.service)}]`)}`;
    }
    const { line, below } = textOf(row, note, palette);
    yield `${label(row)} ${dim('│')}${bar(row)}${dim(`│ ${branch}`)}${line}`;
    const guide = dim(trunk + (children?.length ? '│  ' : '   '));
    for (const more of below) yield margin + guide + more;
  }
}
