import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Req } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { Test } from '@nestjs/testing';
import Fastify, { type FastifyInstance, type FastifyRequest } from 'fastify';
import { AsyncResource } from 'node:async_hooks';
import {
  createLogWriter,
  fastifyLogger,
  type LoggingModuleOptions,
  type LoggingOptions,
  LogWriter,
} from '../../lib/index.js';
import { program, run } from '../support/child.js';
import { closing, PatientRecorder, QUIET, rootModule } from './support/apps.js';

const SECRET = 'hunter2-zebra';
const outsideRequests = AsyncResource.bind((work: () => void) => work());

@Controller()
class OrdersController {
  @Get('orders')
  list(@Req() request: FastifyRequest) {
    request.log.debug('detail');
    request.log.info({ req: request }, 'listing %d', 3);
    outsideRequests(() => request.log.child({ step: 2 }).info('from a pool'));
    return [];
  }
}

async function serve(options: LoggingModuleOptions = {}, early?: (app: FastifyInstance) => void) {
  const { AppModule, logs } = rootModule({ controllers: [OrdersController] }, options);
  const adapter = new FastifyAdapter({ loggerInstance: fastifyLogger() });
  const fastify = adapter.getInstance<FastifyInstance>();
  early?.(fastify);
  const app = closing(await NestFactory.create(AppModule, adapter, QUIET));
  await app.listen(0, '127.0.0.1');
  const url = await app.getUrl();
  async function call() {
    logs.reset();
    const headers = { 'x-note': SECRET, connection: 'close' };
    const response = await fetch(`${url}/orders?token=${SECRET}`, { headers });
    await response.text();
    const activityId = response.headers.get('x-activity-id');
    await logs.waitFor({ category: 'Http', activityId });
    return { activityId, entries: logs.findAll({ category: 'Fastify' }) };
  }
  return { app, fastify, logs, call };
}

function plain(options: LoggingOptions = {}) {
  const logs = new PatientRecorder();
  const writer = closing(createLogWriter({ listeners: { logs }, ...options }));
  const fastify = closing(Fastify({ loggerInstance: fastifyLogger(writer) }));
  const log = (fastify satisfies FastifyInstance).log;
  const lines = () => logs.entries.map(({ level, message }) => `${level} ${message}`);
  return { fastify, log, logs, lines, last: () => logs.entries.at(-1)! };
}

describe('fastifyLogger under Nest', () => {
  it("keeps what is logged before the app exists, with the app's masking and level", async () => {
    const { logs } = await serve({ redact: { keys: ['recipe'] } }, ({ log }) => {
      const fields = { recipe: SECRET, step: 1 };
      log.warn({ ...fields, err: new RangeError('odd') }, 'early');
      log.debug('hidden');
    });
    expect(logs.findAll({ category: 'Fastify' })).toMatchObject([
      {
        level: 'warn',
        message: 'early',
        properties: { recipe: '[Redacted]', step: 1 },
        error: { name: 'RangeError', message: 'odd' },
      },
      { message: expect.stringMatching(/^Server listening at/) },
    ]);
  });

  it("gives request.log the activity's id, and does not repeat the closing entry", async () => {
    const { activityId, entries } = await (await serve()).call();
    const reqId = 'req-1';
    expect(entries).toMatchObject([
      { message: 'listing 3', activityId },
      { message: 'from a pool', activityId, properties: { reqId, step: 2 } },
    ]);
    expect(entries[0]!.properties).toEqual({
      reqId,
      req: { method: 'GET', url: '/orders?token=[Redacted]' },
    });
  });

  it('follows a change of the level', async () => {
    const { app, fastify, logs, call } = await serve();
    expect(fastify.log.level).toBe('info');
    app.get(LogWriter).configure((options) => void (options.levels = { Fastify: 'debug' }));
    expect(fastify.log.level).toBe('debug');
    const { activityId } = await call();
    const completed = await logs.waitFor({ message: 'request completed' });
    expect(completed).toMatchObject({ level: 'debug', activityId });
    expect(completed.properties?.res).toEqual({ statusCode: 200 });
    expect(logs.findAll({ category: 'Fastify', level: 'debug' })).toMatchObject([
      { message: 'incoming request' },
      { message: 'detail' },
      { message: 'request completed' },
    ]);
    expect(JSON.stringify(logs.entries)).not.toContain(SECRET);
  });

  it("gives each of two apps its own requests' entries", async () => {
    const first = await serve();
    const second = await serve();
    expect((await first.call()).entries).toHaveLength(2);
    expect(second.logs.findAll({ message: 'listing 3' })).toEqual([]);
  });

  it('finds the app of a testing module, which exists before the adapter', async () => {
    const { AppModule, logs } = rootModule({ controllers: [OrdersController] });
    const module = await Test.createTestingModule({ imports: [AppModule] }).compile();
    const adapter = new FastifyAdapter({ loggerInstance: fastifyLogger() });
    await closing(module.createNestApplication(adapter)).init();
    await adapter.getInstance<FastifyInstance>().inject('/orders');
    expect(logs.findAll({ category: 'Fastify' })).toHaveLength(2);
  });

  it('prints every entry, and the reason, if no app ever comes', async () => {
    const { stderr, code } = await run(
      program(`
        import { fastifyLogger } from './lib/nest/logger-bridge/fastify-logger.js';
        const log = fastifyLogger();
        for (let count = 0; count < 1002; count++) log.info({ password: 'p' }, 'early');`),
    );
    const [report, ...entries] = stderr
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(code).toBe(0);
    expect(report.message).toContain('found no app');
    expect(entries).toHaveLength(1002);
    expect(entries.at(-1).properties).toEqual({ password: '[Redacted]' });
  });
});

