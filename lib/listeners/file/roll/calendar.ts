/** A calendar period. Weeks start on Monday. */
export type RollPeriod = 'minute' | 'hour' | 'day' | 'week' | 'month' | 'year';

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];

/** One calendar period. A wall time is the local time in the zone, stored as if it were UTC. */
export interface Period {
  readonly wallStart: number;
  /** The instant at which the next period starts. */
  readonly end: number;
}

/** Periods in one time zone: `UTC`, `local` or an IANA name. Weeks start on Monday. */
export class Calendar {
  private readonly offsetAt: (time: number) => number;

  /** Throws a `RangeError` if there is no such zone. */
  constructor(timeZone: string) {
    this.offsetAt = offsetsOf(timeZone);
  }

  wallTime(time: number): number {
    return time + this.offsetAt(time);
  }

  periodAt(time: number, every: RollPeriod): Period {
    const wall = this.wallTime(time);
    if (every === 'minute' || every === 'hour') {
      const length = every === 'minute' ? MINUTE : HOUR;
      const passed = wall - Math.floor(wall / length) * length;
      return { wallStart: wall - passed, end: time - passed + length };
    }
    const [wallStart, wallEnd] = wallBounds(new Date(wall), every);
    // Around a change of the clocks, midnight may come twice or not at all. The first instant that
    // shows the new date lies at one of the two offsets.
    const ends = [wallEnd - DAY, wallEnd + DAY]
      .map((near) => wallEnd - this.offsetAt(near))
      .filter((end) => end > time && this.wallTime(end) >= wallEnd);
    return { wallStart, end: ends.length > 0 ? Math.min(...ends) : time + wallEnd - wall };
  }
}

function wallBounds(wall: Date, every: 'day' | 'week' | 'month' | 'year'): [number, number] {
  const [year, month] = [wall.getUTCFullYear(), wall.getUTCMonth()];
  if (every === 'year') return [Date.UTC(year, 0), Date.UTC(year + 1, 0)];
  if (every === 'month') return [Date.UTC(year, month), Date.UTC(year, month + 1)];
  const midnight = Date.UTC(year, month, wall.getUTCDate());
  if (every === 'day') return [midnight, midnight + DAY];
  const monday = midnight - ((wall.getUTCDay() + 6) % 7) * DAY;
  return [monday, monday + 7 * DAY];
}

function offsetsOf(timeZone: string): (time: number) => number {
  if (timeZone.toUpperCase() === 'UTC') return () => 0;
  if (timeZone.toLowerCase() === 'local') {
    return (time) => -new Date(time).getTimezoneOffset() * MINUTE;
  }
  const format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  return (time) => {
    const [, sign, hours = 0, minutes = 0] = /GMT([+-])(\d+):(\d+)/.exec(format.format(time)) ?? [];
    return (sign === '-' ? -1 : 1) * (Number(hours) * HOUR + Number(minutes) * MINUTE);
  };
}
