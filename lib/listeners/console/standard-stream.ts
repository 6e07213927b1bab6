import { fstatSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';
import { runAsListener } from '../../core/process/instruments.js';
import { type ShortWrite, writeFully } from '../../store/file-bytes.js';

export type StreamName = 'stdout' | 'stderr';

interface WithHandle {
  readonly _handle?: { setBlocking?(blocking: boolean): unknown };
}

/** Standard output or error. It uses the file descriptor, so a write is done when it returns. */
export class StandardStream {
  readonly isPipe: boolean;
  readonly isTerminal: boolean;
  private readonly fd: number;
  private readonly stream: NodeJS.WriteStream;

  constructor(readonly name: StreamName) {
    this.fd = name === 'stdout' ? 1 : 2;
    this.stream = process[name];
    this.isTerminal = this.stream.isTTY === true;
    this.isPipe = isPipe(this.fd);
  }

  /** Whether Node's own stream has unfinished output, which a write of ours would split in two. */
  get isBusy(): boolean {
    return isMainThread && this.stream.writableLength > 0;
  }

  /**
   * Makes the pipe non-blocking. This must be repeated before writing: every process that inherits
   * the pipe shares its mode, and starting a child process makes it blocking again.
   */
  unblock(): void {
    if (!this.isPipe || process.platform === 'win32') return;
    (this.stream as WithHandle)._handle?.setBlocking?.(false);
  }

  /** If it cannot write everything, it returns how far it got. A full pipe fails with `EAGAIN`. */
  write(bytes: Buffer, pipeline: object): ShortWrite | undefined {
    if (!this.needsStream()) return writeFully(this.fd, bytes);
    // A replaced `write` may print with `console`, which must not make another entry.
    return runAsListener(pipeline, () => this.writeToStream(bytes));
  }

  /**
   * pm2 and test runners capture output by replacing `write`, and a Windows console needs Node to
   * convert the text.
   */
  private needsStream(): boolean {
    return Object.hasOwn(this.stream, 'write') || (this.isTerminal && process.platform === 'win32');
  }

  private writeToStream(bytes: Buffer): ShortWrite | undefined {
    const { stream } = this;
    try {
      stream.write(bytes.toString(), (error) => {
        // Without a handler, the `error` event that follows would end the process.
        if (error && stream.listenerCount('error') === 0) stream.once('error', () => undefined);
      });
      return undefined;
    } catch (error) {
      return { written: 0, error };
    }
  }
}

function isPipe(fd: number): boolean {
  try {
    const stats = fstatSync(fd);
    return stats.isFIFO() || stats.isSocket();
  } catch {
    return false;
  }
}
