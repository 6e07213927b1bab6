import { Queue, Worker } from 'bullmq';
import * as ioredis6 from 'ioredis';
import * as ioredis5 from 'ioredis5';
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { after, describe, test } from 'node:test';
import * as nodeRedis from 'redis';
import { redisCommands } from '../../dist/instruments.js';
import { driverWriter, fifty, runModule, until } from './support/driver-writer.js';
import { startCluster } from './support/redis-cluster.js';
import { assertClean, AWKWARD_SECRET, SECRET } from './support/secret.js';
import { serverUrl } from './support/servers.js';

const url = serverUrl('REDIS_URL');
const keyPrefix = `logwright-commands:${process.pid}:`;
const cluster = await startCluster();
after(async () => {
  await cluster.stop();
  const client = new ioredis6.Redis(url);
  const keys = await client.keys(`${keyPrefix}*`);
  if (keys.length > 0) await client.del(keys);
  await client.quit();
});

const warnings = (entries) => entries.filter(({ level }) => level === 'warn');

test('anything but ioredis is refused', () => {
  const { Redis, Cluster } = ioredis6;
  const client = new Redis(url, { lazyConnect: true });
  for (const wrong of [undefined, null, 'ioredis', {}, nodeRedis, client, Cluster]) {
    assert.throws(() => redisCommands(wrong), /redisCommands: needs the class Redis of ioredis/);
  }
  assert.throws(() => redisCommands(Redis, { level: 'loud' }), /redisCommands\.level: /);
});

