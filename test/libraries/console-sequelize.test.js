import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { SECRET } from './support/secret.js';
import { serverUrl } from './support/servers.js';

const PROGRAM = `
  import { Sequelize } from 'sequelize';
  import { createLogWriter } from '../../dist/index.js';
  import { consoleCalls } from '../../dist/instruments.js';

  const [url, secret, setUp] = process.argv.slice(1);
  // As Lambda's runtime does, this prints without Node's own method.
  if (setUp === 'an earlier patch') console.log = (...args) => process.stdout.write(JSON.stringify(args.map((each) => each.bind ?? each)) + '\\n');
  // A bundled copy has a method that no patch of the loaded module reaches.
  const { log } = Sequelize.prototype;
  const open = () => Object.assign(new Sequelize(url), setUp === 'a bundle' && { log });

  const before = open();
  const writer = createLogWriter({ instruments: [consoleCalls()] });
  const after = open();
  const run = async (step) => {
    for (const db of [before, after]) await db.query('select $1::text as ' + step, { bind: [secret] });
  };
  await run('patched');
  await writer.close();
  await run('restored');
  await Promise.all([before.close(), after.close()]);
`;

for (const setUp of ['a plain app', 'an earlier patch', 'a bundle']) {
  test(`Sequelize's default logging shows statements but no bound value, with ${setUp}`, async () => {
    const { stdout } = await promisify(execFile)(
      process.execPath,
      ['--input-type=module', '-e', PROGRAM, serverUrl('POSTGRES_URL'), SECRET, setUp],
      { cwd: fileURLToPath(new URL('.', import.meta.url)) },
    );
    assert.ok(!stdout.includes(SECRET), stdout);
    assert.deepEqual(stdout.match(/as (patched|restored)/g).sort(), [
      'as patched',
      'as patched',
      'as restored',
      'as restored',
    ]);
  });
}
