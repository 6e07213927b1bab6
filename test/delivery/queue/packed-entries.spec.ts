import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import type { LogEntry } from '../../../lib/core/entry/entry.js';
import { jsonLineWithId } from '../../../lib/core/entry/json-line.js';
import { PackedEntries } from '../../../lib/delivery/queue/packed-entries.js';

test('packed entries come back whole and in order, whatever their size and script', () => {
  const message = fc
    .tuple(
      fc.constantFrom('a', 'é', '€', '😀', '\ud800', '\n'),
      fc.integer({ min: 0, max: 12_000 }),
    )
    .map(([character, count]) => character.repeat(count));
  const step = fc.oneof({ arbitrary: message, weight: 2 }, { arbitrary: fc.boolean(), weight: 1 });
  const property = fc.property(fc.array(step, { minLength: 30, maxLength: 40 }), (steps) => {
    const packed = new PackedEntries();
    const model: LogEntry[] = [];
    for (const [time, each] of [...steps, ...steps.map(() => true)].entries()) {
      if (typeof each === 'string') {
        model.push({ time, level: 'info', message: each, categories: [], id: String(time) });
        packed.push(jsonLineWithId(model.at(-1)!), time);
      } else if (model.length > 0) {
        const oldest = model.shift()!;
        expect(packed.oldestTime).toBe(oldest.time);
        if (each) expect(packed.shift().entry).toEqual(oldest);
        else expect(packed.skip()).toBe(jsonLineWithId(oldest).length);
      }
      expect(packed.length).toBe(model.length);
      for (const index of [0, model.length >> 1, model.length - 1, model.length]) {
        if (index >= 0) expect(packed.at(index)).toEqual(model[index]);
      }
    }
  });
  fc.assert(property, { seed: 5, numRuns: 15 });
});
