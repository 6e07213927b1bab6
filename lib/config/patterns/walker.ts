import { type Automaton, type Edge, LOOKAROUND } from './automaton.js';
import { UncheckablePatternError } from './parse-pattern.js';

const MAX_STEPS = 1_000_000;

/** One character from each of some scripts and classes beyond ASCII. */
const SAMPLES = 'éÉßñЖжαאب٣中あ한€—\u00a0\u0301\u2028\ufeff😀';

/**
 * Steps through an automaton. Characters that the pattern treats alike form a group, and only one
 * of each group, called a letter, is tried.
 */
export class Walker {
  readonly letters: readonly string[];
  private readonly outgoing: Edge[][];
  private readonly compiled = new Map<string, RegExp>();
  private readonly cachedEdges = new Map<string, readonly Edge[]>();
  private readonly flags: string;
  private steps = 0;

  constructor(
    private readonly automaton: Automaton,
    { source, flags }: RegExp,
  ) {
    this.flags = `${flags.replace(/[dgy]/g, '')}y`;
    this.outgoing = automaton.characters.map(() => []);
    for (const edge of automaton.edges) this.outgoing[edge.from]?.push(edge);

    const characters = [...new Set(automaton.characters)];
    const guards = [...new Set(automaton.edges.flatMap((edge) => edge.guards))];
    const kinds = new Map<string, string>();
    const letters = [...candidates(source, /[uv]/.test(flags))];
    for (const character of characters) {
      const isCovered = letters.some((letter) => this.matches(character, letter, 0));
      if (!isCovered) letters.push(...this.memberOf(character));
    }
    for (const letter of letters) {
      const sides = guards.map((guard) => [
        this.holds(guard, letter, ' '),
        this.holds(guard, ' ', letter),
      ]);
      kinds.set([characters.map((each) => this.matches(each, letter, 0)), sides].join(), letter);
    }
    this.letters = [...kinds.values()];
  }

  /** The edges that may leave a position on `letter`, when `previous` came before it. */
  next(position: number, previous: string, letter: string): readonly Edge[] {
    this.countWork(1);
    const outgoing = this.outgoing[position] ?? [];
    const key = `${position} ${previous} ${letter}`;
    let edges = this.cachedEdges.get(key);
    if (edges === undefined) {
      this.countWork(outgoing.length);
      edges = outgoing.filter(
        ({ to, guards }) =>
          this.accepts(to, letter) && guards.every((guard) => this.holds(guard, previous, letter)),
      );
      this.cachedEdges.set(key, edges);
    }
    return edges;
  }

  /** Whether a position matches a letter. */
  accepts(position: number, letter: string): boolean {
    return this.matches(this.automaton.characters[position] ?? '', letter, 0);
  }

  /** Bounds the check's own work. */
  countWork(steps: number): void {
    this.steps += steps;
    if (this.steps > MAX_STEPS) throw new UncheckablePatternError('it is too intricate');
  }

  /** Finds a character of a class that contains none of the candidates, such as a rare script. */
  private memberOf(source: string): string[] {
    for (let code = 128; code < 0x20000; code++) {
      const letter = String.fromCodePoint(code);
      if (this.matches(source, letter, 0)) return [letter];
      this.countWork(1);
    }
    return [];
  }

  private holds(guard: string, previous: string, letter: string): boolean {
    return guard === LOOKAROUND || this.matches(guard, previous + letter, previous.length);
  }

  private matches(source: string, text: string, index: number): boolean {
    const test = this.compiled.get(source) ?? new RegExp(source, this.flags);
    this.compiled.set(source, test);
    test.lastIndex = index;
    return test.test(text);
  }
}

/** ASCII, the samples, and each character that the pattern names, with its neighbours. */
function candidates(source: string, isUnicode: boolean): Set<string> {
  const escaped = [...source.matchAll(/\\(?:u\{([\da-f]{1,5})\}|u([\da-f]{4})|x([\da-f]{2}))/gi)];
  const named = [
    ...escaped.map(([, long, short, byte]) => parseInt(long ?? short ?? byte ?? '', 16)),
    ...Array.from(source + SAMPLES, (character) => character.codePointAt(0) ?? 0),
  ];
  const ascii = Array.from({ length: 128 }, (_, code) => code);
  const beyond = named
    .filter((code) => code > 127 && code < 0x10ffff)
    .flatMap((code) => [code - 1, code, code + 1]);
  const text = String.fromCodePoint(...ascii, ...beyond);
  return new Set(isUnicode ? text : text.split(''));
}
