import { describe, expect, it } from '@jest/globals';
import { ApolloDriver } from '@nestjs/apollo';
import { Controller, Get, Logger, UseGuards } from '@nestjs/common';
import { ModulesContainer, NestFactory } from '@nestjs/core';
import { EventEmitterModule } from '@nestjs/event-emitter';
import { GraphQLModule } from '@nestjs/graphql';
import { ClientProxyFactory, Server, ServerGrpc, Transport } from '@nestjs/microservices';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { WsAdapter } from '@nestjs/platform-ws';
import { ScheduleModule } from '@nestjs/schedule';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { once } from 'node:events';
import type { AddressInfo, Server as Listener } from 'node:net';
import { firstValueFrom } from 'rxjs';
import { WebSocket } from 'ws';
import type { LogEntry } from '../../lib/core/entry/entry.js';
import { Log, LogCategory } from '../../lib/index.js';
import { METADATA_KEYS } from '../../lib/nest/internals/metadata-keys.js';
import { ApolloPlugin } from '../../lib/nest/internals/transports/apollo-plugin.js';
import {
  closing,
  PLATFORMS,
  QUIET,
  REPORTED,
  rootModule,
  serve,
  standalone,
  without,
} from './support/apps.js';
import { startGrpc } from './support/grpc.js';
import { messageController } from './support/message-cases.js';

@Controller()
class Routes {
  constructor(private readonly log: Log) {}

  @Get('orders')
  @LogCategory('Orders')
  orders() {
    this.log.info('listed');
  }

  @Get('broken')
  broken() {
    throw new Error('no stock');
  }

  @Get('refused')
  @LogCategory('Audit')
  @UseGuards({ canActivate: () => false })
  refused() {}
}

const metadata = { controllers: [Routes] };
const setup = { options: REPORTED };
const reportsIn = (entries: readonly LogEntry[]) =>
  entries.filter((entry) => entry.categories[0] === 'Logwright').map((entry) => entry.message);
const naming = (name: string) => expect.stringContaining(`Update ${name} `);

describe('with every hook in place', () => {
  it('a boot reports nothing', async () => {
    const imports = [ScheduleModule.forRoot(), EventEmitterModule.forRoot()];
    expect(reportsIn((await serve('express', { ...metadata, imports }, setup)).boot)).toEqual([]);
    expect(reportsIn((await startGrpc(REPORTED)).boot)).toEqual([]);
  });
});

describe.each(PLATFORMS)('without the request hook of %s', (platform) => {
  const { prototype } = platform === 'express' ? ExpressAdapter : FastifyAdapter;

  it.each([undefined, () => undefined])(
    'requests are logged as ever (the setter is %p)',
    async (setter) => {
      without(prototype, 'setOnRequestHook', setter);
      const { call, boot } = await serve(platform, metadata, setup);
      expect((await call('/orders')).entries.map((entry) => entry.message)).toEqual([
        'listed',
        'GET /orders 200',
      ]);
      expect((await call('/missing')).last.message).toBe('GET /missing 404');
      expect(reportsIn(boot)).toEqual([]);
    },
  );

  it('an adapter of an unknown type is reported, and the interceptor starts its activities', async () => {
    without(prototype, 'setOnRequestHook');
    without(prototype, 'getType', () => 'hyper');
    const { call, boot } = await serve(platform, metadata, setup);
    expect(reportsIn(boot)).toEqual([
      expect.stringContaining('the hyper adapter has no request hook'),
    ]);
    expect((await call('/orders')).entries).toMatchObject([
      { message: 'listed', categories: ['Routes', 'Orders'] },
      { message: 'GET /orders 200' },
    ]);
    expect((await call('/broken')).entries).toMatchObject([{ error: { message: 'no stock' } }]);
  });
});