for (const [name, ioredis] of Object.entries({ ioredis5, ioredis: ioredis6 })) {
  const { Redis, Cluster, Pipeline } = ioredis.default;
  const traced = (t, options, more) =>
    driverWriter(t, 'Redis', { instruments: [redisCommands(Redis, options)], ...more });
  function newClient(t, options) {
    const client = new Redis(url, { keyPrefix: `${keyPrefix}${name}:`, ...options });
    t.after(() => client.disconnect());
    return client;
  }

  describe(name, () => {
    test('serves two writers, and has its own functions again when both have closed', async (t) => {
      const methods = () =>
        [Redis, Cluster, Pipeline].map((each) => Object.getOwnPropertyDescriptors(each.prototype));
      const before = methods();
      const redis = newClient(t);
      const first = traced(t);
      const second = driverWriter(t, 'Redis', { instruments: [redisCommands(ioredis)] });
      await first.activity(() => redis.ping());
      await second.activity(() => redis.ping());
      await first.writer.close();
      await second.activity(() => redis.ping());
      assert.deepEqual([first.calls().length, second.calls().length], [1, 2]);
      await second.writer.close();
      assert.deepEqual(methods(), before);
    });

    test("a statement has the command and a key's first word, and no value", async (t) => {
      const redis = newClient(t);
      redis.defineCommand('second', { numberOfKeys: 1, lua: `return ARGV[1] -- ${SECRET}` });
      const value = `word:${SECRET}`;
      const commands = [
        ['SET user:?', () => redis.set(`user:${SECRET}:name`, value)],
        ['GET user:?', () => redis.getBuffer(Buffer.from(`user:${SECRET}:name`))],
        ['GET userProfile:?', () => redis.call('GET', 'userProfile:alice:7')],
        ['GET ?', () => redis.get(SECRET)],
        ['GET ?', () => redis.get(`${SECRET}:user`)],
        ['GET ?', () => redis.get('ZqvXkmWpRtJy:user')],
        ['MSET a:?', () => redis.mset({ 'a:1': value })],
        ['ECHO', () => redis.echo(value)],
        ['PING', () => redis.ping(value)],
        ['PUBLISH news:?', () => redis.publish(`news:${SECRET}`, value)],
        ['CLIENT SETNAME', () => redis.client('setname', SECRET)],
        ['EVAL', () => redis.eval(`return '${SECRET}'`, 0, value)],
        ['EVALSHA lock:?', () => redis.second(`lock:${SECRET}`, value)],
      ];
      const { activity, entries } = traced(t);
      const { messages, calls, closing } = await activity(async () => {
        for (const [, run] of commands) await run();
      });
      assert.deepEqual(
        messages,
        commands.map(([statement]) => statement),
      );
      for (const { message, level, parentSpanId, properties } of calls) {
        assert.deepEqual(
          [level, parentSpanId, { ...properties }],
          ['info', closing.spanId, { statement: message }],
        );
      }
      assertClean(JSON.stringify(entries), [], 'the entries');
    });

    test('a reply that is a list gives the rows', async (t) => {
      const redis = newClient(t);
      await redis.multi().sadd('set:1', 'a', 'b', 'c').hset('hash:1', 'a', 1).exec();
      const { calls } = await traced(t).activity(() =>
        Promise.all([redis.smembers('set:1'), redis.sscan('set:1', 0), redis.hgetall('hash:1')]),
      );
      assert.deepEqual(
        calls.map(({ properties }) => properties.rows),
        [3, 3, undefined],
      );
    });

    test('a failure is a warning without the values, and the caller gets its error', async (t) => {
      const redis = newClient(t);
      const { activity, entries } = traced(t);
      for (const secret of [SECRET, AWKWARD_SECRET]) {
        const refusals = [
          ['AUTH', 'WRONGPASS', () => redis.auth('logwright-nobody', secret)],
          ['HELLO', 'WRONGPASS', () => redis.hello(2, 'AUTH', 'logwright-nobody', secret)],
          ['SETT', 'unknown command', () => redis.call('sett', `a:${secret}`, secret)],
          ['?', 'unknown command', () => redis.call(`get ${secret}`)],
          ['OBJECT ?', 'unknown subcommand', () => redis.object(secret)],
          ['XPENDING s:?', 'NOGROUP', () => redis.xpending(`s:${secret}`, secret)],
          ['EXPIRE s:?', 'Unsupported option', () => redis.expire('s:1', 1, secret)],
          ['EVAL', 'no user', () => redis.eval("error('no user ' .. ARGV[1])", 0, secret)],
        ];
        for (const [statement, reason, run] of refusals) {
          const { calls } = await activity(() => assert.rejects(run(), RegExp(reason)));
          assert.deepEqual(
            calls.map(({ message, level }) => [message, level]),
            [[statement, 'warn']],
          );
          assertClean(JSON.stringify(calls), [reason], statement);
        }
      }
      assertClean(JSON.stringify(entries), [], 'the entries');
    });

    test('a command that fails inside a transaction makes EXEC a warning', async (t) => {
      const redis = newClient(t);
      const { calls } = await traced(t).activity(() =>
        redis.multi().set('text:1', 'a').incr('text:1').exec(),
      );
      assert.deepEqual(
        warnings(calls).map(({ message, error }) => [message, error.message]),
        [['EXEC', 'ERR in a command of the transaction']],
      );
    });

    test('a command that waits on purpose is never slow', async (t) => {
      const redis = newClient(t);
      const { calls } = await traced(t, { slow: '1ms' }).activity(() =>
        Promise.all([
          redis.blpop('none:1', 0.02),
          redis.xread('block', 20, 'STREAMS', 'none:2', '$'),
          redis.xread('STREAMS', 'none:2', '$'),
        ]),
      );
      assert.deepEqual(
        calls.map(({ properties }) => properties.slow),
        [undefined, undefined, true],
      );
    });

    test('a wait that a disconnect cuts off is a failure only in an activity', async (t) => {
      const redis = newClient(t, { lazyConnect: true });
      const { activity, calls } = traced(t);
      const wait = () => assert.rejects(redis.blpop('none:1', 0), /Connection is closed/);
      await redis.connect();
      const waits = [wait(), activity(wait)];
      redis.disconnect();
      await Promise.all(waits);
      assert.deepEqual(
        calls().map(({ level }) => level),
        ['debug', 'warn'],
      );
    });

    const forms = {
      promises: [(redis, key) => redis.get(key).then(() => redis.getBuffer(key)), 'GET $,GET $'],
      callbacks: [
        (redis, key) => new Promise((done) => redis.get(key, () => redis.ttl(key, done))),
        'GET $,TTL $',
      ],
      'a pipeline': [
        (redis, key) => (redis.pipeline().del(key), redis.pipeline().get(key).ttl(key).exec()),
        'GET $,TTL $',
      ],
      'a transaction': [(redis, key) => redis.multi().get(key).exec(), 'MULTI,GET $,EXEC'],
      'a script': [(redis, key) => redis.one(key), 'EVALSHA $'],
    };
    const scripts = { one: { numberOfKeys: 1, lua: 'return 1' } };
    function newCluster(t, options) {
      const client = new Cluster(cluster.addresses, options);
      t.after(() => client.disconnect());
      return client;
    }
    async function assertApart(activity, redis, [run, expected]) {
      await fifty(async (word) => {
        const [{ messages }] = await Promise.all([
          activity(() => run(redis, `${word}:1`)),
          run(redis, 'outside:1'),
        ]);
        assert.equal(messages.join(), expected.replaceAll('$', `${word}:?`));
      });
    }
    for (const [kind, connect] of Object.entries({ client: newClient, cluster: newCluster })) {
      for (const enableAutoPipelining of [false, true]) {
        const title = `a ${kind}${enableAutoPipelining ? ' with auto-pipelining' : ''}`;
        test(`${title} traces each command once, in its caller's activity`, async (t) => {
          const { activity, entries } = traced(t);
          for (const form of Object.values(forms)) {
            const redis = connect(t, { lazyConnect: true, enableAutoPipelining, scripts });
            // First from the offline queue, while an activity opens the connection.
            await assertApart(activity, redis, form);
            await assertApart(activity, redis, form);
          }
          assert.deepEqual(warnings(entries), []);
        });
      }
    }

    test("a cluster's redirection is neither a failure nor a second command", async (t) => {
      const { activity, entries } = traced(t);
      const redis = newCluster(t, { scripts });
      await once(redis, 'ready');
      const ports = cluster.addresses.map(({ port }) => port);
      let redirections = 0;
      const { handleError } = redis;
      redis.handleError = (error, ...rest) => {
        if (error.message.startsWith('MOVED')) redirections++;
        return handleError.call(redis, error, ...rest);
      };
      const slot = await redis.cluster('KEYSLOT', 'moved:1');
      for (const [run, expected] of Object.values(forms)) {
        redirections = 0;
        const { messages } = await activity(() => {
          redis.slots[slot] = [`127.0.0.1:${ports[slot < 8192 ? 1 : 0]}`];
          return run(redis, 'moved:1');
        });
        assert.equal(messages.join(), expected.replaceAll('$', 'moved:?'));
        assert.ok(redirections > 0);
      }
      assert.deepEqual(warnings(entries), []);
      const { calls } = await activity(() => redis.pipeline().expire('moved:1', 'soon').exec());
      assert.match(calls[0].error.message, /not an integer/);
    });

    test('a command that is sent again after a reconnect is traced once', async (t) => {
      const { activity, calls } = traced(t);
      const [redis, other] = [newClient(t), newClient(t)];
      await redis.ping();
      const { messages } = await activity(async () => {
        const popped = redis.blpop('jobs:1', 0);
        redis.stream.destroy();
        await once(redis, 'ready');
        await other.rpush('jobs:1', 'a');
        assert.equal((await popped)[1], 'a');
      });
      assert.deepEqual(messages.sort(), ['BLPOP jobs:?', 'RPUSH jobs:?']);
      assert.equal(calls().length, 3);
    });

    test('the request that opens a connection is charged with nothing of its later life', async (t) => {
      const { activity, calls } = traced(t);
      const other = newClient(t);
      let redis;
      const { closing } = await activity(() => {
        redis = newClient(t, { db: 1, connectionName: 'logwright' });
        return redis.subscribe(keyPrefix);
      });
      redis.on('message', () => other.get('heard:1'));
      await other.publish(keyPrefix, 'a');
      await until(() => calls().some(({ message }) => message === 'GET heard:?'));
      const charged = calls().filter(({ activityId }) => activityId === closing.activityId);
      assert.deepEqual([charged.length, calls().length], [1, 3]);
    });

    test("a listener's commands are not traced, and do not hide the app's", async (t) => {
      const redis = newClient(t, { lazyConnect: true, enableAutoPipelining: true });
      const store = { send: async (batch) => void (await redis.incrby('log:1', batch.length)) };
      const { activity, calls, writer } = traced(t, {}, { listeners: { store } });
      writer.getLogger('Test').info('first');
      await writer.flush();
      await Promise.all([writer.flush(), assertApart(activity, redis, forms.callbacks)]);
      await writer.close();
      assert.equal(calls().length, 200);
      assert.equal(await redis.get('log:1'), '501');
    });

    test('a rejection that the app ignores is still unhandled, and no other is', async () => {
      const unhandled = await runModule(`
        import { Redis } from '${name}';
        import { createLogWriter } from '../../dist/index.js';
        import { redisCommands } from '../../dist/instruments.js';
        createLogWriter({ listeners: { none: { write() {} } }, instruments: [redisCommands(Redis)] });
        const names = [];
        process.on('unhandledRejection', (error) => names.push(error.command.name));
        process.on('exit', () => console.log(JSON.stringify(names)));
        const redis = new Redis(process.env.REDIS_URL);
        redis.call('queued');
        await redis.call('handled').catch(() => {});
        redis.call('written');
        redis.call('answered', () => {});
        redis.pipeline().call('piped').exec();
        await redis.quit();`);
      assert.deepEqual(unhandled, ['queued', 'written']);
    });
  });
}

