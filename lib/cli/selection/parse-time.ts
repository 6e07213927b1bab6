import { invalidValue } from '../../schema/messages.js';
import { parseDuration } from '../../schema/units.js';
import { CommandError } from '../command-error.js';

const CLOCK = /^(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?(z|[+-]\d\d:?\d\d)?$/;
const DAY = /^(\d{4}-\d\d-\d\d)(?:[t ](.+))?$/;

function localDay(now: number, daysBack: number): string {
  const day = new Date(now);
  day.setDate(day.getDate() - daysBack);
  return new Date(Date.UTC(day.getFullYear(), day.getMonth(), day.getDate()))
    .toISOString()
    .slice(0, 10);
}

function timeOn(day: string, clock: string): number {
  const [, hour, minute, second = '00', fraction = '0', zone = ''] = CLOCK.exec(clock) ?? [];
  const midnight = Date.parse(day);
  // `Date.parse` would read 30 February as a day in March.
  const exists = !Number.isNaN(midnight) && new Date(midnight).toISOString().startsWith(day);
  if (hour === undefined || !exists) return NaN;
  const offset = zone.toUpperCase().replace(/^([+-]\d\d)(\d\d)$/, '$1:$2');
  return Date.parse(`${day}T${hour.padStart(2, '0')}:${minute}:${second}.${fraction}${offset}`);
}

function parse(text: string, now: number): number {
  if (text === 'now') return now;
  if (text === 'today' || text === 'yesterday') {
    return timeOn(localDay(now, text === 'today' ? 0 : 1), '00:00');
  }
  if (/^\d{13}$/.test(text)) return Number(text);
  if (CLOCK.test(text)) return timeOn(localDay(now, 0), text);
  const [, day, clock = '00:00'] = DAY.exec(text) ?? [];
  if (day !== undefined) return timeOn(day, clock);
  // A bare number would be read as milliseconds, which nobody means here.
  return /[a-z]$/.test(text) ? now - (parseDuration(text.replace(/ ago$/, '')) ?? NaN) : NaN;
}

/** The time that `--since` or `--until` names. Without a zone it is local, as `show` prints it. */
export function parseTime(option: string, given: string, now = Date.now()): number {
  const time = parse(given.trim().toLowerCase(), now);
  if (!Number.isNaN(time)) return time;
  const advice = 'write it like 15m, 2h, 14:30, 2026-03-01 or 2026-03-01T14:30:00Z';
  throw new CommandError(`${option}: ${invalidValue(given, 'a time', advice)}`);
}
