import { describe, expect, it } from '@jest/globals';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { program, run, start } from '../../support/child.js';
import { numbered, writerWith } from '../../support/local.js';
import { numberedEntries } from '../../support/numbered-entries.js';
import { storedMessages } from '../../support/stored-entries.js';
import { linesOf, tempFolder } from '../../support/temp.js';
import { until } from '../../support/until.js';

const main = program(`
  import os from 'node:os';
  import { syncBuiltinESMExports } from 'node:module';
  import { createLogWriter } from './lib/config/create-log-writer.js';
  const [path, host, scene] = process.argv.slice(2);
  os.hostname = () => host;
  syncBuiltinESMExports();
  const writer = createLogWriter({ listeners: { out: { type: 'store', path } } });
  writer.error(host);
  console.log('started');
  if (scene === 'stay') setInterval(() => {}, 1000);
  if (scene === 'exit') process.exit();
`);

/** A store with the claim of another host, which stands until `expire` is called. */
function claimed() {
  const path = tempFolder();
  const claim = join(path, 'owner.1.0t1.abc.other.example.lock');
  fs.writeFileSync(claim, '');
  fs.utimesSync(claim, new Date(2099, 0), new Date(2099, 0));
  return { path, expire: () => fs.utimesSync(claim, 0, 0) };
}

describe('a store whose owner ran under another host name', () => {
  it("gets a replacement's entries once the killed owner's claim has expired", async () => {
    const path = tempFolder();
    const first = start(main, [path, 'pod-1', 'stay']);
    await until(() => first.output.stdout);
    first.child.kill('SIGKILL');
    await first.ended;
    const { code, stdout, stderr } = await run(main, [path, 'pod-2']);
    expect([code, stdout]).toEqual([0, 'started\n']);
    expect(JSON.parse(stderr).error.message).toContain(`process ${first.child.pid} on pod-1`);
    expect(storedMessages(path)).toEqual(['pod-1', 'pod-2']);
    expect(fs.readdirSync(path)).toHaveLength(1);
  });

  it('keeps no process alive for ever if that owner lives', async () => {
    const { path } = claimed();
    const { code, stderr } = await run(main, [path, 'pod-2']);
    expect(code).toBe(0);
    expect(linesOf(stderr).map((line) => JSON.parse(line).message)).toEqual([
      expect.stringContaining('entries wait until'),
      expect.stringContaining('is still not free; give each process a folder of its own'),
      expect.stringContaining('dropped 1 entry because another process had the store'),
    ]);
    expect(storedMessages(path)).toEqual([]);
  });

  it('counts waiting entries as queued, refuses an ingest, and keeps the order', async () => {
    const { path, expire } = claimed();
    const { writer, stats } = writerWith({ type: 'store', path });
    for (const message of numbered(1000)) writer.info(message);
    expect(await writer.flush(10)).toEqual({ complete: false, pending: 1000 });
    expect(stats()).toEqual({ accepted: 1000, written: 0, dropped: 0, queued: 1000 });
    await expect(writer.ingest(numberedEntries(1))).rejects.toMatchObject({ kind: 'retry' });
    expect(storedMessages(path)).toEqual([]);
    expire();
    writer.info('1000');
    expect(await writer.flush()).toEqual({ complete: true, pending: 0 });
    expect(storedMessages(path)).toEqual(numbered(1001));
  });

  it('holds no more than the store would, and marks the rest', async () => {
    const { path, expire } = claimed();
    const { writer, stats } = writerWith({ type: 'store', path, maxSize: '64KB' });
    for (const message of numbered(5000)) writer.info(message);
    await writer.flush(0);
    const { queued, dropped } = stats();
    expect(queued * 100).toBeLessThan(64 * 1024);
    expire();
    await until(() => stats().queued === 0);
    expect(storedMessages(path).slice(-2)).toEqual([
      String(queued - 1),
      expect.stringMatching(`^dropped ${dropped} entries .* another process had the store$`),
    ]);
    expect(stats()).toEqual({ accepted: 5000, written: queued, dropped, queued: 0 });
  });

  it('is waited for by close, which reports what is left at its deadline', async () => {
    const [late, early] = [claimed(), claimed()];
    const patient = writerWith({ type: 'store', path: early.path });
    patient.writer.info('kept');
    const closing = patient.writer.close(30_000);
    early.expire();
    expect(await closing).toEqual({ complete: true, pending: 0 });
    expect([storedMessages(early.path), fs.readdirSync(early.path).length]).toEqual([['kept'], 1]);

    const { writer, stats, failures } = writerWith({ type: 'store', path: late.path });
    writer.info('lost');
    expect(await writer.close(10)).toEqual({ complete: false, pending: 1 });
    expect(stats()).toMatchObject({ dropped: 1, queued: 0 });
    expect(failures.at(-1)!.message).toContain('dropped 1 entry because another process had');
  });

  it('is not waited for at process.exit, which reports the number', async () => {
    const { stderr } = await run(main, [claimed().path, 'pod-2', 'exit']);
    expect(linesOf(stderr).at(-1)).toContain('dropped 1 entry because another process had');
  });
});
