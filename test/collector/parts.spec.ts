import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { collectorSettings } from '../../lib/collector/collector-settings.js';
import { ParseBudget } from '../../lib/collector/parse-budget.js';
import { RateLimiter } from '../../lib/collector/rate-limiter.js';
import { RecentTable } from '../../lib/collector/recent-table.js';
import * as records from '../../lib/collector/records.js';

const lineRecords = (body: Buffer) => records.lineRecords(body, new ParseBudget(body.length));
const jsonRecords = (body: Buffer) => records.jsonRecords(body, new ParseBudget(body.length));

describe("a collector's settings", () => {
  it.each([
    [undefined, 'anybody could write to the log'],
    [{ token: null, allowAnonymous: 'false' }, 'anybody could write to the log'],
    [{ token: '' }, 'token[0]: this is not a token'],
    [{ token: [undefined] }, 'token[0]: this is not a token'],
    [{ token: [] }, 'token: the list is empty'],
    [{ token: 't', allowAnonymous: true }, 'allowAnonymous: it contradicts'],
    [{ guard: {} }, 'guard: an object is not a guard'],
    [{ token: 't', maxBodySize: '4 megs' }, 'maxBodySize: "4 megs" is not a size'],
    [{ token: 't', rateLimit: { requests: 0 } }, 'rateLimit.requests: 0 is too small'],
    [{ tokn: 't' }, 'did you mean "token"?'],
  ])('are refused when they are wrong (%#)', (options, message) => {
    expect(() => collectorSettings(options)).toThrow(message);
  });

  it('never show a token in a fault', () => {
    expect(() => collectorSettings({ token: 'hunter2\n' })).toThrow(/^(?!.*hunter2).*not a token/s);
  });

  it('can turn the rate limit off', () => {
    expect(collectorSettings({ token: 't' }).rateLimit).toMatchObject({
      requests: 1000,
      per: 1000,
    });
    expect(collectorSettings({ token: 't', rateLimit: false }).rateLimit).toBeUndefined();
  });
});

describe('RecentTable', () => {
  it('holds the newest keys, and never over twice its capacity', () => {
    const table = new RecentTable<number>(10);
    for (let n = 0; n < 95; n++) {
      table.set(String(n), n);
      expect(table.size).toBeLessThanOrEqual(20);
      expect(table.get(String(Math.max(n - 9, 0)))).toBe(Math.max(n - 9, 0));
    }
  });
});

describe('RateLimiter', () => {
  it('allows a whole burst, and then one request for each share of the period', () => {
    const limiter = new RateLimiter(3, 1000);
    const waits = [0, 0, 0, 0, 300, 334, 334, 9000, 9000, 9000, 9000].map((now) =>
      Math.round(limiter.take('a', 123_456.789 + now)),
    );
    expect(waits).toEqual([0, 0, 0, 333, 33, 0, 333, 0, 0, 0, 333]);
  });

  it('forgets idle senders among many, but not one that keeps sending', () => {
    const limiter = new RateLimiter(1, 1000);
    limiter.take('idle', 0);
    for (let n = 0; n < 25_000; n++) limiter.take(n % 1000 === 0 ? 'busy' : String(n), 0);
    expect([limiter.take('idle', 0), limiter.take('busy', 0)]).toEqual([0, 1000]);
  });
});

describe("a body's records", () => {
  it('give each line that is not blank its data or a fault, under its number', () => {
    const line = fc.oneof(fc.json(), fc.string(), fc.constantFrom('', ' \r'));
    fc.assert(
      fc.property(fc.array(line), (texts) => {
        const expected = texts.flatMap((text, index): object[] => {
          try {
            return text.trim() === '' ? [] : [{ line: index + 1, data: JSON.parse(text) }];
          } catch {
            return [{ line: index + 1, reason: 'not valid JSON' }];
          }
        });
        expect(JSON.stringify(lineRecords(Buffer.from(texts.join('\n'))))).toBe(
          JSON.stringify(expected),
        );
      }),
      { seed: 5 },
    );
  });

  it('take linear time, and are bounded in number', () => {
    expect(lineRecords(Buffer.alloc(4_000_000, '\n'))).toEqual([]);
    expect(lineRecords(Buffer.from(`${' '.repeat(4_000_000)}x`))).toHaveLength(1);
    expect(() => lineRecords(Buffer.alloc(4_000_000, 'x\n'))).toThrow('over 10000 entries');
    expect(() => jsonRecords(Buffer.from(`[${'1,'.repeat(10_000)}1]`))).toThrow('over 10000');
  });
});
