import { readdir, rm, stat } from 'node:fs/promises';
import { clearInterval, setInterval } from 'node:timers';
import type { Report } from '../../../core/sinks/sink.js';
import { type Archive, type Archives, ignoreCode } from './archives.js';
import { type Compressor, createCompressor } from './compress.js'; // lazy
import type { RollSettings } from './options.js';

/** How often to look for archives that have expired, or that a crash left uncompressed. */
const PASS_INTERVAL_MS = 300_000;

/** Removes and compresses archives in the background, one pass at a time. */
export class ArchiveMaintenance {
  private running: Promise<void> | undefined;
  private passRequested = false;
  private stopped = false;
  private readonly aborter = new AbortController();
  private readonly compress: Compressor | undefined;
  private readonly timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly archives: Archives,
    private readonly retention: Pick<RollSettings, 'keep' | 'maxAge' | 'compress'>,
    private readonly report: Report,
  ) {
    // This loads zlib. The first archive could come after a test runner has stopped loading modules.
    if (retention.compress) this.compress = createCompressor(archives, this.aborter.signal);
    if (retention.maxAge === undefined && !retention.compress) return;
    this.timer = setInterval(() => this.run(), PASS_INTERVAL_MS).unref();
  }

  /** Starts a pass over the archives, or queues one if a pass is running. */
  run(): void {
    const { keep, maxAge, compress } = this.retention;
    if (this.stopped || (keep === undefined && maxAge === undefined && !compress)) return;
    this.passRequested = true;
    this.running ??= this.work();
  }

  /** Starts no more passes, and aborts this one at the deadline. The next start resumes it. */
  async stop(timeoutMs: number): Promise<void> {
    this.stopped = true;
    clearInterval(this.timer);
    const deadline = setTimeout(() => this.aborter.abort(), timeoutMs);
    await this.running;
    clearTimeout(deadline);
  }

  private async work(): Promise<void> {
    while (this.passRequested) {
      this.passRequested = false;
      await this.attempt('old archives could not be removed', () => this.removeOld());
      const { compress } = this;
      if (compress === undefined) continue;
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
    const names = await readdir(this.archives.folder).catch(ignoreCode('ENOENT'));
    return this.archives.findIn(names ?? []);
  }

  private async removeOld(): Promise<void> {
    const { keep = Infinity } = this.retention;
    const archives = await this.list();
    const excess = new Set(this.archives.excess(keep, archives));
    for (const archive of archives) {
      // If one archive cannot be removed, go on with the others.
      await this.attempt('an old archive could not be removed', async () => {
        if (!excess.has(archive) && !(await this.isExpired(archive))) return;
        for (const file of archive.files) await rm(file, { force: true });
      });
    }
  }

  private async isExpired({ files }: Archive): Promise<boolean> {
    const { maxAge } = this.retention;
    if (maxAge === undefined) return false;
    const stats = await Promise.all(files.map((file) => stat(file).catch(ignoreCode('ENOENT'))));
    return stats.every((each) => each !== undefined && Date.now() - each.mtimeMs > maxAge);
  }

  private async compressAll(compress: Compressor): Promise<void> {
    for (const archive of await this.list()) {
      if (!archive.files.includes(archive.path + this.archives.layout.dataSuffix)) continue;
      // Removal comes first. Otherwise a log that grows faster than gzip works would fill the disk.
      if (this.passRequested) await this.removeOld();
      await this.attempt('an archive could not be compressed', () => compress(archive));
    }
  }
}