describe('fastifyLogger with a writer', () => {
  it("keeps Fastify's entries of a request at info, since there is no closing entry", async () => {
    const { fastify, lines, logs } = plain();
    fastify.get('/', () => Promise.reject(new RangeError('broken')));
    await fastify.inject({ url: '/', headers: { 'x-note': SECRET } });
    expect(lines()).toEqual(['info incoming request', 'error broken', 'info request completed']);
    expect(logs.entries[1]!.error).toMatchObject({ name: 'RangeError' });
    expect(logs.entries[1]!.properties).toEqual({
      reqId: 'req-1',
      req: { method: 'GET', url: '/' },
      res: { statusCode: 500 },
    });
  });

  it("reads pino's arguments", () => {
    const { log, last } = plain();
    const error = new Error('broken');
    log.info({ a: 1 }, '%s has %d: %j', 'Ada', 2, { password: SECRET });
    expect(last().message).toBe('Ada has 2: {"password":"[Redacted]"}');
    expect(last().properties).toEqual({ a: 1 });
    log.error(error);
    expect(last()).toMatchObject({ message: 'broken', error: { message: 'broken' } });
    expect(last().properties).toBeUndefined();
    log.error(error, 'failed');
    expect(last()).toMatchObject({ message: 'failed', error: { message: 'broken' } });
    log.info({ msg: 'inside' });
    expect(last().message).toBe('inside');
    log.info([1, 2], 'list');
    expect(last().properties).toEqual({ value: [1, 2] });
    log.info(undefined, 'no object');
    expect(last().message).toBe('no object');
    log.child({ a: 1, b: 1 }, { msgPrefix: 'db: ' }).child({ b: 2, c: 2 }).info({ c: 3 }, 'bound');
    expect(last().message).toBe('db: bound');
    expect(last().properties).toEqual({ a: 1, b: 2, c: 3 });
  });

  it('never throws for a value that cannot be read', () => {
    const { log, last } = plain({ specialSources: { all: ['logs'], errors: ['logs'] } });
    const broken = {
      get req() {
        throw new Error('no');
      },
    };
    log.child(broken).info(broken, 'incoming request');
    expect(last().properties).toEqual({ req: '[Unreadable: no]' });
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    log.child(proxy).info(proxy, 'request completed');
    expect(last().message).toBe('an entry could not be captured');
  });

  it("honours a route's level and serializers", async () => {
    const { fastify, logs, lines } = plain();
    const handler = async (request: FastifyRequest) => request.log.debug({ user: { id: 1 } }, 'in');
    const logSerializers = { user: (user: { id: number }) => `#${user.id}` };
    fastify.get('/quiet', { logLevel: 'silent' }, handler);
    await fastify.register(
      async (plugin) => void plugin.get('/loud', { logLevel: 'debug' }, handler),
      { logSerializers },
    );
    await fastify.inject('/quiet');
    expect(lines()).toEqual([]);
    await fastify.inject('/loud');
    expect(logs.entries[1]).toMatchObject({ level: 'debug', properties: { user: '#1' } });
  });

  it('names a wrong level and a wrong argument', () => {
    const { log, last } = plain({ specialSources: { errors: ['logs'] } });
    log.level = 'loud';
    expect(last().message).toContain('"loud" is not a level');
    expect(() => fastifyLogger({} as never)).toThrow('takes a LogWriter');
  });
});

it("has the other methods of pino's that plugins call", async () => {
  const logs = new PatientRecorder();
  const writer = closing(createLogWriter({ listeners: { logs } }));
  const log = fastifyLogger(writer).child({ plugin: 'cache' }) as never as Record<
    string,
    (value?: unknown) => unknown
  >;
  expect(['debug', 'info', 'silent', 'loud'].map((name) => log.isLevelEnabled(name))).toEqual([
    false,
    true,
    false,
    false,
  ]);
  log.setBindings({ shard: 2 });
  log.info('ready');
  await new Promise((resolve) => log.flush(resolve));
  expect(log.bindings()).toEqual({ plugin: 'cache', shard: 2 });
  expect(logs.entries).toMatchObject([{ message: 'ready', properties: log.bindings() }]);
});
