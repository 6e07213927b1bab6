import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createLogWriter } from '../../../lib/config/create-log-writer.js';
import { MAX_NESTING, nestsTooDeep } from '../../../lib/core/entry/nesting.js';
import { readLine } from '../../../lib/core/entry/read-entry.js';
import { program, run } from '../../support/child.js';
import { linesOf, tempFolder } from '../../support/temp.js';

const nested = (depth: number) => '['.repeat(depth) + ']'.repeat(depth);

function depthOf(value: unknown): number {
  if (typeof value !== 'object' || value === null) return 0;
  return 1 + Math.max(0, ...Object.values(value).map(depthOf));
}

describe('the check of nesting', () => {
  it('allows the stated depth and no more', () => {
    expect(
      [nested(MAX_NESTING), nested(MAX_NESTING + 1)].map((each) => nestsTooDeep(each)),
    ).toEqual([false, true]);
  });

  it('agrees with the depth of the parsed value, whatever its strings hold', () => {
    const stringUnit = fc.constantFrom('[', '{', ']', '}', '"', '\\', 'a');
    const property = fc.property(
      fc.jsonValue({ stringUnit, depthSize: 'large' }),
      fc.nat(5),
      (value, limit) => {
        expect(nestsTooDeep(JSON.stringify(value), limit)).toBe(depthOf(value) > limit);
      },
    );
    fc.assert(property, { seed: 13, numRuns: 2000 });
  });

  it('is not misled by brackets that close nothing or never close', () => {
    expect(nestsTooDeep(']'.repeat(1000) + '{"a":'.repeat(1000))).toBe(true);
  });

  it('lets through what is written at the highest limits.depth', async () => {
    const path = join(tempFolder(), 'app.log');
    const writer = createLogWriter({
      limits: { depth: 100 },
      listeners: { file: { type: 'file', path } },
    });
    const wraps: ((inner: unknown) => unknown)[] = [
      (inner) => ({ inner }),
      (inner) => [inner],
      (inner) => new Map([[{}, inner]]),
      (inner) => new Map([[inner, 1]]),
      (inner) => new Set([inner]),
      (inner) => ({ toJSON: () => [inner] }),
      (cause) => new Error('', { cause }),
      (inner) => new AggregateError([inner], ''),
      (inner) => Object.assign(new Error(''), { inner }),
    ];
    for (const wrap of wraps) {
      let value: unknown = 1;
      for (let depth = 0; depth < 400; depth++) {
        value = wrap(value);
        if (value instanceof Error) value.stack = '';
      }
      writer.info('as a property', { value });
      writer.error('as a cause', new Error('', { cause: value }));
    }
    await writer.close();
    const lines = linesOf(readFileSync(path, 'utf8'));
    expect(lines.map((line) => typeof readLine(line))).toEqual(
      Array(2 * wraps.length).fill('object'),
    );
    const deepest = Math.max(...lines.map((line) => depthOf(JSON.parse(line))));
    expect(deepest).toBeGreaterThanOrEqual(100);
    // A batch or an event adds a few levels around an entry.
    expect(deepest).toBeLessThan(MAX_NESTING - 8);
  });

  it('makes readLine refuse 8 MB of nesting within a 64 MB heap', async () => {
    const reader = program(`
      import { readLine } from './lib/core/entry/read-entry.js';
      console.log(readLine('['.repeat(4e6) + ']'.repeat(4e6)));
    `);
    const env = { NODE_OPTIONS: '--max-old-space-size=64' };
    expect(await run(reader, [], { env })).toMatchObject({
      stdout: 'nested more than 256 deep\n',
      code: 0,
    });
  });
});
