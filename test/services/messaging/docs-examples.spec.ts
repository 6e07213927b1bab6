import { afterEach, expect, it } from '@jest/globals';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { program, root, start } from '../../support/child.js';
import { type Proxy, startProxy } from '../../support/proxy.js';
import { linesOf, tempFolder } from '../../support/temp.js';
import { until } from '../../support/until.js';
import { server } from '../database/servers.js';
import { mockCluster } from './mock-cluster.js';
import { rabbit } from './rabbit.js';

const broker = rabbit();
const postgres = server('postgres');
const cluster = mockCluster();

const proxies: Proxy[] = [];
afterEach(() => Promise.all(proxies.splice(0).map((proxy) => proxy.close())));

/** A proxy that starts in an outage. */
async function downProxy(url: string) {
  const proxy = await startProxy(url);
  proxies.push(proxy);
  proxy.cut();
  return proxy;
}

const page = readFileSync(join(root, 'docs/reference/messaging.md'), 'utf8');
const examples = [...page.matchAll(/^```ts\n(.*?)^```$/gms)].map(([, code]) => code!);

/** Starts the page's example that has `mark`, with the test's addresses and `driver` after it. */
function startExample(mark: string, changes: Record<string, string>, driver: string) {
  const found = examples.filter((code) => code.includes(mark));
  expect(found).toHaveLength(1);
  let code = found[0]!.replace(/'nestjs-logwright(\/\w+)?'/g, (_all, path = '') =>
    path === '/database' ? "'./lib/listeners/database/index.js'" : `'./lib${path}/index.js'`,
  );
  for (const [from, to] of Object.entries(changes)) {
    expect(code).toContain(from);
    code = code.replaceAll(from, to);
  }
  const started = start(program(`${code}\n${driver}\nconsole.log('started');`), [], {
    cwd: tempFolder(),
  });
  const { child, output } = started;
  /** Waits for a condition, and fails at once if the example has died. */
  const alive = (condition: () => unknown) =>
    until(() => {
      if (child.exitCode !== null) throw new Error(`The example ended: ${output.stderr}`);
      return condition();
    }, 100_000);
  return { ...started, alive, ready: () => alive(() => output.stdout.includes('started')) };
}

it('the RabbitMQ examples start while the broker is down, and lose nothing to cut connections', async () => {
  const [amqp, database] = await Promise.all([downProxy(broker.url), downProxy(postgres.url)]);
  const table = postgres.newTable();
  const addresses = {
    'amqp://rabbit': amqp.through(broker.url),
    "'logs'": `'${broker.newName()}'`,
  };
  const service = startExample(
    'new AmqpSender',
    { ...addresses, 'LoggingModule.forRootAsync': 'const logging = LoggingModule.forRootAsync' },
    `import { NestFactory } from '@nestjs/core';
     import { createInterface } from 'node:readline';
     import { LogWriter } from './lib/index.js';
     const app = await NestFactory.createApplicationContext(logging, { logger: false });
     createInterface(process.stdin)
       .on('line', (line) => app.get(LogWriter).getLogger('Orders').info(line))
       .on('close', () => app.close());`,
  );
  const distributor = startExample(
    'new Distributor',
    {
      ...addresses,
      'new pg.Pool()': `new pg.Pool({ connectionString: '${database.through(postgres.url)}' }), table: '${table}'`,
    },
    '',
  );
  await Promise.all([service.ready(), distributor.ready()]);

  const logged: string[] = [];
  const log = (message: string) => {
    logged.push(message);
    service.child.stdin!.write(`${message}\n`);
  };
  const stored = async () => {
    const sql = `SELECT message FROM ${table} WHERE message LIKE 'order%' ORDER BY message`;
    return (await postgres.sql(sql).catch(() => [])).map(({ message }) => message);
  };
  const delivered = () =>
    service.alive(() => distributor.alive(async () => (await stored()).length >= logged.length));

  log('order 1, before the broker was ever up');
  await service.alive(() => service.output.stderr.includes('could not connect to the broker'));
  await distributor.alive(() => distributor.output.stderr.includes('lost its broker'));
  amqp.restore();
  database.restore();
  await delivered();

  const before = amqp.connections;
  amqp.cut();
  database.cut();
  log('order 2, during an outage');
  await service.alive(() => amqp.connections >= before + 4);
  amqp.restore();
  database.restore();
  await delivered();

  amqp.loseReplies();
  log('order 3, whose confirm is lost');
  await until(() => amqp.swallowed);
  amqp.cut();
  amqp.restore();
  await delivered();
  expect(await stored()).toEqual(logged);

  // The service also ends by itself while the broker is down.
  amqp.cut();
  service.child.stdin!.end();
  expect((await service.ended).code).toBe(0);
  distributor.child.kill('SIGKILL');
}, 240_000);

it('the Kafka examples start while the cluster is down, and go on after cut connections', async () => {
  const proxy = await downProxy(`kafka://${cluster.address}`);
  // The cluster tells clients its own address, so every socket is led to the proxy.
  const addresses = {
    "['kafka:9092']": `['${cluster.address}'], logLevel: 0, retry: { retries: 1 },
      socketFactory: ({ onConnect }) => {
        const socket = require('node:net').connect(${proxy.port}, '127.0.0.1', onConnect);
        (globalThis.sockets ??= []).push(socket);
        return socket;
      }`,
  };
  const sender = startExample(
    'new ValidatingSender',
    addresses,
    `import { createInterface } from 'node:readline';
     createInterface(process.stdin).on('line', (line) =>
       orderPlaced(line).then(() => console.log('sent', line), ({ kind }) => console.log(kind, line)));`,
  );
  const receiver = startExample(
    "const consumer = new Kafka({ brokers: ['kafka:9092'] })",
    // The mock cluster waits out a lost member's whole session.
    {
      ...addresses,
      "groupId: 'billing'": "groupId: 'billing', sessionTimeout: 6000, maxWaitTimeInMs: 100",
    },
    // After an outage kafkajs sometimes loses track of a connection, which its disconnect then
    // leaves open. That one is closed here; anything else still keeps the example from ending.
    `consumer.on('consumer.disconnect', () => {
       for (const socket of globalThis.sockets) if (socket.writable) socket.destroy(new Error('left open'));
     });`,
  );
  await Promise.all([sender.ready(), receiver.ready()]);

  const place = async (customer: string) => {
    sender.child.stdin!.write(`${customer}\n`);
    await sender.alive(() => sender.output.stdout.endsWith(` ${customer}\n`));
  };
  const received = (customer: string) =>
    receiver.alive(() => receiver.output.stdout.includes(customer));

  await place('c-1');
  proxy.restore();
  await place('c-2');
  await received('c-2');
  const before = proxy.connections;
  proxy.cut();
  await place('c-3');
  await receiver.alive(() => proxy.connections >= before + 12);
  proxy.restore();
  await place('c-4');
  await received('c-4');

  expect(linesOf(sender.output.stdout)).toEqual([
    'started',
    'retry c-1',
    'sent c-2',
    'retry c-3',
    'sent c-4',
  ]);
  expect(receiver.output.stderr).toContain('the receiver lost its broker');
  receiver.child.kill('SIGTERM');
  expect((await receiver.ended).code).toBe(0);
  sender.child.kill('SIGKILL');
}, 240_000);
