import { clearTimeout, setTimeout } from 'node:timers';
import { pause } from '../../core/process/pause.js';
import { isProcessEnding, onProcessEnd } from '../../core/process/process-end.js';
import { Deque } from '../../delivery/queue/deque.js';
import { type Batch, copyOf, runWithin } from '../../delivery/text/batch.js';
import type { Tally } from '../../delivery/text/tally.js';
import { errorCode } from '../../store/file-bytes.js';
import { StandardStream, type StreamName } from './standard-stream.js';

const LONGEST_RETRY_MS = 50;
/** At the end of the process: how long a reader may take nothing, and how long it has in all. */
const STALL_MS = 2000;
const LAST_WAIT_MS = 10_000;
const LINE_BREAK = Buffer.from('\n');

/** Whoever a piece belongs to. */
export interface Sender {
  /** Whether its pieces keep the process alive. */
  readonly isOpen: () => boolean;
  readonly onWritten: (piece: Piece) => void;
  readonly onLost: (piece: Piece, cause: unknown) => void;
  /** The process ends before the reader has taken them. */
  readonly onUnread: (pieces: readonly Piece[]) => void;
}

/** Whole entries that go out in one write. */
export interface Piece {
  batch: Batch;
  /** The bytes that are out. Once some are, nothing else may come before the rest. */
  offset: number;
  readonly tally: Tally;
  readonly sender: Sender;
}

const backlogs: Partial<Record<StreamName, Backlog>> = {};

/**
 * What a standard stream's reader has not taken yet. There is one for each stream, shared by all
 * writers in the thread, so that no line starts in the middle of another.
 */
export class Backlog {
  /** The bytes that wait. */
  size = 0;
  private readonly pieces = new Deque<Piece>();
  private timer: NodeJS.Timeout | undefined;
  private retryMs = 1;
  private stopWatching: (() => void) | undefined;
  private lastWaitEnd: number | undefined;
  /** A failed stream has had half a line, which the next write must end. */
  private torn = false;

  private constructor(readonly stream: StandardStream) {}

  static of(name: StreamName): Backlog {
    return (backlogs[name] ??= new Backlog(new StandardStream(name)));
  }

  /** Writes a piece now if it can, else keeps a copy. Call `drain` before and `tend` after. */
  send(piece: Piece): void {
    if (this.pieces.length === 0 && this.tryToWrite(piece)) return;
    piece.batch = copyOf(piece.batch);
    this.size += sizeOf(piece);
    this.pieces.push(piece);
  }

  /** Removes a tally's pieces that are not begun. Returns their number, and the entries that stay. */
  withdraw(tally: Tally): { withdrawn: number; begun: number } {
    const pieces = this.pieces.extract((piece) => piece.tally === tally && piece.offset === 0);
    for (const piece of pieces) this.size -= sizeOf(piece);
    const first = this.pieces.at(0);
    return {
      withdrawn: pieces.length,
      begun: first?.tally === tally ? first.batch.ends.length : 0,
    };
  }

  /** Writes as much as the reader takes without waiting, and tells whether that was anything. */
  drain(): boolean {
    const before = this.size;
    this.stream.unblock();
    // A piece is off the list while it is tried, since telling its sender may lead back here.
    for (let piece = this.shift(); piece !== undefined; piece = this.shift()) {
      if (this.tryToWrite(piece)) continue;
      this.size += sizeOf(piece);
      this.pieces.unshift(piece);
      break;
    }
    return this.size < before;
  }

  /** Sees to it that what waits is tried again, or at the end of the process waits for it. */
  tend(): void {
    const { pieces } = this;
    if (pieces.length > 0 && isProcessEnding()) this.waitForReader();
    if (pieces.length === 0) {
      clearTimeout(this.timer);
      this.stopWatching?.();
      this.timer = this.stopWatching = undefined;
      return;
    }
    this.stopWatching ??= onProcessEnd(() => this.tend());
    this.timer ??= setTimeout(() => this.retry(), this.retryMs);
    if (pieces.at(pieces.length - 1)?.sender.isOpen()) this.timer.ref();
    else this.timer.unref();
  }

  private retry(): void {
    this.timer = undefined;
    this.retryMs = this.drain() ? 1 : Math.min(this.retryMs * 2, LONGEST_RETRY_MS);
    this.tend();
  }

  private waitForReader(): void {
    this.lastWaitEnd ??= performance.now() + LAST_WAIT_MS;
    let stallEnd = performance.now() + STALL_MS;
    while (this.pieces.length > 0) {
      const progressed = this.drain();
      const now = performance.now();
      if (progressed) stallEnd = now + STALL_MS;
      if (now >= Math.min(stallEnd, this.lastWaitEnd)) return this.giveUp();
      if (!progressed) pause(1);
    }
  }

  private giveUp(): void {
    this.lastWaitEnd = 0;
    const unread = new Map<Sender, Piece[]>();
    for (let piece = this.shift(); piece !== undefined; piece = this.shift()) {
      this.torn ||= isTorn(piece);
      const pieces = unread.get(piece.sender) ?? [];
      pieces.push(piece);
      unread.set(piece.sender, pieces);
    }
    for (const [sender, pieces] of unread) sender.onUnread(pieces);
  }

  /** Tells whether the piece is dealt with. */
  private tryToWrite(piece: Piece): boolean {
    // At the end, Node's stream will never finish what it began.
    if (piece.offset === 0 && this.stream.isBusy && !isProcessEnding()) return false;
    let short = this.torn ? this.stream.write(LINE_BREAK) : undefined;
    if (short === undefined) {
      this.torn = false;
      const { bytes } = piece.batch;
      short = this.stream.write(piece.offset === 0 ? bytes : bytes.subarray(piece.offset));
      piece.offset = short ? piece.offset + short.written : bytes.length;
    }
    if (short === undefined) {
      piece.sender.onWritten(piece);
      return true;
    }
    if (errorCode(short.error) === 'EAGAIN') return false;
    this.torn ||= isTorn(piece);
    piece.sender.onLost(piece, short.error);
    return true;
  }

  private shift(): Piece | undefined {
    const piece = this.pieces.shift();
    if (piece !== undefined) this.size -= sizeOf(piece);
    return piece;
  }
}

/** The bytes of a piece that are not out yet. */
function sizeOf({ batch, offset }: Piece): number {
  return batch.bytes.length - offset;
}

/** Whether it has stopped in the middle of an entry. */
function isTorn({ batch, offset }: Piece): boolean {
  return runWithin(batch, 0, offset).size < offset;
}
