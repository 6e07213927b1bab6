import { deflateRawSync, inflateRawSync } from 'node:zlib';
import type { LogEntry } from '../../core/entry/entry.js';
import { jsonLineWithId } from '../../core/entry/json-line.js';
import { readLine } from '../../core/entry/read-entry.js';
import { scopeKey } from '../../core/scope/call-id.js';
import { statementKey } from '../../formatters/repeats.js';

/** How much may be kept for one purpose: entries, and characters of their JSON lines. */
interface Budget {
  entries: number;
  size: number;
}

/** How much is kept of one activity. */
export interface Bounds {
  /** The first entries in the input. */
  readonly first: Readonly<Budget>;
  readonly failures: Readonly<Budget>;
  /** Slow queries are among them. They have their own room, so that they take none from failures. */
  readonly warnings: Readonly<Budget>;
  /** The scopes between a kept entry and its root. */
  readonly paths: Readonly<Budget>;
  readonly roots: Readonly<Budget>;
  /** The compressed bytes of the scopes that may turn out to be roots or on a path. */
  readonly maxCompressedSize: number;
}

const MIB = 1024 * 1024;

const BOUNDS: Bounds = {
  first: { entries: 50_000, size: 32 * MIB },
  failures: { entries: 100_000, size: 64 * MIB },
  warnings: { entries: 10_000, size: 16 * MIB },
  paths: { entries: 200_000, size: 64 * MIB },
  roots: { entries: 1000, size: 16 * MIB },
  maxCompressedSize: 64 * MIB,
};

const BLOCK_SIZE = 256 * 1024;
/**
 * A path needs one more pass each time its parents switch between logging before and after their
 * children.
 */
const MAX_PASSES = 32;
const SPAN_DIGITS = 16;
const NO_PARENT = '-'.repeat(SPAN_DIGITS);

/** An entry with its place in the input. */
type Numbered = readonly [index: number, entry: LogEntry];

/** Compressed lines of `<span id><parent's id><index> <JSON>`, and their span ids. */
interface Block {
  readonly packed: Buffer;
  readonly spans: BigUint64Array;
}

const spanOf = (line: string): string => line.slice(0, SPAN_DIGITS);
const parentOf = (line: string): string => line.slice(SPAN_DIGITS, 2 * SPAN_DIGITS);
const linesOf = ({ packed }: Block): string[] => inflateRawSync(packed).toString().split('\n');
const indexOf = (line: string): number => Number.parseInt(line.slice(2 * SPAN_DIGITS));

function numberedOf(line: string): Numbered {
  return [indexOf(line), readLine(line.slice(line.indexOf(' ') + 1)) as LogEntry];
}

function isFailure({ level, error }: LogEntry): boolean {
  return level === 'error' || level === 'fatal' || error !== undefined;
}

function isWarning(entry: LogEntry): boolean {
  return entry.level === 'warn' && !isFailure(entry);
}

/**
 * Subtracts one entry from the budget. Returns false, and subtracts nothing, if it does not fit.
 */
function tryCharge(budget: Budget, size: number): boolean {
  if (budget.entries === 0 || size > budget.size) return false;
  budget.entries--;
  budget.size -= size;
  return true;
}

