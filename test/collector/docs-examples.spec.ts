import { expect, it } from '@jest/globals';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { numbers } from '../delivery/harness.js';
import { closing } from '../e2e/support/apps.js';
import { program, root, start } from '../support/child.js';
import { startProxy } from '../support/proxy.js';
import { readJsonLines, tempFolder } from '../support/temp.js';
import { until } from '../support/until.js';

const page = readFileSync(join(root, 'docs/reference/collector.md'), 'utf8');
const [collectorExample = '', senderExample = ''] = [...page.matchAll(/```ts\n(.*?)```/gs)].map(
  ([, code = '']) =>
    code.replace(/'nestjs-logwright(\/\w+)?'/g, (_, subpath = '') => `'./lib${subpath}/index.js'`),
);

function replaced(code: string, text: string, replacement: string) {
  if (!code.includes(text)) throw new Error(`The example no longer has ${text}`);
  return code.replace(text, replacement);
}

const collector = program(`${collectorExample}
  import { NestFactory } from '@nestjs/core';
  const app = await NestFactory.create(CollectorModule, { bufferLogs: true });
  await app.enableShutdownHooks().listen(Number(process.argv[2]), '127.0.0.1');
  console.log('ready.');
`);

const localSender = replaced(senderExample, "'https://logs.example.com/logs'", 'process.argv[2]');
/** It logs the range that each line of its input names, and says so once that is spooled. */
const sender = program(`${replaced(localSender, 'LoggingModule.forRoot', 'const logging = $&')}
  import { createInterface } from 'node:readline';
  import { setImmediate as nextTurn } from 'node:timers/promises';
  import { Module } from '@nestjs/common';
  import { NestFactory } from '@nestjs/core';
  import { LogWriter } from './lib/index.js';
  @Module({ imports: [logging] })
  class ShopModule {}
  const app = await NestFactory.createApplicationContext(ShopModule, { bufferLogs: true });
  const writer = app.get(LogWriter);
  for await (const line of createInterface({ input: process.stdin })) {
    const [from, to] = JSON.parse(line);
    for (let n = from; n < to; n++) writer.getLogger('Count').info(String(n));
    await nextTurn();
    await nextTurn();
    console.log('logged ' + to + '.');
  }
  console.log(JSON.stringify(await writer.flush(40_000)));
  await app.close();
`);

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

it("the page's examples lose nothing through an outage, kills and a shutdown", async () => {
  const env = { ...process.env, LOG_TOKEN: 'correct-horse' };
  const [home, shop, port] = [tempFolder(), tempFolder(), await freePort()];
  const proxy = closing(await startProxy({ port }));
  const startSender = () =>
    start(sender, [proxy.through('http://127.0.0.1/logs')], { cwd: shop, env });
  async function startCollector() {
    const started = start(collector, [String(port)], { cwd: home, env });
    await until(() => started.output.stdout.includes('ready.') || started.output.stderr);
    expect(started.output.stderr).toBe('');
    return started;
  }
  async function log(from: number, to: number) {
    sending.child.stdin?.write(`[${from},${to}]\n`);
    await until(() => sending.output.stdout.includes(`logged ${to}.`));
  }
  async function end({ child, ended }: ReturnType<typeof start>, signal: NodeJS.Signals) {
    child.kill(signal);
    await ended;
  }
  const folder = join(home, 'logs');
  const written = () =>
    readdirSync(folder)
      .filter((name) => name.endsWith('.log'))
      .flatMap((name) => readJsonLines(join(folder, name)))
      .filter(({ categories }) => categories[0] === 'Count');
  const has = (message: string) => () => {
    try {
      return written().some((entry) => entry.message === message);
    } catch {
      return false; // A line is being written.
    }
  };

  // The sender boots while the collector is down, and is killed before it comes up.
  let sending = startSender();
  await log(0, 100);
  await end(sending, 'SIGKILL');
  sending = startSender();
  let collecting = await startCollector();
  await until(has('99'));

  // The collector is killed after it has written a batch, whose answer is lost.
  await log(100, 101);
  await until(has('100'));
  sending.child.stdin?.end();
  await sending.ended;
  sending = startSender();
  proxy.loseReplies();
  await log(101, 200);
  await until(() => proxy.swallowed > 0 && has('199')());
  await end(collecting, 'SIGKILL');
  proxy.restore();
  collecting = await startCollector();

  // It is shut down while entries are on their way.
  await log(200, 20_000);
  await until(has('200'));
  await end(collecting, 'SIGTERM');
  collecting = await startCollector();
  sending.child.stdin?.end();
  expect((await sending.ended).stdout).toContain('{"complete":true,"pending":0}');
  await end(collecting, 'SIGTERM');

  const all = written();
  const byId = new Map(all.map(({ id, message }) => [id, message]));
  expect([...byId.values()]).toEqual(numbers(0, 20_000));
  expect(all.length - byId.size).toBe(99);
}, 180_000);
