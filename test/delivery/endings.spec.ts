import { beforeAll, describe, expect, test } from '@jest/globals';
import { program, run, start } from '../support/child.js';
import { startProxy } from '../support/proxy.js';
import { linesOf, tempFolder } from '../support/temp.js';
import { until } from '../support/until.js';
import { later, LONG, numbers, startServer, writerWith } from './harness.js';

const SOURCE = `
  import { setImmediate as nextTurn } from 'node:timers/promises';
  import { behindQueue } from './lib/delivery/queue/delivery-queue.js';
  import { httpType } from './lib/listeners/http/http-type.js';
  import { LogWriter } from './lib/core/writer/log-writer.js';

  const { url, delivery, flushTimeout, count, prefix = '', ending } = JSON.parse(process.argv[2]);
  // Put together by hand, since checking options and loading rxjs would double each start.
  const writer = new LogWriter();
  const context = writer.pipeline.contextFor('remote');
  const listener = httpType().create({ url }, context);
  const sink = behindQueue(listener, delivery, context, () => listener.close());
  writer.pipeline.apply({ flushTimeoutMs: flushTimeout, listeners: { remote: { sink } } });
  for (let n = 0; n < count; n++) writer.info(prefix + n);
  const stay = () => setInterval(() => undefined, 1000);
  const endings = {
    dry() {},
    exit: () => process.exit(3),
    throw() { setImmediate(() => { throw new Error('boom'); }); },
    SIGTERM() { stay(); process.kill(process.pid, 'SIGTERM'); },
    async SIGKILL() { await nextTurn(); process.kill(process.pid, 'SIGKILL'); },
    async stay() { stay(); await nextTurn(); console.log('ready'); },
    async late() { await writer.close(); process.on('exit', () => writer.info('late')); },
    farewell() { process.on('beforeExit', () => writer.info('bye')); },
    ticking() { setInterval(() => writer.info('tick'), 1).unref(); },
    exitHook() { process.on('exit', () => writer.info('from a hook')); },
    async serverless() {
      for (let call = 0; call < 3; call++) {
        writer.info(String(call));
        console.log(JSON.stringify(await writer.flush(call === 2 ? 50 : flushTimeout)));
      }
      process.exit();
    },
  };
  await endings[ending]();
`;

const HOUR = 3_600_000;

let path: string;
beforeAll(() => void (path = program(SOURCE)));

const args = (scenario: object) => [
  JSON.stringify({ count: 1000, flushTimeout: LONG, ...scenario }),
];
const ABRUPT = [
  ['exit', { code: 3 }],
  ['throw', { code: 1 }],
  ['SIGTERM', { signal: 'SIGTERM' }],
] as const;

type Server = Awaited<ReturnType<typeof startServer>>;

/** A writer on the same spool. The server takes only its requests, as a child's may come late. */
function successor(server: Server, spool: string) {
  server.answer = (response, { headers }) => response.writeHead(headers.next ? 200 : 503).end();
  return writerWith({ type: 'http', url: server.url, headers: { next: '1' }, delivery: { spool } });
}

/** What the next start delivers. */
async function restart(server: Server, spool: string) {
  await successor(server, spool).writer.close();
  return server.messages();
}

