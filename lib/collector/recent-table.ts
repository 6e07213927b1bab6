/**
 * A map that forgets its oldest keys: it holds at least the last `capacity` that were set, and at
 * most twice as many. Dropping a whole generation at once keeps each step's cost constant.
 */
export class RecentTable<Value> {
  private current = new Map<string, Value>();
  private previous = new Map<string, Value>();

  constructor(private readonly capacity: number) {}

  get size(): number {
    return this.current.size + this.previous.size;
  }

  get(key: string): Value | undefined {
    return this.current.get(key) ?? this.previous.get(key);
  }

  set(key: string, value: Value): void {
    this.current.set(key, value);
    if (this.current.size < this.capacity) return;
    this.previous = this.current;
    this.current = new Map();
  }
}