test("BullMQ's own polling stays below info, and adding a job is in the request", async (t) => {
  const Redis = createRequire(import.meta.resolve('bullmq'))('ioredis');
  const { activity, entries, calls } = driverWriter(t, 'Redis', {
    instruments: [redisCommands(Redis, { slow: '5s' })],
  });
  const connection = new Redis(url, { maxRetriesPerRequest: null });
  t.after(() => connection.disconnect());
  const options = { connection, prefix: `${keyPrefix}bull` };
  const queue = new Queue('mail', options);
  const worker = new Worker('mail', async () => 'sent', options);
  let completed = 0;
  worker.on('completed', () => completed++);
  await Promise.all([queue.waitUntilReady(), worker.waitUntilReady()]);
  await fifty(() => activity(() => queue.add('welcome', { token: SECRET })));
  await until(() => completed === 50);
  // Closing cuts off the command with which the worker waits for a job.
  await until(() => entries.at(-1).kind === 'start' && entries.at(-1).message.startsWith('BZPOP'));
  await Promise.all([worker.close(), queue.close()]);
  assert.deepEqual(
    calls()
      .filter(({ level }) => level !== 'debug')
      .map(({ message }) => message),
    Array(50).fill('EVALSHA logwright-commands:?'),
  );
  assert.ok(calls().length > 100);
  assertClean(JSON.stringify(entries), [], 'the entries');
});