describe("without a microservice's processing hooks", () => {
  const TCP = { transport: Transport.TCP, options: { host: '127.0.0.1', port: 0 } } as const;

  async function hybrid() {
    const { AppModule, logs } = rootModule({ controllers: [messageController('')] }, REPORTED);
    const app = closing(await NestFactory.create(AppModule, QUIET));
    const service = app.connectMicroservice(TCP);
    await app.startAllMicroservices();
    await app.init();
    const { port } = service.unwrap<Listener>().address() as AddressInfo;
    const client = closing(
      ClientProxyFactory.create({ ...TCP, options: { ...TCP.options, port } }),
    );
    return { logs, client };
  }

  it.each([
    ['the server has none', () => without(Server.prototype, 'setOnProcessingStartHook')],
    [
      'the server is not announced',
      () => without(ModulesContainer.prototype, 'addRpcTarget', () => undefined),
    ],
  ])('the interceptor starts activities, and the package is named, if %s', async (_, takeAway) => {
    takeAway();
    const { logs, client } = await hybrid();
    await firstValueFrom(client.send('echo', 1));
    await expect(firstValueFrom(client.send('fail', 1))).rejects.toBeDefined();
    const [echo, fail] = logs.findAll({ category: 'Rpc' });
    expect(logs.findAll({ activityId: echo?.activityId, category: 'Messages' })).toHaveLength(1);
    expect(logs.findAll({ error: { message: 'no such order' } })).toEqual([fail]);
    expect(reportsIn(logs.entries)).toEqual([naming('@nestjs/microservices')]);
  });

  it('core is named if it has no list of servers', async () => {
    without(ModulesContainer.prototype, 'getRpcTargetRegistry');
    const { call, boot } = await serve('express', metadata, setup);
    expect(reportsIn(boot)).toEqual([naming('@nestjs/core')]);
    expect((await call('/orders')).entries).toHaveLength(2);
  });

  it('a gRPC server that makes its methods another way is reported', async () => {
    const { AppModule, logs } = rootModule({}, REPORTED);
    without(ServerGrpc.prototype, 'createServiceMethod');
    const app = closing(await NestFactory.create(AppModule, QUIET));
    app.connectMicroservice({ transport: Transport.GRPC, options: { package: 'shop' } });
    expect(reportsIn(logs.entries)).toEqual([expect.stringContaining('no createServiceMethod')]);
  });

  it('a metadata key that finds no handler is reported', async () => {
    without(METADATA_KEYS, 'messageHandler', 'renamed');
    expect(reportsIn((await hybrid()).logs.entries)).toEqual([naming('@nestjs/microservices')]);
  });
});

describe('with a metadata key that Nest no longer uses', () => {
  it.each([
    ['controller', '@nestjs/common'],
    ['interceptors', '@nestjs/common'],
    ['routeArguments', '@nestjs/common'],
    ['injectedProperties', '@nestjs/common'],
    ['scheduled', '@nestjs/schedule'],
    ['eventListener', '@nestjs/event-emitter'],
  ])('the boot names the package of the %s key', async (key, name) => {
    without(METADATA_KEYS, key, 'renamed');
    const imports = [ScheduleModule.forRoot(), EventEmitterModule.forRoot()];
    expect(reportsIn((await standalone({ imports }, REPORTED)).boot)).toEqual([naming(name)]);
  });

  it("the interceptor alone gives a handler's error, but not the categories of a refusal", async () => {
    without(METADATA_KEYS, 'filters', 'renamed');
    const { call } = await serve('express', metadata, setup);
    expect((await call('/broken')).entries).toMatchObject([{ error: { message: 'no stock' } }]);
    expect((await call('/refused')).last.categories).toEqual(['Http']);
  });

  it('a gateway is reported when its first client connects', async () => {
    @WebSocketGateway()
    class Chat {
      @SubscribeMessage('say')
      say() {}
    }
    without(METADATA_KEYS, 'gateway', 'renamed');
    const prepare = (app: any) => app.useWebSocketAdapter(new WsAdapter(app));
    const { url, logs } = await serve('express', { providers: [Chat] }, { ...setup, prepare });
    const socket = closing(new WebSocket(url.replace('http', 'ws')));
    await once(socket, 'open');
    socket.send(JSON.stringify({ event: 'say' }));
    await logs.waitFor('say');
    expect(reportsIn(logs.entries)).toEqual([naming('@nestjs/websockets')]);
  });

  it('an Apollo driver that misses our plugin is reported', async () => {
    Reflect.deleteMetadata(METADATA_KEYS.apolloPlugin, ApolloPlugin);
    closing({
      close: () => Reflect.defineMetadata(METADATA_KEYS.apolloPlugin, true, ApolloPlugin),
    });
    const options = {
      driver: ApolloDriver,
      typeDefs: 'type Query { a: Int }',
      stopOnTerminationSignals: false,
    };
    const { boot } = await serve('express', { imports: [GraphQLModule.forRoot(options)] }, setup);
    expect(reportsIn(boot)).toEqual([naming('@nestjs/apollo')]);
  });
});

describe("without the static field of Nest's Logger", () => {
  it('the boot says how to connect it by hand', async () => {
    const field = Object.getOwnPropertyDescriptor(Logger, 'staticInstanceRef')!;
    closing({ close: () => Object.defineProperty(Logger, 'staticInstanceRef', field) });
    Reflect.deleteProperty(Logger, 'staticInstanceRef');
    const { boot } = await standalone({}, REPORTED);
    expect(reportsIn(boot)).toEqual([expect.stringContaining('app.useLogger(app.get(LogWriter))')]);
  });
});
