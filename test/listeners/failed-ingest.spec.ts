import { describe, expect, it } from '@jest/globals';
import { join } from 'node:path';
import type { LogEntry } from '../../lib/core/entry/entry.js';
import { DeliveryError } from '../../lib/core/sinks/delivery-error.js';
import { startServer } from '../delivery/harness.js';
import { program } from '../support/child.js';
import { linesByFile, numbered, runInShell, writerWith } from '../support/local.js';
import { numberedEntries } from '../support/numbered-entries.js';
import { ON_DISK, ON_DISK_KINDS, storedMessages } from '../support/stored-entries.js';
import { tempFolder } from '../support/temp.js';

const main = program(`
  import * as fs from 'node:fs';
  import { createLogWriter } from './lib/config/create-log-writer.js';
  import { numberedEntries } from './test/support/numbered-entries.js';
  const [settings, count, scene] = process.argv.slice(2);
  const out = JSON.parse(settings);
  const writer = createLogWriter({ listeners: { out } });
  const entries = numberedEntries(Number(count));
  if (scene === 'large') entries.push(...numberedEntries(1, { message: 'x'.repeat(10_000) }));
  const offer = () => writer.ingest(entries).then(() => 'taken', (error) => error.kind);
  writer.fatal('own');
  if (scene === 'shared') fs.appendFileSync(out.path, '{"message":"other"}\\n');
  const answers = [await offer()];
  while (scene === 'shared' && answers.at(-1) === 'retry') {
    fs.renameSync(out.path, out.path.replace('app', 'aaa' + answers.length));
    answers.push(await offer());
  }
  console.log(JSON.stringify({ answers, stats: writer.stats().out }));
`);

/** `blocks` limits the size of each file, in blocks of 512 bytes. */
async function offer(settings: object, count: number, blocks: number | 'unlimited', scene = '') {
  const args = [JSON.stringify(settings), String(count), scene];
  const line = `ulimit -f ${blocks}; exec "$@"`;
  return JSON.parse((await runInShell(line, main, ...args)).stdout);
}

const ONE_DROPPED = expect.stringMatching(/^dropped 1 entry between /);

describe('an ingest that fails', () => {
  it.each(ON_DISK_KINDS)(
    'leaves nothing in a %s for a restarted sender to repeat',
    async (kind) => {
      const folder = tempFolder();
      const settings = ON_DISK[kind](folder, '1024KB');
      expect(await offer(settings, 500, 16)).toEqual({
        answers: ['retry'],
        stats: { accepted: 501, written: 1, dropped: 500, queued: 0 },
      });
      expect(storedMessages(folder)).toEqual(['own']);
      expect((await offer(settings, 500, 'unlimited')).answers).toEqual(['taken']);
      expect(storedMessages(folder)).toEqual(['own', 'own', ...numbered(500)]);
    },
  );

  it.each(['file', 'store'] as const)('takes back several writes to a %s', async (kind) => {
    const folder = tempFolder();
    expect((await offer(ON_DISK[kind](folder, '4096KB'), 20_000, 1400)).answers).toEqual(['retry']);
    expect(storedMessages(folder)).toEqual(['own']);
  });

  it('leaves nothing in a spool for a restarted sender to repeat', async () => {
    const server = await startServer();
    const settings = { type: 'http', url: server.url, delivery: { spool: tempFolder() } };
    expect(await offer(settings, 500, 16)).toMatchObject({
      answers: ['retry'],
      stats: { accepted: 1 },
    });
    expect((await offer(settings, 500, 'unlimited')).answers).toEqual(['taken']);
    expect(server.messages()).toEqual(['own', 'own', ...numbered(500)]);
  });

  it('stays in a store from which it has evicted all older entries', async () => {
    const path = tempFolder();
    const { answers } = await offer({ type: 'store', path, maxSize: '64KB' }, 2000, 16, 'large');
    expect(answers).toEqual(['retry']);
    expect(storedMessages(path).slice(-100)).toEqual(numbered(2000).slice(-100));
  });

  it('never cuts a file that others write to, and skips those lines in the retry', async () => {
    const folder = tempFolder();
    const { answers } = await offer(ON_DISK.file(folder), 500, 40, 'shared');
    expect([answers[0], answers.at(-1)]).toEqual(['retry', 'taken']);
    expect(storedMessages(folder)).toEqual(['own', 'other', ...numbered(500)]);
  });

  it('takes back what was rolled', async () => {
    const folder = tempFolder();
    const { answers } = await offer(ON_DISK['rolling file'](folder, '4KB'), 200, 16, 'large');
    expect(answers).toEqual(['retry']);
    expect(storedMessages(folder)).toEqual(['own']);
  });

  it('is refused for good if the format throws, and the rest is written', async () => {
    const folder = tempFolder();
    const format = (entry: LogEntry) => (entry.message === '1' ? entry.error!.name : entry.message);
    const { writer } = writerWith({ type: 'file', path: join(folder, 'app.log'), format });
    await expect(writer.ingest(numberedEntries(3))).rejects.toMatchObject({ kind: 'rejected' });
    await writer.close();
    expect(linesByFile(folder)).toEqual({ 'app.log': ['0', '2', ONE_DROPPED] });
  });

  it("blames a lone entry once a format that needs the app's properties has taken another", async () => {
    const format = ({ properties }: LogEntry) => (properties!.user as { name: string }).name;
    const { writer } = writerWith({ type: 'file', path: join(tempFolder(), 'app.log'), format });
    const lone = numberedEntries(1);
    await expect(writer.ingest(lone)).rejects.toMatchObject({ kind: 'retry' });
    await writer.ingest(numberedEntries(1, { id: 'good', properties: { user: { name: 'a' } } }));
    await expect(writer.ingest(lone)).rejects.toMatchObject({ kind: 'rejected' });
  });

  it("is to be retried if a user's listener refuses its flush", async () => {
    const flush = () => Promise.reject(new DeliveryError('no', { kind: 'rejected' }));
    const { writer } = writerWith({ use: { write() {}, flush } });
    await expect(writer.ingest(numberedEntries(2))).rejects.toMatchObject({ kind: 'retry' });
  });

  it('is refused for good if an entry is larger than the store', async () => {
    const path = tempFolder();
    const { writer } = writerWith({ type: 'store', path, maxSize: '2KB' });
    const entries = [...numberedEntries(2), ...numberedEntries(1, { message: 'x'.repeat(3000) })];
    await expect(writer.ingest(entries)).rejects.toMatchObject({ kind: 'rejected' });
    await writer.ingest(entries.slice(0, 2));
    await writer.close();
    expect(storedMessages(path)).toEqual(['0', '1', ONE_DROPPED]);
  });

  it("does not give a user's listener again what it has taken", async () => {
    const got: string[] = [];
    let room = 3;
    const write = ({ message }: LogEntry) => {
      if (got.length === room) throw new Error('full');
      got.push(message);
    };
    const { writer } = writerWith({ use: { write } });
    const entries = numberedEntries(10);
    await expect(writer.ingest(entries)).rejects.toThrow('listener "out": full');
    room = Infinity;
    await writer.ingest(entries);
    expect(got).toEqual(numbered(10));
  });
});
