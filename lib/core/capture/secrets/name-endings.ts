const LETTERS = 26;
const NODE_SIZE = LETTERS + 1;
const PERCENT = 0x25;
const COLON = 0x3a;
const EQUALS = 0x3d;
const GREATER = 0x3e;
const MAX_LOOKBACK = 200;

/** Returns 0 to 25 for an ASCII letter of either case, and more for any other character. */
const letterOf = (code: number): number => ((code | 0x20) - 0x61) >>> 0;

/**
 * A quick first test of whether a text ends in one of some names. It reads backwards through a
 * trie of their ASCII letters, so most texts are ruled out after one or two characters.
 */
export class NameEndings {
  /** Each node has the next node for each letter, followed by 1 if a name is complete there. */
  private readonly nodes: Int32Array;

  constructor(names: readonly string[]) {
    this.nodes = new Int32Array((names.join('').length + 1) * NODE_SIZE);
    let last = 0;
    for (const name of names) {
      let node = 0;
      for (let index = name.length - 1; index >= 0; index--) {
        const letter = letterOf(name.charCodeAt(index));
        if (letter < LETTERS) node = this.nodes[node + letter] ||= last += NODE_SIZE;
      }
      this.nodes[node + LETTERS] = 1;
    }
  }

  /** Returns false if no name ends just before `end`. True means only that one may. */
  mayEndAt(text: string, end: number): boolean {
    const { nodes } = this;
    const isInText = end < text.length;
    let node = 0;
    for (let index = end - 1; nodes[node + LETTERS] === 0; index--) {
      if (index < 0 || end - index > MAX_LOOKBACK) return false;
      const code = text.charCodeAt(index);
      const letter = letterOf(code);
      if (letter < LETTERS) {
        node = nodes[node + letter] as number;
        // The letter may be the end of an escape, as in `user%5Bpassword%5D`.
        if (node === 0)
          return (
            index >= 2 &&
            text.charCodeAt(index - 2) === PERCENT &&
            letterOf(text.charCodeAt(index - 1)) >= LETTERS
          );
      } else if (code === PERCENT) return true;
      else if (isInText && (code === COLON || code === EQUALS || code === GREATER)) return false;
    }
    return true;
  }

  /** Like `mayEndAt`, using only the last two bytes. */
  mayEndIn(lastButOne: number, last: number): boolean {
    const { nodes } = this;
    // A letter after a digit may be the end of an escape.
    if (letterOf(last) >= LETTERS || letterOf(lastButOne) >= LETTERS || nodes[LETTERS]) return true;
    const node = nodes[letterOf(last)] as number;
    return node > 0 && (nodes[node + LETTERS] === 1 || nodes[node + letterOf(lastButOne)] !== 0);
  }
}
