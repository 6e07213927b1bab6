import { readdir, rm, stat } from 'node:fs/promises';
import { clearInterval, setInterval } from 'node:timers';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Report } from '../../../core/sinks/sink.js';
import { type Archive, type Archives, COMPRESSED } from './archives.js';
import { compress, loadGzip, removeIfCompressed, unless } from './compress.js';

/** Another process may write to an archive for a moment, until it notices the roll. */
const SETTLING_MS = 1000;
/** How often, when nothing rolls, it looks for expired archives and those that a crash left unpacked. */
const SWEEP_MS = 300_000;

/** What is done with archives. */
export interface Retention {
  readonly keep?: number;
  /** Milliseconds. */
  readonly maxAge?: number;
  readonly compress?: boolean;
}

/** Removes and compresses archives, off the calling path and one pass at a time. */
export class Housekeeper {
  private running: Promise<void> | undefined;
  private wanted = false;
  private stopped = false;
  private readonly aborter = new AbortController();
  private readonly timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly archives: Archives,
    private readonly retention: Retention,
    private readonly report: Report,
  ) {
    // Not left to the first archive, which may come after a test runner has ceased to load modules.
    if (retention.compress) loadGzip().catch(() => undefined);
    if (retention.maxAge === undefined && !retention.compress) return;
    this.timer = setInterval(() => this.run(), SWEEP_MS).unref();
  }

  /** Asks for a pass over the archives. */
  run(): void {
    const { keep, maxAge, compress } = this.retention;
    if (this.stopped || (keep === undefined && maxAge === undefined && !compress)) return;
    this.wanted = true;
    this.running ??= this.work();
  }

  /** Takes no more work, and gives what is under way until the deadline. The next start resumes it. */
  async stop(timeoutMs: number): Promise<void> {
    this.stopped = true;
    clearInterval(this.timer);
    const deadline = setTimeout(() => this.aborter.abort(), timeoutMs);
    await this.running;
    clearTimeout(deadline);
  }

  private async work(): Promise<void> {
    while (this.wanted) {
      this.wanted = false;
      await this.attempt('old archives could not be removed', () => this.prune());
      if (!this.retention.compress) continue;
      await this.attempt('archives could not be listed', () => this.compressAll());
    }
    this.running = undefined;
  }

  private async attempt(failure: string, work: () => Promise<void>): Promise<void> {
    try {
      if (!this.aborter.signal.aborted) await work();
    } catch (error) {
      if (!this.aborter.signal.aborted) this.report(failure, error);
    }
  }

  private async list(): Promise<Archive[]> {
    return this.archives.among((await readdir(this.archives.folder).catch(unless('ENOENT'))) ?? []);
  }

  private async prune(): Promise<void> {
    const { keep = Infinity } = this.retention;
    const archives = await this.list();
    const surplus = new Set(this.archives.beyond(keep, archives));
    for (const archive of archives) {
      // One that cannot be removed must not shield those after it.
      await this.attempt('an old archive could not be removed', async () => {
        if (!surplus.has(archive) && !(await this.isExpired(archive))) return;
        for (const file of archive.files) await rm(file, { force: true });
      });
    }
  }

  private async isExpired({ files }: Archive): Promise<boolean> {
    const { maxAge } = this.retention;
    if (maxAge === undefined) return false;
    const stats = await Promise.all(files.map((file) => stat(file).catch(unless('ENOENT'))));
    return stats.every((each) => each !== undefined && Date.now() - each.mtimeMs > maxAge);
  }

  private async compressAll(): Promise<void> {
    const { archives } = this;
    const { signal } = this.aborter;
    for (const { path, files } of await this.list()) {
      const data = path + archives.layout.dataSuffix;
      if (!files.includes(data)) continue;
      // Retention comes first, or a log that outruns gzip would fill the disk.
      if (this.wanted) await this.prune();
      await this.attempt('an archive could not be compressed', async () => {
        if (files.includes(path + COMPRESSED)) return removeIfCompressed(path, archives, signal);
        const stats = await stat(data).catch(unless('ENOENT'));
        if (stats === undefined) return;
        const wait = Math.min(stats.ctimeMs + SETTLING_MS - Date.now(), SETTLING_MS);
        if (wait > 0) await sleep(wait, undefined, { signal, ref: false });
        await compress(path, archives, signal);
      });
    }
  }
}
