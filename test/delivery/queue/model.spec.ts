import { test } from '@jest/globals';
import { tempFolder } from '../../support/temp.js';
import { runModel, runStrayModel } from './model.js';

/** `MODEL_SEEDS=1000-3000` runs other seeds. */
const [first = 0, last = first] = (process.env.MODEL_SEEDS ?? '1-40').split('-').map(Number);
const seeds = Array.from({ length: last - first + 1 }, (_, index) => first + index);

test.each(seeds)('each entry is delivered or counted in a report, with seed %i', (seed) =>
  runModel(seed, tempFolder()),
);

test.each(seeds)('a stray success costs at most three entries, with seed %i', (seed) =>
  runStrayModel(seed, tempFolder()),
);
