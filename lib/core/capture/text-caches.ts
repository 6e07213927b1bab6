import { out, type Packed } from './bytes/output.js';
import { ownCopy } from './json-text.js';

/** A message that needs no masking and no cutting. */
export interface CachedMessage {
  readonly text: string;
  readonly json: Packed;
  /** How much of an entry's room it takes. */
  readonly room: number;
}

const MESSAGE_SLOTS = 1024;
const MAX_MESSAGE = 160;
/** Caching a message costs more than writing it. A frequent message is soon cached anyway. */
const KEEP_ONE_IN = 31;

/**
 * Caches the JSON of messages. Most of them repeat, since they are literals in the code. A few of a
 * message's characters choose its slot, because a `Map` would have to hash the whole of each
 * message that is made from data.
 */
export class MessageCache {
  private readonly messages = new Array<CachedMessage | undefined>(MESSAGE_SLOTS).fill(undefined);
  private offers = 0;

  find(text: string): CachedMessage | undefined {
    const cached = this.messages[indexFor(text)];
    return cached?.text === text ? cached : undefined;
  }

  /** May cache a message that has just been written to `out` from `start` on. */
  offer(text: string, start: number, room: number): void {
    if (text.length > MAX_MESSAGE || this.offers++ % KEEP_ONE_IN !== 0) return;
    this.messages[indexFor(text)] = { text: ownCopy(text), json: out.packFrom(start), room };
  }
}

function indexFor(text: string): number {
  const { length } = text;
  if (length === 0) return 0;
  return (
    (length * 97 + text.charCodeAt(length >> 1) * 31 + text.charCodeAt(length - 1)) % MESSAGE_SLOTS
  );
}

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
