import { describe, expect, test } from '@jest/globals';
import { program, run } from '../../support/child.js';
import { tempFolder } from '../../support/temp.js';
import { numbers, startServer, writerWith } from '../harness.js';

const main = program(`
  import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
  import { createLogWriter } from './lib/config/create-log-writer.js';

  if (isMainThread) {
    const scenario = JSON.parse(process.argv[2]);
    const worker = new Worker(new URL(import.meta.url), { workerData: scenario });
    if (scenario.resend) {
      const listeners = { remote: { type: 'http', url: scenario.url, delivery: { spool: scenario.spool } } };
      worker.once('exit', () => createLogWriter({ listeners }).close(40000));
    }
    worker.once('message', () => (scenario.ending === 'exit' ? process.exit() : worker.terminate()));
  } else {
    const { url, spool } = workerData;
    const writer = createLogWriter({ listeners: { remote: { type: 'http', url, delivery: { spool } } } });
    for (let n = 0; n < 100; n++) writer.info(String(n));
    parentPort.postMessage('logged');
    // The turn in which it logged never ends.
    for (;;);
  }
`);

describe.each(['terminate', 'exit'])('a worker thread that is stopped by %s', (ending) => {
  test('has left every entry in its spool', async () => {
    const [server, spool] = [await startServer(), tempFolder()];
    const ended = await run(main, [JSON.stringify({ url: server.url, spool, ending })]);
    expect(ended).toMatchObject({ code: 0, stderr: '' });
    await writerWith({ type: 'http', url: server.url, delivery: { spool } }).writer.close();
    expect(server.messages()).toEqual(numbers(0, 100));
  });

  test('has reported the risk of having no spool', async () => {
    const { url } = await startServer();
    const { stderr } = await run(main, [JSON.stringify({ url, ending })]);
    expect(stderr.match(/in a worker thread without a spool/g)).toHaveLength(1);
  });
});

(process.platform === 'linux' ? test : test.skip)(
  'the backlog of a terminated worker is taken over while its process lives on',
  async () => {
    const [server, spool] = [await startServer(), tempFolder()];
    await run(main, [JSON.stringify({ url: server.url, spool, resend: true })]);
    expect(server.messages()).toEqual(numbers(0, 100));
  },
);
