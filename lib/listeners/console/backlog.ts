import { clearTimeout, setTimeout } from 'node:timers';
import { pause } from '../../core/process/pause.js';
import { isProcessEnding, onProcessEnd } from '../../core/process/process-end.js';
import { Deque } from '../../delivery/queue/deque.js';
import { type Batch, copyBatch, entriesThatFit } from '../../delivery/text/batch.js';
import type { WriteTracker } from '../../delivery/text/write-tracker.js';
import { errorCode } from '../../store/file-bytes.js';
import { StandardStream, type StreamName } from './standard-stream.js';

const MAX_RETRY_MS = 50;
/** When the process ends: how long the reader may read nothing, and how long it has in total. */
const STALL_MS = 2000;
const EXIT_WAIT_MS = 10_000;
const LINE_BREAK = Buffer.from('\n');

/** The sink that started a write, and is told how it ended. */
export interface WriteOwner {
  /** The pipeline of its writer. */
  readonly pipeline: object;
  /** Whether its writes keep the process alive. */
  readonly isOpen: () => boolean;
  readonly onWritten: (write: PendingWrite) => void;
  readonly onLost: (write: PendingWrite, cause: unknown) => void;
  /** Called when the process ends before the reader has read these writes. */
  readonly onUnread: (writes: readonly PendingWrite[]) => void;
}

/** Whole entries that go out in one write. */
export interface PendingWrite {
  batch: Batch;
  /** The bytes written so far. Once there are any, nothing else may come before the rest. */
  offset: number;
  readonly tracker: WriteTracker;
  readonly owner: WriteOwner;
}

const backlogs: Partial<Record<StreamName, Backlog>> = {};

/**
 * The output that the reader of stdout or stderr has not read yet. Each stream has one backlog,
 * which all writers in the thread share, so that no line starts in the middle of another.
 */
export class Backlog {
  /** The number of bytes that are waiting. */
  size = 0;
  private readonly writes = new Deque<PendingWrite>();
  private timer: NodeJS.Timeout | undefined;
  private retryMs = 1;
  private stopWatching: (() => void) | undefined;
  private exitDeadline: number | undefined;
  /** True if a failed write left half a line, which the next write must end. */
  private hasPartialLine = false;

  private constructor(readonly stream: StandardStream) {}

  static of(name: StreamName): Backlog {
    return (backlogs[name] ??= new Backlog(new StandardStream(name)));
  }

  /** Writes now, or else keeps a copy. Call `drain` before and `retryOrWait` after. */
  send(write: PendingWrite): void {
    if (this.writes.length === 0 && this.tryToWrite(write)) return;
    write.batch = copyBatch(write.batch);
    this.size += remainingBytes(write);
    this.writes.push(write);
  }

  /**
   * Removes a tracker's writes that have not begun. Returns their number, and the number of entries
   * in a write that has begun.
   */
  withdraw(tracker: WriteTracker): { withdrawn: number; begun: number } {
    const writes = this.writes.extract((write) => write.tracker === tracker && write.offset === 0);
    for (const write of writes) this.size -= remainingBytes(write);
    const first = this.writes.at(0);
    return {
      withdrawn: writes.length,
      begun: first?.tracker === tracker ? first.batch.ends.length : 0,
    };
  }

  /** Writes as much as the reader accepts without waiting. Returns whether anything was written. */
  drain(): boolean {
    const before = this.size;
    this.stream.unblock();
    // Remove the write while trying it, because its owner's callback may call `drain` again.
    for (let write = this.shift(); write !== undefined; write = this.shift()) {
      if (this.tryToWrite(write)) continue;
      this.size += remainingBytes(write);
      this.writes.unshift(write);
      break;
    }
    return this.size < before;
  }

  /** Schedules a retry of what is left. If the process is ending, it waits for the reader. */
  retryOrWait(): void {
    const { writes } = this;
    if (writes.length > 0 && isProcessEnding()) this.waitForReader();
    if (writes.length === 0) {
      clearTimeout(this.timer);
      this.stopWatching?.();
      this.timer = this.stopWatching = undefined;
      return;
    }
    this.stopWatching ??= onProcessEnd(() => this.retryOrWait());
    this.timer ??= setTimeout(() => this.retry(), this.retryMs);
    if (writes.at(writes.length - 1)?.owner.isOpen()) this.timer.ref();
    else this.timer.unref();
  }

  private retry(): void {
    this.timer = undefined;
    this.retryMs = this.drain() ? 1 : Math.min(this.retryMs * 2, MAX_RETRY_MS);
    this.retryOrWait();
  }

  private waitForReader(): void {
    this.exitDeadline ??= performance.now() + EXIT_WAIT_MS;
    let stallDeadline = performance.now() + STALL_MS;
    while (this.writes.length > 0) {
      const progressed = this.drain();
      const now = performance.now();
      if (progressed) stallDeadline = now + STALL_MS;
      if (now >= Math.min(stallDeadline, this.exitDeadline)) return this.giveUp();
      if (!progressed) pause(1);
    }
  }

  private giveUp(): void {
    this.exitDeadline = 0;
    const unread = new Map<WriteOwner, PendingWrite[]>();
    for (let write = this.shift(); write !== undefined; write = this.shift()) {
      this.hasPartialLine ||= stoppedInsideEntry(write);
      const writes = unread.get(write.owner) ?? [];
      writes.push(write);
      unread.set(write.owner, writes);
    }
    for (const [owner, writes] of unread) owner.onUnread(writes);
  }

  /** Returns true if the write has succeeded or failed, and false if it must wait. */
  private tryToWrite(write: PendingWrite): boolean {
    // Wait for Node's own stream, unless the process is ending: then that stream will never finish.
    if (write.offset === 0 && this.stream.isBusy && !isProcessEnding()) return false;
    const { pipeline } = write.owner;
    let short = this.hasPartialLine ? this.stream.write(LINE_BREAK, pipeline) : undefined;
    if (short === undefined) {
      this.hasPartialLine = false;
      const { bytes } = write.batch;
      short = this.stream.write(
        write.offset === 0 ? bytes : bytes.subarray(write.offset),
        pipeline,
      );
      write.offset = short ? write.offset + short.written : bytes.length;
    }
    if (short === undefined) {
      write.owner.onWritten(write);
      return true;
    }
    if (errorCode(short.error) === 'EAGAIN') return false;
    this.hasPartialLine ||= stoppedInsideEntry(write);
    write.owner.onLost(write, short.error);
    return true;
  }

  private shift(): PendingWrite | undefined {
    const write = this.writes.shift();
    if (write !== undefined) this.size -= remainingBytes(write);
    return write;
  }
}

/** The number of bytes that are not written yet. */
function remainingBytes({ batch, offset }: PendingWrite): number {
  return batch.bytes.length - offset;
}

/** Whether the write has stopped in the middle of an entry. */
function stoppedInsideEntry({ batch, offset }: PendingWrite): boolean {
  return entriesThatFit(batch, 0, offset).size < offset;
}