describe('a queue alone', () => {
  test('drains when the event loop runs dry, and lets the process end', async () => {
    const server = await startServer();
    const delivery = { batch: { entries: 5000, interval: HOUR } };
    const ended = await run(path, args({ url: server.url, delivery, ending: 'dry' }));
    expect(ended).toMatchObject({ code: 0, stderr: '' });
    expect(server.messages()).toEqual(numbers(0, 1000));
  });

  test.each(['cut', 'hang'] as const)('gives up on a %s at the deadline', async (fault) => {
    const { url } = await startServer();
    const proxy = await startProxy(url);
    later(() => proxy.close());
    proxy[fault]();
    const scenario = { url: proxy.through(url), flushTimeout: 100, delivery: { timeout: HOUR } };
    const { code, stderr } = await run(path, args({ ...scenario, ending: 'dry' }));
    expect(code).toBe(0);
    expect(stderr).toContain('ending with 1000 entries undelivered');
  });

  test.each(ABRUPT)('counts on standard error what is lost on %s', async (ending, status) => {
    const server = await startServer();
    server.answerWith(503);
    const ended = await run(path, args({ url: server.url, ending }));
    expect(ended).toMatchObject(status);
    expect(ended.stderr.match(/ending with 1000 entries undelivered/g)).toHaveLength(1);
  });

  test('reports an entry that comes between close and exit', async () => {
    const { url } = await startServer();
    const { stderr } = await run(path, args({ url, count: 1, ending: 'late' }));
    expect(stderr).toContain('dropped 1 entry because the listener was closed');
  });

  test.each(['farewell', 'ticking'])('is not kept draining by a %s logger', async (ending) => {
    const server = await startServer();
    const delivery = { batch: { interval: 0 } };
    const { code } = await run(path, args({ url: server.url, delivery, count: 1, ending }));
    expect(code).toBe(0);
    expect(server.messages()[0]).toBe('0');
  });

  test('lets a serverless handler wait for each acknowledgement, up to its deadline', async () => {
    const server = await startServer();
    server.answer = (response) => server.requests.length < 3 && response.end();
    const delivery = { batch: { interval: HOUR } };
    const { stdout } = await run(
      path,
      args({ url: server.url, delivery, count: 0, ending: 'serverless' }),
    );
    expect(linesOf(stdout).map((line) => JSON.parse(line).pending)).toEqual([0, 0, 1]);
    expect(server.messages()).toEqual(['0', '1']);
  });
});

describe('a queue with a spool', () => {
  test.each([...ABRUPT, ['dry', { code: 0 }], ['SIGKILL', { signal: 'SIGKILL' }]] as const)(
    'keeps all for the next start on %s',
    async (ending, status) => {
      const [server, spool] = [await startServer(), tempFolder()];
      server.answerWith(503);
      const ended = await run(path, args({ url: server.url, delivery: { spool }, ending }));
      expect(ended).toMatchObject(status);
      expect(ended.stderr).not.toContain('undelivered');
      expect(await restart(server, spool)).toEqual(numbers(0, 1000));
    },
  );

  test.each([
    ['late', 'late'],
    ['exitHook', 'from a hook'],
  ])('keeps an entry that comes at the very end (%s)', async (ending, message) => {
    const [server, spool] = [await startServer(), tempFolder()];
    await run(path, args({ url: server.url, delivery: { spool }, count: 1, ending }));
    expect(await restart(server, spool)).toEqual(['0', message]);
  });

  test('is sent by a next process that logs nothing itself', async () => {
    const [server, spool] = [await startServer(), tempFolder()];
    const scenario = { url: server.url, delivery: { spool } };
    await run(path, args({ ...scenario, ending: 'exit' }));
    await run(path, args({ ...scenario, count: 0, ending: 'dry' }));
    expect(server.messages()).toEqual(numbers(0, 1000));
  });

  test('is shared by processes, and one that lives on adopts the backlogs of the dead', async () => {
    const [server, spool] = [await startServer(), tempFolder()];
    server.answerWith(503);
    const delivery = { spool, retry: { min: HOUR }, batch: { interval: HOUR } };
    const workers = ['a', 'b'].map((prefix) =>
      start(path, args({ url: server.url, delivery, prefix, count: 100, ending: 'stay' })),
    );
    await until(() => workers.every(({ output }) => output.stdout.includes('ready')));
    const { stats } = successor(server, spool);
    expect(stats().accepted).toBe(0);
    for (const { child } of workers) child.kill('SIGKILL');
    await until(() => stats().written === 200);
    for (const prefix of ['a', 'b']) {
      const own = server.messages().filter((message) => message.startsWith(prefix));
      expect(own).toEqual(numbers(0, 100).map((n) => prefix + n));
    }
  });
});
