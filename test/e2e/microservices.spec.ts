import { describe, expect, it } from '@jest/globals';
import { Controller, UseInterceptors } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ClientProxyFactory, TcpContext, Transport } from '@nestjs/microservices';
import type { Server } from 'node:net';
import { catchError, firstValueFrom, of } from 'rxjs';
import { propagateClient, Tracer } from '../../lib/index.js';
import { closing, QUIET, rootModule, without } from './support/apps.js';
import { messageCases, messageController } from './support/message-cases.js';

const TCP = { transport: Transport.TCP, options: { host: '127.0.0.1', port: 0 } } as const;

function clientOf(service: { unwrap<T>(): T }) {
  const { port } = service.unwrap<Server>().address() as { port: number };
  return closing(ClientProxyFactory.create({ ...TCP, options: { ...TCP.options, port } }));
}

async function startStandalone(options = {}) {
  const { AppModule, logs } = rootModule({ controllers: [messageController('')] }, options);
  const app = closing(await NestFactory.createMicroservice(AppModule, { ...TCP, ...QUIET }));
  await app.listen();
  return { app, logs, client: clientOf(app), prefix: '' };
}

describe('a standalone TCP microservice', () => {
  messageCases('tcp', startStandalone);

  it('logs the payload of a message that fails, and marks a slow one', async () => {
    const { client, logs } = await startStandalone({ requests: { bodies: 'failures', slow: 0 } });
    const payload = { id: 7, password: 'hunter2', photo: Buffer.from('pixels') };
    await firstValueFrom(client.send('echo', payload));
    await expect(firstValueFrom(client.send('fail', payload))).rejects.toBeDefined();
    await logs.waitFor({ category: 'Rpc', message: 'fail' });
    const closed = logs.findAll({ category: 'Rpc' });
    expect(closed.map(({ level, properties }) => [level, properties])).toEqual([
      ['warn', { transport: 'tcp', pattern: 'echo', slow: true }],
      [
        'error',
        {
          transport: 'tcp',
          pattern: 'fail',
          slow: true,
          requestBody: { id: 7, password: '[Redacted]', photo: '[Binary]' },
        },
      ],
    ]);
  });

  it('leaves out the closing entry of a skipped pattern, unless it fails', async () => {
    const { client, logs } = await startStandalone({ requests: { skip: ['echo', 'fail'] } });
    await firstValueFrom(client.send('echo', 1));
    await expect(firstValueFrom(client.send('fail', 1))).rejects.toBeDefined();
    await logs.waitFor({ category: 'Rpc' });
    expect(logs.findAll({ category: 'Rpc' })).toMatchObject([{ message: 'fail' }]);
  });
});

describe("a hybrid app that does not inherit the app's config", () => {
  messageCases('tcp', async () => {
    const { AppModule, logs } = rootModule({ controllers: [messageController('')] });
    const app = closing(await NestFactory.create(AppModule, QUIET));
    const service = app.connectMicroservice(TCP);
    await app.startAllMicroservices();
    await app.init();
    return { app, logs, client: clientOf(service), prefix: '' };
  });

  it("takes an error that the class's interceptor recovers from for none", async () => {
    @Controller()
    @UseInterceptors({
      intercept: (_, next) => next.handle().pipe(catchError(() => of('fallback'))),
    })
    class Forgiving extends messageController('') {}
    const { AppModule, logs } = rootModule({ controllers: [Forgiving] });
    const app = closing(await NestFactory.create(AppModule, QUIET));
    const service = app.connectMicroservice(TCP);
    await app.startAllMicroservices();
    await app.init();
    expect(await firstValueFrom(clientOf(service).send('fail', 1))).toBe('fallback');
    const { level, error } = await logs.waitFor({ category: 'Rpc' });
    expect([level, error]).toEqual(['info', undefined]);
  });
});

describe('propagateClient', () => {
  it('reaches a handler on a release of Nest that has no packet metadata', async () => {
    const { app, client, logs } = await startStandalone();
    without(TcpContext.prototype, 'getMetadata');
    propagateClient(Object.assign(client, { setOnDispatchHook: undefined }));
    const send = (n: number) =>
      app
        .get(Tracer)
        .trace('Send', () => firstValueFrom(client.send('echo', n)), { properties: { n } });
    await Promise.all([1, 2, 3].map(send));
    for (const n of [1, 2, 3]) {
      const [handled, sent] = logs.findAll({ properties: { n } });
      expect([handled?.message, handled?.activityId]).toEqual(['echo', sent?.activityId]);
    }
  });

  it('says what is wrong with a client that cannot carry headers', () => {
    expect(() => propagateClient({})).toThrow('setOnDispatchHook');
  });
});
