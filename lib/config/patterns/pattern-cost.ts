/**
 * Tells whether a regular expression searches any text in linear time.
 *
 * This is not left to a library, because scslre and safe-regex2 miss quadratic patterns such as
 * `BEGIN[\s\S]*?END`. redos-detector and recheck catch those, but they refuse bounded patterns such
 * as `[\w.]{1,64}@[\w.]+`, and can take seconds for one pattern.
 *
 * A backtracking engine is slower than linear only where the pattern's automaton is ambiguous: some
 * text goes round one loop in two ways (exponential), or can be split between two loops at any
 * point (polynomial). The search itself is the first loop, which is what makes `\w+@` quadratic.
 *
 * `parse-pattern.ts` turns the source into a tree, `automaton.ts` turns the tree into a graph, and
 * `walker.ts` finds the edges that a character can follow. This file looks for the ambiguity.
 */
import { Automaton, type Edge, type Loop } from './automaton.js';
import { parsePattern, type PatternNode, UncheckablePatternError } from './parse-pattern.js';
import { Walker } from './walker.js';

/** The most work that bounded repeats may cause for each character of the text. */
const MAX_WORK = 10_000;
const MAX_LOOKAROUND_PATHS = 100;
const MAX_SOURCE_LENGTH = 2000;

const SLOW = 'can take time out of all proportion to the text';
const PROBLEMS = {
  nested: `${SLOW}, as a repeat can match the same text in several ways; rewrite it so that each character has one place to go, as in a+b rather than (a+)+b`,
  search: `${SLOW}, as a repeat is tried again from each place in a long run; give it a bound, as in \\w{1,64}@ rather than \\w+@`,
  adjacent: `${SLOW}, as two repeats can share the same text; let them match different characters, or give them small bounds such as {1,64}`,
  bounds: `${SLOW}, as its bounded repeats allow over ${MAX_WORK} tries at each character; lower the bounds`,
  lookaround: `${SLOW}, as a lookahead or lookbehind holds a long repeat; give it a small bound, as in \\s{0,8} rather than \\s*`,
};

/**
 * Returns why a pattern is refused, as the rest of a sentence that starts with the pattern. Returns
 * `undefined` if it takes linear time.
 */
export function patternProblem(pattern: RegExp): string | undefined {
  try {
    if (pattern.source.length > MAX_SOURCE_LENGTH)
      throw new UncheckablePatternError('it is too long');
    return new Analysis(pattern).problem();
  } catch (error) {
    if (!(error instanceof UncheckablePatternError)) throw error;
    return `cannot be shown to take linear time, as ${error.message}; write it as several simple patterns`;
  }
}

/** Several paths that have read the same text: the position of each, and the last letter read. */
interface State {
  readonly at: readonly number[];
  readonly letter: string;
  /** Whether the first two paths have taken different edges at some point. */
  readonly diverged?: boolean;
}

class Analysis {
  private readonly automaton: Automaton;
  private readonly walker: Walker;

  constructor(pattern: RegExp) {
    this.automaton = new Automaton(parsePattern(pattern));
    this.walker = new Walker(this.automaton, pattern);
  }

  problem(): string | undefined {
    const { loops, lookarounds } = this.automaton;
    if ([...lookarounds].some((body) => countPaths(body) > MAX_LOOKAROUND_PATHS))
      return PROBLEMS.lookaround;
    if (loops.some((loop) => this.isAmbiguous(loop))) return PROBLEMS.nested;
    if (this.hasManyPaths()) return PROBLEMS.nested;

    // `work` is the number of tries at each character that a loop and those before it can cause.
    // `unbounded` has the loops that have no bound, or that share text with an earlier one in the
    // set.
    const work = new Map<Loop, number>();
    const unbounded = new Set<Loop>();
    for (const [index, loop] of loops.entries()) {
      const sharing = loops.slice(0, index).filter((earlier) => this.canShareText(earlier, loop));
      const unboundedEarlier = sharing.findLast((earlier) => unbounded.has(earlier));
      if (unboundedEarlier && loop.bound === Infinity)
        return unboundedEarlier === loops[0] ? PROBLEMS.search : PROBLEMS.adjacent;
      if (unboundedEarlier || loop.bound === Infinity) unbounded.add(loop);
      const own = loop.bound === Infinity || sharing.length === 0 ? 1 : loop.bound;
      work.set(loop, own * Math.max(1, ...sharing.map((earlier) => work.get(earlier) ?? 1)));
      if ((work.get(loop) ?? 0) > MAX_WORK) return PROBLEMS.bounds;
    }
    return undefined;
  }

