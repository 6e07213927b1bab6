import { ListenerSlot } from './listener-slot.js';
import type { FlushResult, ListenerStats } from './listener.js';
import type { Report, Sink } from './sink.js';

/** How long after its deadline a sink may take to return its own count. */
const GRACE_MS = 250;
const MAX_TIMEOUT_MS = 2 ** 31 - 1 - GRACE_MS;

/** A writer's slots: those in use, and those that were removed and are still draining. */
export class ListenerSlots {
  /**
   * The map is replaced and never changed, because a router keeps the one that it was built with.
   */
  open: ReadonlyMap<string, ListenerSlot> = new Map();
  private readonly removed = new Map<ListenerSlot, Promise<number>>();

  constructor(private readonly reportFor: (listener: string) => Report) {}

  update(listeners: Readonly<Record<string, { readonly sink: Sink }>>, timeoutMs: number): void {
    const before = this.open;
    const open = new Map<string, ListenerSlot>();
    for (const [name, { sink }] of Object.entries(listeners)) {
      const slot = before.get(name) ?? new ListenerSlot(name, sink, this.reportFor(name));
      slot.replace(sink, timeoutMs);
      open.set(name, slot);
    }
    this.open = open;
    for (const [name, slot] of before) {
      if (open.has(name)) continue;
      const closing = slot.settle('close', timeoutMs);
      this.removed.set(slot, closing);
      void closing.then(() => this.removed.delete(slot));
    }
  }

  /** Flushes or closes them all. The deadline's timer keeps the process alive until then. */
  async settle(how: 'flush' | 'close', givenMs: number): Promise<FlushResult> {
    const timeoutMs = Math.min(Math.max(givenMs, 0), MAX_TIMEOUT_MS);
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise<number>((resolve) => {
      timer = setTimeout(resolve, timeoutMs + GRACE_MS, NaN);
    });
    const work = [...this.open.values()].map(
      (each) => [each, each.settle(how, timeoutMs)] as const,
    );
    let complete = true;
    let pending = 0;
    for (const [slot, settled] of [...work, ...this.removed]) {
      const count = await Promise.race([settled, late]);
      complete &&= count === 0;
      pending += Number.isNaN(count) ? slot.stats().queued : count;
    }
    clearTimeout(timer);
    return { complete, pending };
  }

  stats(): Record<string, ListenerStats> {
    return Object.fromEntries([...this.open].map(([name, slot]) => [name, slot.stats()]));
  }
}
