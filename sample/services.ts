import { type INestApplication, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { type LogEntry, LoggingModule, type LoggingOptions } from 'nestjs-logwright';
import { LogCollectorModule } from 'nestjs-logwright/collector';
import { httpCalls, pgQueries } from 'nestjs-logwright/instruments';
import { LogViewerModule } from 'nestjs-logwright/viewer';
import { randomUUID } from 'node:crypto';
import pg from 'pg';
import { ShopModule } from './shop/shop.module.js';
import { WarehouseClient } from './shop/warehouse.client.js';
import { WarehouseModule } from './warehouse/warehouse.module.js';

/** The two running services. */
export interface Services {
  readonly shop: INestApplication;
  readonly warehouse: INestApplication;
  readonly url: string;
  close(): Promise<void>;
}

const isShops = (entry: LogEntry): boolean => entry.service === 'shop';

/**
 * Starts the shop on Express and the warehouse on Fastify. The warehouse also sends its entries to
 * the shop's collector, so the shop's files and its viewer show an order in both services.
 */
export async function startServices(
  port: number,
  changes: { shop?: LoggingOptions; warehouse?: LoggingOptions } = {},
): Promise<Services> {
  const token = randomUUID();

  @Module({
    imports: [
      LoggingModule.forRoot({
        service: 'shop',
        levels: { InstanceLoader: 'warn', 'Route*': 'warn', NestFactory: 'warn' },
        userId: true,
        holdUntilError: true,
        instruments: [httpCalls(), pgQueries(pg, { slow: '200ms' })],
        requests: { bodies: 'failures', slow: '1s' },
        listeners: {
          // The warehouse prints its own entries to the same terminal.
          console: { type: 'console', format: 'pretty', filters: [isShops] },
          file: { type: 'file', path: 'logs/shop.log', roll: { size: '10MB', keep: 3 } },
          audit: { type: 'file', path: 'logs/audit.log', roll: { every: 'day', keep: 30 } },
        },
        sources: { Audit: ['audit'] },
        specialSources: { all: ['console', 'file'] },
        ...changes.shop,
      }),
      LogCollectorModule.forRoot({ path: 'collect', token, remember: 5000 }),
      LogViewerModule.forRoot({ loopbackOnly: true, control: true }),
      ShopModule,
    ],
  })
  class ShopApp {}

  const shop = await NestFactory.create(ShopApp, { bufferLogs: true });
  await shop.listen(port, '127.0.0.1');
  const url = await shop.getUrl();

  @Module({
    imports: [
      LoggingModule.forRoot({
        service: 'warehouse',
        levels: { InstanceLoader: 'warn', 'Route*': 'warn', NestFactory: 'warn' },
        ...changes.warehouse,
        listeners: {
          console: { type: 'console', format: 'pretty' },
          shop: {
            type: 'http',
            url: `${url}/collect`,
            headers: { authorization: `Bearer ${token}` },
          },
          ...changes.warehouse?.listeners,
        },
      }),
      WarehouseModule,
    ],
  })
  class WarehouseApp {}

  const warehouse = await NestFactory.create(WarehouseApp, new FastifyAdapter(), {
    bufferLogs: true,
  });
  await warehouse.listen(0, '127.0.0.1');
  shop.get(WarehouseClient).url = await warehouse.getUrl();

  return {
    shop,
    warehouse,
    url,
    async close() {
      // The warehouse goes first, as its last entries need the shop's collector.
      await warehouse.close();
      await shop.close();
    },
  };
}
