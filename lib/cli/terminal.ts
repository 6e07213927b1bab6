import { once } from 'node:events';
import { performance } from 'node:perf_hooks';
import { oneLine } from '../core/entry/printable.js';
import { wantsColour } from '../formatters/pretty/palette.js';
import { EXIT } from './command-error.js';

/** A read that ends sooner than this shows no progress. */
const PROGRESS_DELAY_MS = 500;
const REDRAW_MS = 100;

/** Standard output and error, with a progress line that never mixes with either. */
export class Terminal {
  readonly isTerminal = process.stdout.isTTY === true;
  readonly colour = wantsColour(this.isTerminal);
  /** Absent unless standard output is a terminal. */
  readonly columns: number | undefined = process.stdout.columns || undefined;
  private nextDraw = performance.now() + PROGRESS_DELAY_MS;
  private drawn = false;

  constructor() {
    process.stdout.on('error', (error: NodeJS.ErrnoException) => {
      this.endProgress();
      // The reader has closed the pipe, as `| head` does.
      if (error.code === 'EPIPE' || error.code === 'ECONNRESET') process.exit(EXIT.ok);
      this.report(`the output cannot be written: ${error.message}`);
      process.exit(EXIT.unreadable);
    });
    process.stderr.on('error', () => undefined);
  }

  /** Writes text that is already escaped. Waits for a slow reader, so that memory does not grow. */
  async print(text: string): Promise<void> {
    if (text === '') return;
    if (this.isTerminal) this.endProgress();
    if (!process.stdout.write(text)) await once(process.stdout, 'drain');
  }

  /** Writes a message to standard error. Each line is escaped. */
  report(...lines: string[]): void {
    this.endProgress();
    process.stderr.write(`logwright: ${lines.map(oneLine).join('\n')}\n`);
  }

  /** Shows the progress of a long read, if standard error is a terminal. */
  progress(bytes: number, total: number): void {
    const { isTTY } = process.stderr;
    if (!isTTY || process.env.TERM === 'dumb' || performance.now() < this.nextDraw) return;
    this.nextDraw = performance.now() + REDRAW_MS;
    this.drawn = true;
    const percent = Math.min(100, Math.floor((100 * bytes) / total));
    process.stderr.write(`\rreading: ${percent}% of ${Math.ceil(total / 1e6)} MB\x1b[K`);
  }

  endProgress(): void {
    if (this.drawn) process.stderr.write('\r\x1b[K');
    this.drawn = false;
  }
}
