import { out } from './bytes/output.js';

const MAX_STACKS = 8;
const MAX_FRAMES_SIZE = 8192;

interface CachedFrames {
  readonly frames: string;
  readonly json: Uint8Array;
  readonly buffer: Uint8Array;
}

/**
 * Caches the JSON of the frames of the last few stacks. Errors come in bursts from the same few
 * places, and masking and escaping the frames is half the cost of logging one.
 */
export class FrameCache {
  private readonly stacks: CachedFrames[] = [];
  private next = 0;

  /** Writes the cached JSON of `frames`. Returns false if there is none. */
  write(frames: string): boolean {
    for (const stack of this.stacks) {
      if (stack.frames !== frames) continue;
      out.append(stack.json);
      return true;
    }
    return false;
  }

  /** Caches the bytes of `out` from `start` on as the JSON of `frames`. */
  add(frames: string, start: number): void {
    const size = out.size - start;
    if (size > MAX_FRAMES_SIZE) return;
    const buffer = this.stacks[this.next]?.buffer ?? new Uint8Array(MAX_FRAMES_SIZE);
    out.bytes.copy(buffer, 0, start, out.size);
    this.stacks[this.next] = { frames, json: buffer.subarray(0, size), buffer };
    this.next = (this.next + 1) % MAX_STACKS;
  }
}
