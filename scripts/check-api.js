// npm run check:api -- [--update] [--no-build]
// Compares the public API with its snapshot, so that no promise changes unnoticed.
// Every export needs a doc comment, and every type that an export mentions must be exported too.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { describeApi } from './api/describe.js';
import { build } from './build/build.js';
import { ENTRIES } from './build/entries.js';

const SNAPSHOT = 'test/public-api.md';
const HEAD = '# Public API\n\nWritten by `npm run check:api -- --update`.\n\n';

const { values: flags } = parseArgs({
  options: { update: { type: 'boolean' }, 'no-build': { type: 'boolean' } },
});

if (!flags['no-build']) await build();

const { text, faults } = describeApi(Object.keys(ENTRIES));
const api = HEAD + text;

for (const fault of faults) console.error(fault);
if (faults.length > 0) process.exitCode = 1;

if (flags.update) {
  writeFileSync(SNAPSHOT, api);
  console.log(`Wrote ${SNAPSHOT}.`);
} else if (existsSync(SNAPSHOT) && readFileSync(SNAPSHOT, 'utf8') === api) {
  console.log(`The public API matches ${SNAPSHOT}.`);
} else {
  spawnSync('diff', ['-uN', SNAPSHOT, '-'], { input: api, stdio: ['pipe', 'inherit', 'inherit'] });
  console.error('The public API has changed. If that is meant: npm run check:api -- --update');
  process.exitCode = 1;
}