  /**
   * Whether an edge stays in a loop without completing the match, after which nothing is retried.
   */
  private canFail(loop: Loop, edge: Edge): boolean {
    return loop.allEdges.has(edge) && !this.automaton.accepting.has(edge.to);
  }

  /** Whether one text leads round a loop by two different paths. */
  private isAmbiguous(loop: Loop): boolean {
    const inLoop = (edge: Edge): boolean => this.canFail(loop, edge);
    return this.entryPositions(loop).some((position) =>
      this.search(
        [position, position],
        [inLoop, inLoop],
        (edges, diverged) => diverged && edges.every(({ to }) => to === position),
      ),
    );
  }

  /** Whether one text leads round `earlier`, from it into `later`, and round `later`. */
  private canShareText(earlier: Loop, later: Loop): boolean {
    // `isAmbiguous` checks a loop that is inside another.
    if (earlier.backEdges.some((edge) => later.allEdges.has(edge))) return false;
    const allowed = [
      (edge: Edge): boolean => earlier.allEdges.has(edge),
      (): boolean => true,
      (edge: Edge): boolean => this.canFail(later, edge),
    ];
    return this.entryPositions(earlier).some((from) =>
      this.entryPositions(later).some((to) =>
        this.search(
          [from, from, to],
          allowed,
          ([stay, cross, round]) =>
            stay?.to === from &&
            cross?.to === to &&
            round?.to === to &&
            later.backEdges.includes(round),
        ),
      ),
    );
  }

  /** Whether optional parts alone multiply the paths, as in `a?a?a?…aaa`. */
  private hasManyPaths(): boolean {
    const { characters, loops } = this.automaton;
    const backEdges = new Set(loops.flatMap((loop) => loop.backEdges));
    // With no back edges, the paths into a position on a run of one letter can simply be added up.
    return this.walker.letters.some((letter) => {
      let paths = new Map([...characters.keys()].map((position) => [position, 1]));
      while (paths.size > 0) {
        const next = new Map<number, number>();
        for (const [position, count] of paths) {
          if (count > MAX_WORK) return true;
          for (const edge of this.walker.next(position, letter, letter)) {
            if (!backEdges.has(edge)) next.set(edge.to, (next.get(edge.to) ?? 0) + count);
          }
        }
        paths = next;
      }
      return false;
    });
  }

  /** The positions at which an iteration of a loop starts. */
  private entryPositions(loop: Loop): number[] {
    return [...new Set(loop.backEdges.map(({ to }) => to))];
  }

  /**
   * Searches breadth first for a text that moves several paths together from `start`, each on its
   * `allowed` edges, until one step satisfies `isDone`. The text must end with the letter that came
   * before it, so that it can be repeated.
   */
  private search(
    start: readonly number[],
    allowed: readonly ((edge: Edge) => boolean)[],
    isDone: (edges: readonly Edge[], diverged: boolean) => boolean,
  ): boolean {
    const { walker } = this;
    const entering = walker.letters.filter((letter) =>
      start.every((position) => walker.accepts(position, letter)),
    );
    return entering.some((entered) => {
      const states = new Map<string, State>([['', { at: start, letter: entered }]]);
      for (const state of states.values()) {
        for (const letter of walker.letters) {
          for (const edges of this.steps(state, letter, allowed)) {
            const diverged = state.diverged === true || edges[0] !== edges[1];
            if (letter === entered && isDone(edges, diverged)) return true;
            const at = edges.map(({ to }) => to);
            const key = `${at.join()} ${diverged} ${letter}`;
            if (!states.has(key)) states.set(key, { at, letter, diverged });
          }
        }
      }
      return false;
    });
  }

  /** Each way in which all the paths can read `letter`. */
  private steps(
    state: State,
    letter: string,
    allowed: readonly ((edge: Edge) => boolean)[],
  ): Edge[][] {
    let steps: Edge[][] = [[]];
    for (const [path, position] of state.at.entries()) {
      const edges = this.walker
        .next(position, state.letter, letter)
        .filter((edge) => allowed[path]?.(edge));
      if (edges.length === 0) return [];
      this.walker.countWork(steps.length * edges.length);
      steps = steps.flatMap((step) => edges.map((edge) => [...step, edge]));
    }
    return steps;
  }
}

/** An upper bound on the number of paths through a part of a pattern. */
function countPaths(node: PatternNode): number {
  if (node.kind === 'character' || node.kind === 'boundary') return 1;
  if (node.kind === 'lookaround') return countPaths(node.body);
  if (node.kind === 'repeat')
    return node.max === Infinity
      ? Infinity
      : (node.max - node.min + 1) * countPaths(node.body) ** node.max;
  const each = node.parts.map(countPaths);
  return node.kind === 'choice' ? each.reduce((a, b) => a + b) : each.reduce((a, b) => a * b, 1);
}
