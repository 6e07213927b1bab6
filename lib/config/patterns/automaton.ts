import { type PatternNode, UncheckablePatternError } from './parse-pattern.js';

/** The boundaries, such as `\b`, that must match between two characters. */
export type Guards = readonly string[];

/** The guard for a lookaround of more than one character. It is assumed to be able to match. */
export const LOOKAROUND = '';

/** A step to a position, which consumes one character. */
export interface Edge {
  readonly from: number;
  readonly to: number;
  readonly guards: Guards;
}

/** A repeat that is kept as a cycle. */
export interface Loop {
  /** The maximum number of iterations. */
  readonly bound: number;
  /** The edges from the end of its body back to the start. */
  readonly backEdges: readonly Edge[];
  /** The back edges, and all the edges of its body. */
  readonly allEdges: ReadonlySet<Edge>;
}

/** A first or last position of a fragment, with the guards between it and the fragment's border. */
interface Endpoint {
  readonly position: number;
  readonly guards: Guards;
}

/** Where a piece of a pattern starts and ends, and each way in which it matches no text. */
interface Fragment {
  readonly first: readonly Endpoint[];
  readonly last: readonly Endpoint[];
  readonly empty: readonly Guards[];
}

/** Position 0 is before the match. It loops on any character, as a search tries every start. */
const START = 0;

const EMPTY: Fragment = { first: [], last: [], empty: [[]] };
/** A repeat with more optional iterations than this becomes a loop. Others are unrolled. */
const MAX_UNROLLED_OPTIONAL = 3;
/** Required iterations beyond this number are left out, since they add no new ambiguity. */
const MAX_UNROLLED_REQUIRED = 24;
const MAX_PARTS = 5000;

/**
 * A pattern as a position automaton: a graph with a node for each character in the pattern.
 * Duplicate edges are kept, so the number of paths for a text is the work that a backtracking
 * engine may do on it.
 */
export class Automaton {
  /** The source of the character that each position matches. */
  readonly characters: string[] = [String.raw`[\s\S]`];
  readonly edges: Edge[] = [];
  readonly loops: Loop[] = [];
  /** Positions from which the match cannot fail. */
  readonly accepting: ReadonlySet<number>;
  /** The bodies of the lookarounds of more than one character. */
  readonly lookarounds = new Set<PatternNode>();
  private partsLeft = MAX_PARTS;

  constructor(pattern: PatternNode) {
    const search = [{ position: START, guards: [] }];
    this.loop({ first: search, last: search, empty: [] }, Infinity, 0);
    const { first, last } = this.build(pattern);
    this.link(search, first);
    this.accepting = new Set(
      last.filter(({ guards }) => guards.length === 0).map(({ position }) => position),
    );
  }

  private build(node: PatternNode): Fragment {
    this.countWork(1);
    switch (node.kind) {
      case 'character': {
        const ends = [{ position: this.characters.push(node.source) - 1, guards: [] }];
        return { first: ends, last: ends, empty: [] };
      }
      case 'boundary':
        return { ...EMPTY, empty: [[node.source]] };
      case 'lookaround':
        this.lookarounds.add(node.body);
        return { ...EMPTY, empty: [[LOOKAROUND]] };
      case 'sequence':
        return node.parts.reduce((before, part) => this.join(before, this.build(part)), EMPTY);
      case 'choice': {
        const parts = node.parts.map((part) => this.build(part));
        return {
          first: parts.flatMap((part) => part.first),
          last: parts.flatMap((part) => part.last),
          empty: parts.flatMap((part) => part.empty),
        };
      }
      case 'repeat':
        return this.repeat(node.body, node.min, node.max);
    }
  }

  private repeat(body: PatternNode, min: number, max: number): Fragment {
    if (min > MAX_PARTS) throw new UncheckablePatternError('a repeat is too long');
    let whole = EMPTY;
    for (let iteration = 0; iteration < Math.min(min, MAX_UNROLLED_REQUIRED); iteration++)
      whole = this.join(whole, this.build(body));
    // The engine rejects an optional iteration that is empty, so there is one way to skip it.
    const optional = (fragment: Fragment): Fragment => ({ ...fragment, empty: [[]] });
    if (max - min > MAX_UNROLLED_OPTIONAL) {
      const firstEdge = this.edges.length;
      const iteration = this.build(body);
      this.loop(iteration, max - min, firstEdge);
      return this.join(whole, optional(iteration));
    }
    let rest = EMPTY;
    for (let iteration = min; iteration < max; iteration++)
      rest = optional(this.join({ ...this.build(body), empty: [] }, rest));
    return this.join(whole, rest);
  }

  private loop(body: Fragment, bound: number, firstEdge: number): void {
    const backEdges = this.link(body.last, body.first);
    this.loops.push({ bound, backEdges, allEdges: new Set(this.edges.slice(firstEdge)) });
  }

  /** Concatenates two fragments. */
  private join(left: Fragment, right: Fragment): Fragment {
    this.link(left.last, right.first);
    const through = (ends: readonly Endpoint[], empty: readonly Guards[]): Endpoint[] =>
      this.pairs(ends, empty, (end, guards) => ({ ...end, guards: [...end.guards, ...guards] }));
    return {
      first: [...left.first, ...through(right.first, left.empty)],
      last: [...right.last, ...through(left.last, right.empty)],
      empty: this.pairs(left.empty, right.empty, (before, after) => [...before, ...after]),
    };
  }

  private link(from: readonly Endpoint[], to: readonly Endpoint[]): Edge[] {
    const edges = this.pairs(from, to, (left, right) => ({
      from: left.position,
      to: right.position,
      guards: [...left.guards, ...right.guards],
    }));
    this.edges.push(...edges);
    return edges;
  }

  private pairs<Left, Right, Pair>(
    left: readonly Left[],
    right: readonly Right[],
    pair: (left: Left, right: Right) => Pair,
  ): Pair[] {
    this.countWork(left.length * right.length);
    return left.flatMap((first) => right.map((second) => pair(first, second)));
  }

  /** Bounds the size of the automaton. */
  private countWork(parts: number): void {
    this.partsLeft -= parts;
    if (this.partsLeft < 0) throw new UncheckablePatternError('it is too intricate');
  }
}
