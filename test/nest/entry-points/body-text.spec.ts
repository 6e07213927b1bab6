import { afterAll, describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { createLogWriter } from '../../../lib/index.js';
import {
  type BodyFormat,
  loggedBody,
  readLimit,
  textStart,
  valueStart,
} from '../../../lib/nest/entry-points/bodies/body-text.js';
import { parseJsonStart } from '../../../lib/nest/entry-points/bodies/json-start.js';

const writer = createLogWriter({ listeners: {}, redact: { presets: ['card'] } });
afterAll(() => writer.close());

const CARD = '4111111111111111';

function logged(text: string, format: BodyFormat, size = 64) {
  return loggedBody(writer.pipeline, 'requestBody', textStart(text, format, readLimit(size)), size);
}

describe('the start of a JSON text', () => {
  it('has all that comes before the cut, wherever that falls', () => {
    fc.assert(
      fc.property(fc.array(fc.jsonValue()), fc.nat(), (items, seed) => {
        const text = JSON.stringify(items, undefined, seed % 2);
        const start = parseJsonStart(text.slice(0, 1 + (seed % text.length)), 'cut') as unknown[];
        expect(JSON.stringify(start)).toContain('[Truncated]');
        expect(start.slice(0, -1)).toEqual(JSON.parse(text).slice(0, start.length - 1));
      }),
    );
  });

  it('leaves out a value whose name may come after the cut', () => {
    expect(parseJsonStart('[{"value":"hunter2","na', 'cut')).toEqual([
      { value: '[Truncated]', '[Truncated]': 'cut' },
    ]);
  });
});

describe('a logged body', () => {
  it.each<[BodyFormat, (padding: string) => string]>([
    ['json', (padding) => `{"password":"${padding}","n":"${CARD}"}`],
    ['json', (padding) => `{"a":"${padding}","n":"${CARD}"}`],
    ['form', (padding) => `password=${padding}&n=${CARD}`],
    ['text', (padding) => `password=${padding} ${CARD}`],
    ['text', (padding) => `${padding} ${CARD}`],
  ])('in %s never shows part of a secret at a cut (%#)', (format, bodyWith) => {
    for (const edge of [64, readLimit(64)]) {
      for (let length = edge - 50; length < edge; length++) {
        expect(JSON.stringify(logged(bodyWith('x'.repeat(length)), format))).not.toContain(
          '411111',
        );
      }
    }
  });

  it('keeps the start of a long text', () => {
    expect(logged('é'.repeat(1e5), 'text')).toBe(
      `${'é'.repeat(32)}[Truncated] over requests.bodySize`,
    );
  });

  it.each([
    ['nesting', '['.repeat(3e6)],
    ['one string', `["${'x'.repeat(3e6)}"]`],
  ])('is read at the largest size when it is all %s', (_, text) => {
    expect(JSON.stringify(logged(text, 'json', 1024 * 1024))).toContain('[Truncated]');
  });
});

describe('the copy of a payload', () => {
  it('reads no more of a long list than it keeps', () => {
    let reads = 0;
    const row = {
      get id() {
        return ++reads;
      },
    };
    expect(valueStart(Array(1e5).fill(row), 100)?.isWhole).toBe(false);
    expect(reads).toBeLessThan(20);
  });

  it('ends in a circle', () => {
    const node: Record<string, unknown> = {};
    Object.assign(node, { left: node, right: node });
    expect(valueStart(node, 1000)?.text).toHaveLength(1000);
  });
});
