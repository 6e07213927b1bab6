const MAX_CHAINS = 10_000;
const MAX_NAMES = 64;
const MAX_CATEGORY_LENGTH = 256;

let chains = 0;

/**
 * A list of categories without duplicates. Equal lists are the same object, so a route can be
 * cached by identity. The table of lists is bounded, so names made from data, such as `job 42`,
 * only reduce the sharing.
 */
export class CategoryChain {
  static readonly EMPTY = new CategoryChain([]);

  private readonly children = new Map<string, CategoryChain>();

  private constructor(readonly names: readonly string[]) {}

  /** Returns this chain with `name` in front. */
  prepend(name: string): CategoryChain {
    return this.children.get(name) ?? this.grow(name);
  }

  /** Returns this chain with `names` in front, in their order. */
  prependAll(names: readonly string[]): CategoryChain {
    if (names.length === 1) return this.prepend(names[0] as string);
    return names.reduceRight<CategoryChain>((chain, name) => chain.prepend(name), this);
  }

  private grow(given: string): CategoryChain {
    const name = String(given).slice(0, MAX_CATEGORY_LENGTH);
    if (this.names[0] === name) return this;
    const lower = name.toLowerCase();
    const others = this.names.filter((other) => other.toLowerCase() !== lower);
    const chain = new CategoryChain([name, ...others].slice(0, MAX_NAMES));
    if (++chains > MAX_CHAINS) {
      chains = 0;
      CategoryChain.EMPTY.children.clear();
    }
    // Clearing the root does not reach a chain that a long-lived scope holds, so each has a bound.
    if (this.children.size >= MAX_CHAINS) this.children.clear();
    this.children.set(name, chain);
    return chain;
  }
}
