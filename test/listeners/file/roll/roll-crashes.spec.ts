import { afterEach, describe, expect, it, jest } from '@jest/globals';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { program, run } from '../../../support/child.js';
import { crashPoints } from '../../../support/crash-points.js';
import { linesByFile, numbered, writerWith } from '../../../support/local.js';
import { tempFolder } from '../../../support/temp.js';

afterEach(() => void jest.restoreAllMocks());

const main = program(`
  import { createLogWriter } from './lib/config/create-log-writer.js';
  import { recordCrashPoints } from './test/support/crash-points.js';
  const [type, folder, copies] = process.argv.slice(2);
  Date.now = () => Date.parse('2098-01-01');
  let logged = 0;
  recordCrashPoints(folder, copies, () => logged);
  const roll = { when: () => true, compress: true };
  const writer = createLogWriter({ listeners: { out: { type, path: folder + '/app.log', roll } } });
  for (; logged < 2; logged++) writer.fatal('entry ' + logged);
  await writer.close(30000);
`);

/** Starts much later, so that what the dead process held counts as abandoned. */
async function restart(type: 'file' | 'xml', folder: string) {
  jest.spyOn(Date, 'now').mockReturnValue(Date.parse('2099-01-01'));
  const roll = { when: () => true, compress: true };
  const { writer, failures } = writerWith({ type, path: join(folder, 'app.log'), roll });
  for (const message of ['entry 8', 'entry 9']) writer.fatal(message);
  await writer.close(30_000);
  expect(failures).toEqual([]);
  return linesByFile(folder);
}

describe('a crash in a roll or a compression', () => {
  it.each(['file', 'xml'] as const)(
    'leaves each entry of a %s log once, in order, and no stray file, whatever the step',
    async (type) => {
      const [folder, copies] = [tempFolder(), tempFolder()];
      expect(await run(main, [type, folder, copies])).toMatchObject({ code: 0, stderr: '' });
      const points = crashPoints<number>(copies);
      expect(points.length).toBeGreaterThan(8);
      for (const { folder, progress } of points) {
        const files = await restart(type, folder);
        const found = JSON.stringify(files).match(/(?<=entry )\d/g)!;
        expect(found).toEqual([...numbered(Math.max(progress, found.length - 2)), '8', '9']);
        const stray = (name: string) => !/^app\.(log(\.entries)?|[\d-]+\.\d\.log\.gz)$/.test(name);
        expect(Object.keys(files).filter(stray)).toEqual([]);
      }
    },
  );

  it('keeps an archive beside a gzip of that name with other content', async () => {
    const folder = tempFolder();
    fs.writeFileSync(join(folder, 'app.2024-01-01.1.log'), 'one\ntwo\n');
    fs.writeFileSync(join(folder, 'app.2024-01-01.1.log.gz'), gzipSync('one\nsix\n'));
    expect(await restart('file', folder)).toMatchObject({
      'app.2024-01-01.1.log': ['one', 'two'],
      'app.2024-01-01.1.log.gz': ['one', 'six'],
    });
  });
});