/** The index of the first number that is not below `value`. */
function lowerBound(sorted: BigUint64Array, value: bigint): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((sorted[middle] as bigint) < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

function includes(sorted: BigUint64Array, value: bigint): boolean {
  return sorted[lowerBound(sorted, value)] === value;
}

/** The one scope that may have made the call with this id. */
function callerOf(sorted: BigUint64Array, id: string): string | undefined {
  const key = scopeKey(id);
  const place = lowerBound(sorted, BigInt(`0x${key.padEnd(SPAN_DIGITS, '0')}`));
  const [caller, another] = [...sorted.subarray(place, place + 2)]
    .map((span) => span.toString(16).padStart(SPAN_DIGITS, '0'))
    .filter((span) => span.startsWith(key));
  return another === undefined ? caller : undefined;
}

/**
 * Chooses what is drawn of an activity of any size, from one read and in bounded memory: its first
 * entries, its failures and warnings, its roots, and the scopes above all of these.
 *
 * A scope may end before or after those inside it, so whether it is needed is known only at the
 * end. Until then, the scopes that are not kept are stored in compressed blocks.
 */
export class KeptEntries {
  /** The number of entries that were added. */
  total = 0;
  /** The number of failures that did not fit the budget. */
  failuresLeftOut = 0;
  warningsLeftOut = 0;
  /** How often each statement of the first entries ran in the whole activity, by `statementKey`. */
  readonly runs = new Map<string, number>();
  private readonly kept = new Map<number, LogEntry>();
  /** The scopes that kept entries are in or under. */
  private readonly needed = new Set<string>();
  private readonly budget: Record<Exclude<keyof Bounds, 'maxCompressedSize'> | 'longest', Budget>;
  private readonly blocks: Block[] = [];
  private compressedSize = 0;
  private pending: string[] = [];
  private pendingSize = 0;

  constructor(private readonly bounds: Bounds = BOUNDS) {
    const { first, failures, warnings, paths, roots } = bounds;
    this.budget = structuredClone({
      first,
      failures,
      warnings,
      paths,
      roots,
      longest: { ...roots },
    });
  }

  add(entry: LogEntry): void {
    const index = this.total++;
    const { kind, spanId, parentSpanId = NO_PARENT } = entry;
    const isScope = kind !== undefined && spanId !== undefined;
    const isFirst = index === this.kept.size && this.budget.first.entries > 0;
    if (!isFirst && !isScope && !isFailure(entry) && !isWarning(entry)) return;
    this.countRun(entry, isFirst);
    const json = jsonLineWithId(entry);
    if (isFirst && tryCharge(this.budget.first, json.length)) return this.keep([index, entry]);
    if (isFailure(entry)) {
      if (tryCharge(this.budget.failures, json.length)) return this.keep([index, entry]);
      this.failuresLeftOut++;
    } else if (isWarning(entry)) {
      if (tryCharge(this.budget.warnings, json.length)) return this.keep([index, entry]);
      this.warningsLeftOut++;
    }
    if (!isScope) return;
    this.pending.push(`${spanId}${parentSpanId}${index} ${json}`);
    if ((this.pendingSize += json.length) >= BLOCK_SIZE) this.pack();
  }

  /** Returns the entries to draw, in the order of the input. */
  finish(): LogEntry[] {
    this.pack();
    this.keepRoots();
    for (let pass = 0, before = -1; pass < MAX_PASSES && before < this.needed.size; pass++) {
      before = this.needed.size;
      const isForward = pass % 2 === 0;
      for (const block of isForward ? this.blocks : this.blocks.toReversed()) {
        this.keepNeeded(isForward ? linesOf(block) : linesOf(block).reverse());
      }
    }
    return [...this.kept].sort(([left], [right]) => left - right).map(([, entry]) => entry);
  }

  private countRun(entry: LogEntry, isFirst: boolean): void {
    const key = statementKey(entry);
    if (key === undefined) return;
    const runs = this.runs.get(key) ?? 0;
    if (isFirst || runs > 0) this.runs.set(key, runs + 1);
  }

  private keep([index, entry]: Numbered): void {
    this.kept.set(index, entry);
    if (entry.spanId !== undefined) this.needed.add(entry.spanId);
    if (entry.parentSpanId !== undefined) this.needed.add(entry.parentSpanId);
  }

  private restore(line: string, budget: Budget): void {
    if (this.kept.has(indexOf(line)) || !tryCharge(budget, line.length)) return;
    const numbered = numberedOf(line);
    if (isFailure(numbered[1])) this.failuresLeftOut--;
    if (isWarning(numbered[1])) this.warningsLeftOut--;
    this.keep(numbered);
  }

  private keepNeeded(lines: readonly string[]): void {
    for (const line of lines) {
      if (parentOf(line) === NO_PARENT) this.restore(line, this.budget.roots);
      if (this.needed.has(spanOf(line))) this.restore(line, this.budget.paths);
    }
  }

  private pack(): void {
    if (this.pending.length === 0) return;
    // A copy, since the result is a view of a larger buffer.
    const packed = Buffer.from(deflateRawSync(this.pending.join('\n'), { level: 1 }));
    const spans = BigUint64Array.from(this.pending, (line) => BigInt(`0x${spanOf(line)}`));
    this.blocks.push({ packed, spans });
    this.compressedSize += packed.length + spans.byteLength;
    this.pending = [];
    this.pendingSize = 0;
    while (this.compressedSize > this.bounds.maxCompressedSize && this.blocks.length > 1) {
      const oldest = this.blocks.shift() as Block;
      this.compressedSize -= oldest.packed.length + oldest.spans.byteLength;
      this.keepNeeded(linesOf(oldest));
    }
  }

  /** A scope whose parent is in no input is a root too. Of very many, the longest are kept. */
  private keepRoots(): void {
    const spans = new BigUint64Array(this.blocks.reduce((sum, each) => sum + each.spans.length, 0));
    let offset = 0;
    for (const block of this.blocks) {
      spans.set(block.spans, offset);
      offset += block.spans.length;
    }
    spans.sort();
    const keptSpans = new Set<string | undefined>();
    for (const { kind, spanId } of this.kept.values()) if (kind) keptSpans.add(spanId);

    let roots: { line: string; duration: number }[] = [];
    for (const block of this.blocks) {
      for (const line of linesOf(block)) {
        const parent = parentOf(line);
        if (parent !== NO_PARENT && keptSpans.has(parent)) continue;
        if (parent !== NO_PARENT && includes(spans, BigInt(`0x${parent}`))) continue;
        const duration = numberedOf(line)[1].durationMs ?? 0;
        // A copy, since a part of a string keeps the whole of it in memory.
        roots.push({ line: Buffer.from(line).toString(), duration });
      }
      const budget = { ...this.bounds.roots };
      roots.sort((left, right) => right.duration - left.duration);
      roots = roots.filter(({ line }) => tryCharge(budget, line.length));
    }
    for (const { line } of roots) this.restore(line, this.budget.longest);
    const keptKeys = new Set([...keptSpans].map((span) => span && scopeKey(span)));
    for (const id of [...this.needed]) {
      if (!keptKeys.has(scopeKey(id))) this.needed.add(callerOf(spans, id) ?? id);
    }
  }
}
