const DOUBLE = 2;
const CREEP = 1.05;

/** How many entries the next batch may hold. Halving it after each refusal closes in on the cause. */
export class BatchWindow {
  private width: number;
  private growth = DOUBLE;

  constructor(private readonly widest: number) {
    this.width = widest;
  }

  get entries(): number {
    return Math.floor(this.width);
  }

  /** `forSize` makes it widen slowly, since the same limit would soon be met again. */
  halve(failedEntries: number, forSize: boolean): void {
    this.width = Math.ceil(failedEntries / 2);
    this.growth = forSize ? CREEP : DOUBLE;
  }

  /** One entry was at fault and is gone, so the batches' size was not the trouble. */
  foundFault(): void {
    this.growth = DOUBLE;
  }

  /** The batches were narrowed for a fault that is over. */
  reopen(): void {
    this.width = this.widest;
  }

  widen(): void {
    this.width = Math.min(this.width * this.growth, this.widest);
  }
}
