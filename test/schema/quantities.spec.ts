import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import {
  durationText,
  parseDuration,
  parseFlag,
  parseSize,
  sizeText,
} from '../../lib/schema/units.js';

describe('quantities', () => {
  it.each([
    ['10MB', 10 * 2 ** 20],
    ['10 mb', 10 * 2 ** 20],
    [' 1.5 KiB ', 1536],
    ['2g', 2 ** 31],
    ['12 bytes', 12],
    ['4096', 4096],
    [0, 0],
    ['10 meg', undefined],
    ['1,5MB', undefined],
    ['-1', undefined],
    [1.5, undefined],
    ['', undefined],
    ['MB', undefined],
    ['99999999TB', undefined],
    [NaN, undefined],
    [true, undefined],
  ])('the size %j is %j', (given, bytes) => {
    expect(parseSize(given)).toBe(bytes);
  });

  it.each([
    ['5s', 5000],
    ['5 Seconds', 5000],
    ['00:00:05', 5000],
    ['1.02:00:00.5', 93_600_500],
    ['1h 30m', 5_400_000],
    ['250ms', 250],
    ['2w', 1_209_600_000],
    ['250', 250],
    ['00:05', undefined],
    ['00:61:00', undefined],
    ['1 month', undefined],
    ['5s later', undefined],
    ['1h 30', undefined],
    ['-5s', undefined],
    ['', undefined],
    [Infinity, undefined],
  ])('the duration %j is %j', (given, ms) => {
    expect(parseDuration(given)).toBe(ms);
  });

  it('flags may be words, in quotes and in any case', () => {
    expect([true, 'TRUE', 'yes', 'On', 1].map(parseFlag)).toEqual(Array(5).fill(true));
    expect([false, 'False', 'no', 'off', '0'].map(parseFlag)).toEqual(Array(5).fill(false));
    expect(['', 'maybe', 2, null, ['true']].map(parseFlag)).toEqual(Array(5).fill(undefined));
  });

  it('what is printed reads back, and any text gives a whole amount or nothing', () => {
    const text = fc.string({ unit: fc.constantFrom(...'0159.:e- kmbsh') });
    fc.assert(
      fc.property(fc.maxSafeNat(), text, (amount, given) => {
        expect(parseSize(sizeText(amount))).toBe(amount);
        expect(parseDuration(durationText(amount))).toBe(amount);
        for (const read of [parseSize(given) ?? 0, parseDuration(given) ?? 0]) {
          expect(Number.isSafeInteger(read) && read >= 0).toBe(true);
        }
      }),
      { seed: 1, numRuns: 300 },
    );
  });

  it('huge text is refused at once', () => {
    const huge = `${'1'.repeat(5_000_000)}!`;
    expect([parseSize(huge), parseDuration(huge)]).toEqual([undefined, undefined]);
  });
});
