const INITIAL_SLOTS = 16;

/**
 * A double-ended queue in a ring that grows as needed. An array's `shift` copies the whole of a
 * long one.
 */
export class Deque<Item> {
  length = 0;
  private slots = new Array<Item | undefined>(INITIAL_SLOTS);
  private start = 0;

  at(index: number): Item | undefined {
    return index < this.length ? this.slots[this.slot(index)] : undefined;
  }

  push(item: Item): void {
    this.makeRoom();
    this.slots[this.slot(this.length++)] = item;
  }

  unshift(item: Item): void {
    this.makeRoom();
    this.start = this.slot(-1);
    this.slots[this.start] = item;
    this.length++;
  }

  shift(): Item | undefined {
    if (this.length === 0) return undefined;
    const item = this.slots[this.start];
    this.slots[this.start] = undefined;
    this.start = this.slot(1);
    this.length--;
    return item;
  }

  /** Removes and returns the items for which `test` is true. */
  extract(test: (item: Item) => boolean): Item[] {
    const picked: Item[] = [];
    for (let left = this.length; left > 0; left--) {
      const item = this.shift() as Item;
      if (test(item)) picked.push(item);
      else this.push(item);
    }
    return picked;
  }

  /** The number of slots is a power of two, so a mask does the wrapping. */
  private slot(index: number): number {
    return (this.start + index) & (this.slots.length - 1);
  }

  private makeRoom(): void {
    if (this.length < this.slots.length) return;
    const slots = new Array<Item | undefined>(this.length * 2);
    for (let index = 0; index < this.length; index++) slots[index] = this.at(index);
    this.slots = slots;
    this.start = 0;
  }
}
