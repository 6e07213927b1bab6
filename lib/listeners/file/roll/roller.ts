import type { Stats } from 'node:fs';
import type { Report } from '../../../core/sinks/sink.js';
import type { LogFile } from '../log-file.js';
import { ArchiveMaintenance } from './archive-maintenance.js';
import { Archives } from './archives.js';
import { Calendar, type Period } from './calendar.js';
import { datePattern, type DatePattern } from './date-pattern.js';
import { DEFAULT_PATTERNS, DEFAULT_TIME_ZONE, type RollSettings } from './options.js';
import { withRollLock } from './roll-lock.js';

/** After a roll that failed, the file just grows for this long. */
const RETRY_MS = 1000;
/** File times come from a coarse clock, which may still show the period before. */
const CLOCK_SLACK_MS = 20;

/** Turns a log file into an archive, and knows which period the current one belongs to. */
export class Roller {
  readonly maintenance: ArchiveMaintenance;
  private readonly calendar: Calendar;
  private readonly archives: Archives;
  private current:
    { readonly opened: Stats; readonly time: number; readonly period: Period } | undefined;
  private retryAt = 0;

  constructor(
    private readonly file: LogFile,
    private readonly settings: RollSettings,
    private readonly report: Report,
    private readonly onArchived: (archive: string) => void,
  ) {
    const {
      every = 'day',
      pattern = DEFAULT_PATTERNS[every],
      timeZone = DEFAULT_TIME_ZONE,
    } = settings;
    const dates = datePattern(pattern) as DatePattern;
    this.calendar = new Calendar(timeZone);
    const now = (): number => this.calendar.wallTime(Date.now());
    this.archives = new Archives(file.path, file.layout, dates, now, file.fsync);
    this.maintenance = new ArchiveMaintenance(this.archives, settings, report);
    this.period();
  }

  /** When the current file's period ends. */
  get periodEnd(): number {
    return this.period()?.end ?? Infinity;
  }

  /**
   * Takes the lock, and rolls if `isDue` is still true, since another process may have rolled
   * first. Returns false if it could not do that; the caller then writes to the file as it is.
   * Never throws.
   */
  roll(isDue: () => boolean): boolean {
    if (performance.now() < this.retryAt) return false;
    const { file } = this;
    try {
      file.refresh(true);
      return withRollLock(file.path, () => {
        file.refresh(true);
        if (file.size === 0) {
          this.current = undefined;
        } else if (isDue()) {
          this.onArchived(this.archives.add(this.period()?.wallStart));
          this.maintenance.run();
          file.refresh(true);
        }
        // Work out the new file's period now, because the next entry may come much later.
        this.period();
      });
    } catch (error) {
      this.retryAt = performance.now() + RETRY_MS;
      this.report(`${file.path} could not be rolled, and grows until it can be`, error);
      return false;
    }
  }

  /** A file that has content when it is opened belongs to the period of its last write. */
  private period(): Period | undefined {
    const { every } = this.settings;
    const { opened, size } = this.file;
    if (every === undefined) return undefined;
    // Work it out again if the clock was set back, which would otherwise delay the next roll.
    if (this.current?.opened !== opened || Date.now() < this.current.time) {
      const written = opened.size > 0 && size > 0 ? opened.mtimeMs + CLOCK_SLACK_MS : Infinity;
      const time = Math.floor(Math.min(written, Date.now()));
      this.current = { opened, time, period: this.calendar.periodAt(time, every) };
    }
    return this.current.period;
  }
}
