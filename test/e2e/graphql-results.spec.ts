import { describe, expect, it, jest } from '@jest/globals';
import { ApolloDriver } from '@nestjs/apollo';
import { GraphQLModule, Query, ResolveField, Resolver } from '@nestjs/graphql';
import { Log, LogWriter } from '../../lib/index.js';
import { type Platform, REPORTED, serve } from './support/apps.js';

// It serves GraphiQL, which is off. Before Node 24, jest cannot load one of its dependencies.
jest.mock('@fastify/static', () => ({}));
const { MercuriusDriver } = await import('@nestjs/mercurius');

@Resolver('Order')
class Orders {
  constructor(private readonly log: Log) {}

  @Query('orders')
  orders() {
    return [{ id: 1 }, { id: 2 }];
  }

  @ResolveField('total')
  total() {
    this.log.info('adding up');
    throw new Error('no price');
  }
}

const typeDefs = 'type Order { id: Int, total: Int } type Query { orders(page: Int): [Order] }';

async function start(platform: Platform, options: object) {
  const imports = [
    GraphQLModule.forRoot({ typeDefs, stopOnTerminationSignals: false, ...options } as never),
  ];
  const served = await serve(platform, { imports, providers: [Orders] }, { options: REPORTED });
  const ask = (body: object) =>
    served.call('/graphql', {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(body),
    });
  return { ...served, ask };
}

describe.each<[string, Platform, object]>([
  ['Apollo', 'express', { driver: ApolloDriver }],
  [
    'Apollo, with enhancers on fields',
    'express',
    { driver: ApolloDriver, fieldResolverEnhancers: ['interceptors', 'filters'] },
  ],
  ['Mercurius', 'fastify', { driver: MercuriusDriver }],
])("a GraphQL request's closing entry on %s", (_, platform, options) => {
  it("has the operation's name, whether the request or the query gives it", async () => {
    const { ask, boot } = await start(platform, options);
    const query = 'query Mine { orders { id } }';
    expect((await ask({ query })).last).toMatchObject({
      level: 'info',
      properties: { operationName: 'Mine' },
    });
    const { last } = await ask({
      query: `${query} query Yours { orders { id } }`,
      operationName: 'Yours',
    });
    expect(last.properties?.operationName).toBe('Yours');
    expect(boot.filter((entry) => entry.level === 'error')).toEqual([]);
  });

  it('has the bodies of a failure, though its status is 200', async () => {
    const { app, ask } = await start(platform, options);
    app.get(LogWriter).configure((edited) => void (edited.requests = { bodies: 'failures' }));
    const fine = await ask({ query: '{ orders { id } }' });
    expect(fine.last.properties).not.toHaveProperty('requestBody');
    const query = '{ orders { total } }';
    const { last, text } = await ask({ query, variables: { password: 'hunter2' } });
    expect(last.properties).toMatchObject({
      status: 200,
      requestBody: { query, variables: { password: '[Redacted]' } },
      responseBody: { data: JSON.parse(text).data },
    });
  });

  it("has a field resolver's error, and the number of errors", async () => {
    const { ask } = await start(platform, options);
    const { last, entries } = await ask({ query: '{ orders { total } }' });
    expect(entries.filter((entry) => entry.message === 'adding up')).toHaveLength(2);
    expect(last).toMatchObject({
      level: 'error',
      error: { message: 'no price' },
      properties: { status: 200, errorCount: 2 },
    });
  });

  it.each([
    ['{ orders { price } }', {}, /Cannot query field .* on type/],
    ['{ orders {', {}, /Syntax Error/],
    ['query ($page: Int) { orders(page: $page) { id } }', { page: 'x' }, /got invalid value/],
  ])('has the reason why %s is refused', async (query, variables, reason) => {
    const { ask } = await start(platform, options);
    expect((await ask({ query, variables })).entries).toMatchObject([
      {
        level: 'warn',
        error: { message: expect.stringMatching(reason) },
        properties: { status: 400 },
      },
    ]);
  });
});

describe("a GraphQL request's closing entry on Apollo", () => {
  it('has the reason why a request with no query is refused', async () => {
    const { ask } = await start('express', { driver: ApolloDriver });
    expect((await ask({})).last).toMatchObject({
      level: 'warn',
      error: { message: expect.stringMatching(/POST body/) },
    });
  });

  it('takes a persisted query that is not known yet for no error', async () => {
    const { ask } = await start('express', { driver: ApolloDriver });
    const { last, text } = await ask({
      extensions: { persistedQuery: { version: 1, sha256Hash: 'a'.repeat(64) } },
    });
    expect(text).toContain('PERSISTED_QUERY_NOT_FOUND');
    expect([last.level, last.error]).toEqual(['info', undefined]);
  });
});
