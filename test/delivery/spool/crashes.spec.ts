import { describe, expect, test } from '@jest/globals';
import { readdirSync } from 'node:fs';
import { program, run } from '../../support/child.js';
import { crashPoints } from '../../support/crash-points.js';
import { runInShell } from '../../support/local.js';
import { tempFolder } from '../../support/temp.js';
import { Destination, numbers, queueTo } from '../harness.js';

const main = program(`
  import { createLogWriter } from './lib/config/create-log-writer.js';
  import { recordCrashPoints } from './test/support/crash-points.js';
  const [scene, path, copies] = process.argv.slice(2);
  const sent = [];
  let marked = 0;
  let up = false;
  async function send(entries) {
    if (!up) throw new Error('it is down');
    for (const { message, properties } of entries) {
      if (properties?.dropped) marked += properties.dropped;
      else sent.push(message);
    }
  }
  const open = (delivery) => createLogWriter({ listeners: { remote: { use: { send }, delivery } } });
  const log = (writer, from, to) => { for (let n = from; n < to; n++) writer.info(String(n)); };
  const scenes = {
    async steps() {
      let logged = 0;
      recordCrashPoints(path, copies, () => ({ logged, sent: sent.length }));
      const writer = open({ spool: { path, size: 8192 }, batch: { entries: 2 } });
      for (; logged < 6; logged++) writer.fatal(String(logged));
      up = true;
      await writer.close(30000);
    },
    async full() {
      const writer = open({ spool: path, queue: { entries: 200 } });
      log(writer, 0, 100);
      await writer.flush(0);
      log(writer, 100, 400);
      const during = writer.stats().remote;
      up = true;
      await writer.flush(30000);
      log(writer, 400, 410);
      await writer.close(30000);
      console.log(JSON.stringify({ during, after: writer.stats().remote, sent, marked }));
    },
    fullExit() {
      log(open({ spool: path }), 0, 100);
      process.exit();
    },
  };
  await scenes[scene]();
`);

async function restart(spool: string) {
  const to = new Destination();
  const { writer, failures } = queueTo(to, { spool });
  await writer.close();
  expect(failures).toEqual([]);
  return to.messages;
}

/** No file may pass a few KiB, which fails a write half way as a full disk does. */
const onFullDisk = (...args: string[]) => runInShell('ulimit -f 8; exec "$@"', main, ...args);

describe('a spool', () => {
  test('loses nothing and repeats at most a batch, at whatever step the process dies', async () => {
    const copies = tempFolder();
    expect(await run(main, ['steps', tempFolder(), copies])).toMatchObject({ code: 0, stderr: '' });
    const points = crashPoints<{ logged: number; sent: number }>(copies);
    expect(points.length).toBeGreaterThan(12);
    for (const { folder, progress } of points) {
      const messages = await restart(folder);
      const first = Number(messages[0] ?? progress.sent);
      expect([0, 1, 2]).toContain(progress.sent - first);
      expect(messages).toEqual(numbers(first, Math.max(progress.logged, first + messages.length)));
      expect(readdirSync(folder, { recursive: true }).length).toBeLessThanOrEqual(1);
    }
  });

  test('on a full disk sends what it saved, then what waited in memory, and counts the rest', async () => {
    const spool = tempFolder();
    const { stdout, stderr } = await onFullDisk('full', spool);
    const { during, after, sent, marked } = JSON.parse(stdout);
    expect(during.queued).toBeGreaterThan(200);
    expect(sent).toEqual([...numbers(0, during.queued), ...numbers(400, 410)]);
    expect(after).toEqual({
      accepted: 410,
      written: sent.length,
      dropped: 400 - during.queued,
      queued: 0,
    });
    expect(marked).toBe(after.dropped);
    expect(stderr.match(/entries wait in memory/g)).toHaveLength(1);
    expect(stderr).toContain(`dropped ${after.dropped} entries`);
    expect(await restart(spool)).toEqual([]);
  });

  test('on a full disk says at exit how many entries it could not keep', async () => {
    const spool = tempFolder();
    const { stderr } = await onFullDisk('fullExit', spool);
    const lost = Number(/ending with (\d+) entries undelivered/.exec(stderr)?.[1]);
    expect(lost).toBeLessThan(100);
    expect(await restart(spool)).toEqual(numbers(0, 100 - lost));
  });
});
