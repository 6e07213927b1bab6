import { describe, expect, it } from '@jest/globals';
import { join } from 'node:path';
import { program, run } from '../../support/child.js';
import { linesOf, readJsonLines, tempFolder } from '../../support/temp.js';
import { recordingWriter } from '../../support/writers.js';

const main = program(`
  import { syncBuiltinESMExports } from 'node:module';
  import { mock } from 'node:test';
  import { createLogWriter } from './lib/config/create-log-writer.js';

  const [name, path] = process.argv.slice(2);
  const bad = { write() {} };
  const open = (errors = { type: 'file', path }) =>
    createLogWriter({ listeners: { bad, errors }, specialSources: { all: ['bad'], errors: ['errors'] } });
  const fail = (writer, count = 100) => {
    const { report } = writer.pipeline.contextFor('bad');
    for (let i = 0; i < count; i++) report('failed to write an entry', new Error('broken'));
    return writer;
  };
  const remote = { use: { send: async (entries) => entries.forEach((each) => console.log(each.message)) } };

  const cases = {
    dry() { fail(open()); },
    exit() { fail(open()); process.exit(); },
    throw() { fail(open()); setTimeout(() => { throw new Error('boom'); }); },
    signal() { fail(open()); setInterval(() => {}, 1000); process.kill(process.pid, 'SIGTERM'); },
    async close() { await fail(open()).close(); process.kill(process.pid, 'SIGKILL'); },
    async afterClose() { const writer = fail(open(), 1); await writer.close(); fail(writer, 99); },
    minutes() {
      let now = 0;
      mock.method(performance, 'now', () => now);
      mock.timers.enable({ apis: ['setTimeout'] });
      syncBuiltinESMExports();
      const writer = fail(open());
      now += 60_000;
      mock.timers.tick(60_000);
      writer.flush().then(() => process.kill(process.pid, 'SIGKILL'));
    },
    inExit() { const writer = fail(open(), 97); process.on('exit', () => fail(writer, 3)); },
    async remoteClose() { await fail(open(remote)).close(); },
    async remoteExit() { await fail(open(remote)).flush(); process.exit(); },
    signals() { fail(createLogWriter({ listeners: { bad } })); console.log(process.listenerCount('SIGTERM')); },
  };
  cases[name]();
`);

const FAILURE = 'listener "bad": failed to write an entry';
const SUMMARY = `${FAILURE} (99 more times)`;

async function reportsOf(name: string) {
  const path = join(tempFolder(), 'errors.log');
  await run(main, [name, path]);
  return readJsonLines(path);
}

describe('the repeats of a failure that does not come again', () => {
  it.each([
    ['the event loop runs dry', 'dry'],
    ['process.exit is called', 'exit'],
    ['an error is not caught', 'throw'],
    ['SIGTERM comes', 'signal'],
    ['the writer closes', 'close'],
    ['the process of a closed writer ends', 'afterClose'],
    ['a minute has passed', 'minutes'],
  ])('are reported when %s', async (_, name) => {
    expect(await reportsOf(name)).toMatchObject([
      { message: FAILURE },
      { message: SUMMARY, properties: { listener: 'bad', repeats: 99 } },
    ]);
  });

  it('are not held back once the process is ending', async () => {
    const messages = (await reportsOf('inExit')).map(({ message }) => message);
    expect(messages).toEqual([FAILURE, `${FAILURE} (96 more times)`, FAILURE, FAILURE, FAILURE]);
  });

  it('reach a remote errors source before it closes', async () => {
    const { stdout, stderr } = await run(main, ['remoteClose']);
    expect([linesOf(stdout), stderr]).toEqual([[FAILURE, SUMMARY], '']);
  });

  it('go to standard error when a remote errors source can no longer send', async () => {
    const { stderr } = await run(main, ['remoteExit']);
    expect(JSON.parse(stderr).message).toBe(SUMMARY);
  });

  it('are no reason to catch signals', async () => {
    expect((await run(main, ['signals'])).stdout).toBe('0\n');
  });

  it('are all counted when there are more kinds than are told apart', async () => {
    const { writer, failures } = recordingWriter();
    for (let count = 0; count < 450; count++) writer.pipeline.report(`kind ${count % 150}`);
    await writer.close();
    const counts = failures.map(({ properties }) => Number(properties?.repeats ?? 1));
    expect(counts.reduce((sum, count) => sum + count)).toBe(450);
    expect(failures.at(-1)?.message).toBe('other failures (149 more times)');
  });

  it('give the number of entries that were logged too deep inside other logging calls', async () => {
    const { log, writer, failures } = recordingWriter();
    const again = (): void => log.info('inner', again);
    for (let count = 0; count < 10; count++) again();
    await writer.close();
    expect(failures).toMatchObject([
      { message: expect.stringContaining('logged while logging') },
      { message: expect.stringContaining('logged while logging'), properties: { repeats: 9 } },
    ]);
  });
});
