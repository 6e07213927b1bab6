import { out } from './bytes/output.js';

const REMEMBERED = 8;
const LARGEST = 8192;

interface Slot {
  readonly frames: string;
  readonly json: Uint8Array;
  readonly buffer: Uint8Array;
}

/**
 * Caches the JSON of the frames of the last few stacks. Errors come in bursts from the same few
 * places, and masking and escaping the frames is half the cost of logging one.
 */
export class RecentFrames {
  private readonly slots: Slot[] = [];
  private next = 0;

  /** Writes the cached JSON of `frames`. Returns false if there is none. */
  write(frames: string): boolean {
    for (const slot of this.slots) {
      if (slot.frames !== frames) continue;
      out.append(slot.json);
      return true;
    }
    return false;
  }

  /** Caches the bytes of `out` from `start` on as the JSON of `frames`. */
  remember(frames: string, start: number): void {
    const size = out.size - start;
    if (size > LARGEST) return;
    const buffer = this.slots[this.next]?.buffer ?? new Uint8Array(LARGEST);
    out.bytes.copy(buffer, 0, start, out.size);
    this.slots[this.next] = { frames, json: buffer.subarray(0, size), buffer };
    this.next = (this.next + 1) % REMEMBERED;
  }
}
