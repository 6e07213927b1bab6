import { readdir, rm, stat } from 'node:fs/promises';
import { clearInterval, setInterval } from 'node:timers';
import type { Report } from '../../../core/sinks/sink.js';
import { type Archive, type Archives, unless } from './archives.js';
import { type Compressor, createCompressor } from './compress.js'; // lazy
import type { RollSettings } from './options.js';

/** How often, when nothing rolls, it looks for expired archives and those that a crash left unpacked. */
const SWEEP_MS = 300_000;

/** Removes and compresses archives, off the calling path and one pass at a time. */
export class Housekeeper {
  private running: Promise<void> | undefined;
  private wanted = false;
  private stopped = false;
  private readonly aborter = new AbortController();
  private readonly compress: Compressor | undefined;
  private readonly timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly archives: Archives,
    private readonly retention: Pick<RollSettings, 'keep' | 'maxAge' | 'compress'>,
    private readonly report: Report,
  ) {
    // Not left to the first archive, which may come after a test runner has ceased to load modules.
    if (retention.compress) this.compress = createCompressor(archives, this.aborter.signal);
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
      const { compress } = this;
      if (compress)
        await this.attempt('archives could not be listed', () => this.compressAll(compress));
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

  private async compressAll(compress: Compressor): Promise<void> {
    for (const archive of await this.list()) {
      if (!archive.files.includes(archive.path + this.archives.layout.dataSuffix)) continue;
      // Removal comes first. Otherwise a log that grows faster than gzip works would fill the disk.
      if (this.wanted) await this.prune();
      await this.attempt('an archive could not be compressed', () => compress(archive));
    }
  }
}
