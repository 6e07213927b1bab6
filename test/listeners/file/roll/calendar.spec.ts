import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { Calendar } from '../../../../lib/listeners/file/roll/calendar.js';
import { datePattern } from '../../../../lib/listeners/file/roll/date-pattern.js';

describe('calendar periods', () => {
  it.each([
    ['UTC', 'minute', '2024-02-29T10:15:30Z', '2024-02-29T10:15Z', '2024-02-29T10:16Z'],
    ['Asia/Kolkata', 'hour', '2024-01-01T10:00Z', '2024-01-01T15:00Z', '2024-01-01T10:30Z'],
    ['UTC', 'week', '2024-03-03T23:00Z', '2024-02-26', '2024-03-04'],
    ['America/New_York', 'month', '2024-03-01T05:00Z', '2024-03-01', '2024-04-01T04:00Z'],
    ['Pacific/Auckland', 'year', '2024-12-31T11:00Z', '2025-01-01', '2025-12-31T11:00Z'],
    // Midnight is skipped, comes twice, and is put off by an hour.
    ['America/Havana', 'day', '2024-03-09T12:00Z', '2024-03-09', '2024-03-10T05:00Z'],
    ['America/Havana', 'day', '2024-11-02T12:00Z', '2024-11-02', '2024-11-03T04:00Z'],
    ['America/Sao_Paulo', 'day', '2018-02-17T12:00Z', '2018-02-17', '2018-02-18T03:00Z'],
  ] as const)('in %s, the %s of %s', (zone, every, time, wallStart, end) => {
    expect(new Calendar(zone).periodAt(Date.parse(time), every)).toEqual({
      wallStart: Date.parse(wallStart),
      end: Date.parse(end),
    });
  });

  it('ends every day of a year just where Intl shows a new date', () => {
    for (const timeZone of ['Europe/London', 'America/Santiago', 'Australia/Lord_Howe']) {
      const calendar = new Calendar(timeZone);
      const dates = new Intl.DateTimeFormat('en', { timeZone });
      for (let time = Date.UTC(2024, 0); time < Date.UTC(2025, 0);) {
        const { end } = calendar.periodAt(time, 'day');
        expect(dates.format(end - 1)).toBe(dates.format(time));
        expect(dates.format(end)).not.toBe(dates.format(time));
        time = end;
      }
    }
  });
});

describe('date patterns', () => {
  it('refuses a pattern, or reads back what it writes in the order of time', () => {
    const pieces = ['MM', 'dd', 'HH', 'mm', 'ss', 'yyyy', '-', '.', '_', 'T', 'y', '/', '('];
    const some = fc.array(fc.constantFrom(...pieces), { maxLength: 2 }).map((all) => all.join(''));
    const time = fc.integer({ min: 0, max: 4e12 });
    const property = fc.property(some, some, time, time, (before, after, a, b) => {
      const dates = datePattern(`${before}yyyy${after}`);
      if (dates === undefined) return;
      const [early, late] = [Math.min(a, b), Math.max(a, b)].map((each) =>
        dates.sortKey(dates.format(each)),
      );
      expect(early! <= late!).toBe(true);
    });
    fc.assert(property, { seed: 4, numRuns: 500 });
  });

  it.each(['', 'MM-dd', 'yyyy-dd', 'yyyy-yyyy', 'yyyy/MM'])('refuses "%s"', (pattern) => {
    expect(datePattern(pattern)).toBeUndefined();
  });

  it('refuses a huge pattern without working through it', () => {
    expect(datePattern('yyyy-'.repeat(2_000_000))).toBeUndefined();
  });
});
