import { Metadata } from '@grpc/grpc-js';
import { describe, expect, it } from '@jest/globals';
import type { ClientGrpcProxy } from '@nestjs/microservices';
import { concat, concatMap, lastValueFrom, map, NEVER, type Observable, of, timer } from 'rxjs';
import { propagateClient, Tracer } from '../../lib/index.js';
import { expectCalled } from '../support/calls.js';
import { CALLER } from './support/apps.js';
import { type Count, startGrpc } from './support/grpc.js';

type Service = Record<string, (request: unknown, metadata?: Metadata) => Observable<Count>>;

/** Sends 1 and then `n`, or `n` alone to a method that takes no stream. */
function call(client: ClientGrpcProxy, method: string, n: number, ...metadata: Metadata[]) {
  const counts = of(1, n).pipe(concatMap((each) => timer(2).pipe(map(() => ({ n: each })))));
  const request = ['One', 'Many'].includes(method) ? { n } : counts;
  return lastValueFrom(client.getService<Service>('Stock')[method](request, ...metadata));
}

describe.each(['One', 'Many', 'Sum', 'Echo', 'RawSum', 'RawEcho'])('the gRPC call %s', (method) => {
  const pattern = `shop.Stock/${method}`;
  const got = Array(method === 'One' ? 1 : 2).fill('got');

  it('is one activity for each of several at once, closed last', async () => {
    const { client, logs } = await startGrpc();
    await Promise.all([7, 8, 9].map((n) => call(client, method, n)));
    for (const n of [7, 8, 9]) {
      const { activityId } = logs.find({ properties: { n } })!;
      const last = await logs.waitFor({ category: 'Rpc', activityId });
      const entries = logs.findAll({ activityId });
      expect(entries.map((entry) => entry.message)).toEqual([...got, pattern]);
      expect(entries.map((entry) => entry.categories[1])).toEqual(entries.map(() => 'Warehouse'));
      expect(last.level).toBe('info');
      expect(last.properties).toEqual({ transport: 'grpc', pattern, grpcStatus: 0 });
    }
  });

  it.each([
    [-1, 'error', 'no such shelf', 2],
    [-2, 'warn', 'sold out', 5],
  ])('that fails on %d says so once, at %s', async (n, level, message, grpcStatus) => {
    const { client, logs } = await startGrpc();
    await expect(call(client, method, n)).rejects.toMatchObject({ code: grpcStatus });
    const last = await logs.waitFor({ category: 'Rpc' });
    expect(last).toMatchObject({ level, error: { message }, properties: { grpcStatus } });
    expect(logs.entries.map((entry) => entry.message)).toEqual([...got, pattern]);
    expect(logs.findAll({ activityId: last.activityId })).toEqual(logs.entries);
  });

  it("continues the activity of a client that propagates, and keeps the call's own metadata", async () => {
    const { app, client, logs } = await startGrpc();
    propagateClient(client);
    const metadata = new Metadata();
    metadata.set('x-request-id', 'r-1');
    await app.get(Tracer).trace('Ask', () => call(client, method, 7, metadata));
    const last = await logs.waitFor({ category: 'Rpc', properties: { requestId: 'r-1' } });
    expectCalled(logs.find('Ask')!, last);
    expect(metadata.get('traceparent')).toEqual([]);

    metadata.set('traceparent', CALLER.traceparent);
    await app.get(Tracer).trace('Ask', () => call(client, method, 7, metadata));
    await logs.waitFor({ category: 'Rpc', activityId: CALLER.activityId });
  });
});

describe('a gRPC call with the requests options', () => {
  it.each([
    ['One', { requestBody: { n: 7 }, slow: true }],
    ['Many', { requestBody: { n: 7 } }],
    ['Sum', {}],
    ['RawEcho', {}],
  ])('to %s logs a single request, and is slow only without a stream', async (method, added) => {
    const { client, logs } = await startGrpc({
      requests: { bodies: 'always', headers: 'X-Tenant', slow: 0 },
    });
    const metadata = new Metadata();
    metadata.set('x-tenant', 'acme');
    await call(client, method, 7, metadata);
    expect((await logs.waitFor({ category: 'Rpc' })).properties).toEqual({
      transport: 'grpc',
      pattern: `shop.Stock/${method}`,
      grpcStatus: 0,
      headers: { 'x-tenant': 'acme' },
      ...added,
    });
  });
});

describe('a gRPC stream', () => {
  it.each(['Echo', 'RawEcho'])('closes as aborted when the client of %s leaves', async (method) => {
    const { client, logs } = await startGrpc();
    const replies = client.getService<Service>('Stock')[method](concat(of({ n: 0 }), NEVER));
    const subscription = replies.subscribe({ error: () => undefined });
    const { activityId } = await logs.waitFor('got');
    subscription.unsubscribe();
    expect(await logs.waitFor({ category: 'Rpc' })).toMatchObject({
      activityId,
      level: 'warn',
      properties: { aborted: true, grpcStatus: 1 },
    });
  });

  it('may be skipped by its method alone, or with its service', async () => {
    const { client, logs } = await startGrpc({ requests: { skip: ['One', 'shop.Stock/Many'] } });
    for (const method of ['One', 'Many', 'Sum']) await call(client, method, 7);
    await logs.waitFor('shop.Stock/Sum');
    expect(logs.findAll({ category: 'Rpc' })).toHaveLength(1);
  });
});
