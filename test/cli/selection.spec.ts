import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { CommandError } from '../../lib/cli/command-error.js';
import { parseTime } from '../../lib/cli/selection/parse-time.js';
import { selectionOf, type SelectionOptions } from '../../lib/cli/selection/selection.js';
import { ACTIVITY, entry, TIME, TRACE_ID } from '../formatters/entries.js';

describe("show's options", () => {
  const entries = [
    entry({ message: 'total (net)', activityId: ACTIVITY, properties: { orderId: 1042 } }),
    entry({ message: 'b', time: TIME + 1000, level: 'warn', categories: ['Http', 'Audit'] }),
    entry({
      message: 'c',
      time: TIME + 2000,
      error: { name: 'E', message: 'm', cause: 'Refused' },
    }),
  ];

  it.each<[SelectionOptions, number[]]>([
    [{ level: 'Warning' }, [1]],
    [{ category: ['aud*'] }, [1]],
    [{ category: ['none, orders', 'http'] }, [0, 1, 2]],
    [{ activity: '4BF92' }, [0]],
    [{ activity: TRACE_ID }, [0]],
    [{ activity: `00-${TRACE_ID}-00f067aa0ba902b7-01` }, [0]],
    [{ since: '2026-03-01T14:05:10.042Z', until: '2026-03-01T14:05:11.042Z' }, [1]],
    [{ grep: 'total (net' }, [0]],
    [{ grep: 'total (net)' }, [0]],
    [{ grep: 'orderId=1042$|refused' }, [0, 2]],
    [{ grep: 'refused', level: 'warn' }, []],
  ])('%j choose entries %j', (options, expected) => {
    const { matchesEntry: admits } = selectionOf(options);
    expect([0, 1, 2].filter((index) => admits(entries[index]!))).toEqual(expected);
  });

  it('admit a line that is not an entry by --grep alone', () => {
    const admits = (options: SelectionOptions) => selectionOf(options).matchesText('out of memory');
    expect([{}, { grep: 'memory' }, { grep: 'disk' }, { level: 'info' }].map(admits)).toEqual([
      true,
      true,
      false,
      false,
    ]);
  });

  it.each<[SelectionOptions, string]>([
    [{ level: 'wran' }, '--level: "wran" is not a level; did you mean "warn"?'],
    [{ activity: 'app.log' }, '"app.log" is not an activity id'],
    [{ since: '1h', until: '2h' }, '--since is later than --until'],
  ])('%j are refused', (options, message) => {
    expect(() => selectionOf(options)).toThrow(message);
  });
});

describe('a time on the command line', () => {
  const local = (day: number, ...clock: number[]) => new Date(2026, 2, day, ...clock).getTime();
  const now = local(1, 12);

  it.each([
    ['now', now],
    ['15m', now - 900_000],
    ['2 hours ago', now - 7_200_000],
    ['9:30', local(1, 9, 30)],
    ['09:30:05.5', local(1, 9, 30, 5, 500)],
    ['Today', local(1)],
    ['yesterday', local(0)],
    ['2026-03-05', local(5)],
    ['2026-03-05 14:30', local(5, 14, 30)],
    ['2026-03-01T15:05:09.042+0100', TIME],
    [String(TIME), TIME],
  ])('may be %s', (text, expected) => {
    expect(parseTime('--since', text, now)).toBe(expected);
  });

  it.each(['', '15', '01/02/2026', '2026-02-30', '25:00', 'soon', '1'.repeat(1_000_000) + 'x!s'])(
    'is refused where it is unclear, case %#',
    (text) =>
      expect(() => parseTime('--since', text, now)).toThrow(/^--since: .* is not a time; write/),
  );

  it('gives a time or a clear error for any text', () => {
    const pieces = fc.constantFrom(
      '2026-03-01',
      'T',
      ' ',
      '14:30',
      ':59',
      '.5',
      'Z',
      '+01:00',
      '9',
      'h',
      '-',
    );
    const property = fc.property(fc.array(pieces, { maxLength: 6 }), (all) => {
      try {
        return Number.isFinite(parseTime('--since', all.join(''), now));
      } catch (error) {
        return error instanceof CommandError;
      }
    });
    fc.assert(property, { seed: 7, numRuns: 1000 });
  });
});
