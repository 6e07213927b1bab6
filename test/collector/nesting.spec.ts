import { describe, expect, it } from '@jest/globals';
import { gzipSync } from 'node:zlib';
import { MAX_NESTING } from '../../lib/core/entry/nesting.js';
import { entryToEvent } from '../../lib/messaging/entry-event.js';
import { closing, PLATFORMS } from '../e2e/support/apps.js';
import { program, start } from '../support/child.js';
import { entryWith } from '../support/numbered-entries.js';
import { until } from '../support/until.js';
import { collectorApp, lines, postTo, TOKEN } from './collector-app.js';

const SIZE = 4 * 1024 * 1024;
const nest = (depth: number) => '['.repeat(depth) + ']'.repeat(depth);

const BINARY_EVENT = { 'ce-specversion': '1.0', 'ce-id': '1', 'ce-source': '/a', 'ce-type': 't' };
const FORMATS = [
  { 'content-type': 'application/x-ndjson' },
  { 'content-type': 'application/json' },
  { 'content-type': 'application/cloudevents+json' },
  { 'content-type': 'application/cloudevents-batch+json' },
  { 'content-type': 'application/json', ...BINARY_EVENT },
];

/** Its own parser takes every type and 50 MB, so a body that reached it would be parsed. */
const app = program(`
  import { Module } from '@nestjs/common';
  import { NestFactory } from '@nestjs/core';
  import { LogCollectorModule } from './lib/collector/index.js';
  import { LoggingModule } from './lib/index.js';

  const isExpress = process.argv[2] === 'express';
  class AppModule {}
  Module({
    imports: [
      LoggingModule.forRoot({ listeners: { none: { write() {} } }, specialSources: { errors: [] } }),
      LogCollectorModule.forRoot({ token: '${TOKEN}' }),
      (await import('./lib/viewer/index.js')).LogViewerModule.forRoot({ path: 'view', token: '${TOKEN}', control: true }),
    ],
  })(AppModule);
  const adapter = isExpress
    ? new (await import('@nestjs/platform-express')).ExpressAdapter()
    : new (await import('@nestjs/platform-fastify')).FastifyAdapter({ bodyLimit: 50e6 });
  const app = await NestFactory.create(AppModule, adapter, { logger: false });
  if (isExpress) app.useBodyParser('json', { type: '*/*', limit: 50e6 });
  await app.listen(0, '127.0.0.1');
  console.log(await app.getUrl());
`);

async function smallApp(platform: string) {
  const env = { ...process.env, NODE_OPTIONS: '--max-old-space-size=64' };
  const { child, output } = start(app, [platform], { env });
  closing({ close: () => child.kill('SIGKILL') });
  await until(() => output.stdout.endsWith('\n') || output.stderr);
  expect(output.stderr).toBe('');
  return output.stdout.trim();
}

describe.each(PLATFORMS)('within a heap of 64 MB, on %s', (platform) => {
  it('4 MB of nesting is refused in every format, plain and gzipped', async () => {
    const url = await smallApp(platform);
    const objects = `${'{"a":'.repeat(SIZE / 8)}1${'}'.repeat(SIZE / 8)}`;
    for (const text of ['['.repeat(SIZE), nest(SIZE / 2), objects]) {
      for (const format of FORMATS) {
        const plain = await postTo(`${url}/logs`, text, format);
        const gzip = { ...format, 'content-encoding': 'gzip' };
        expect((await postTo(`${url}/logs`, gzipSync(text), gzip)).body).toEqual(plain.body);
        expect(JSON.stringify(plain.body)).toMatch(/nests deeper than (the limit of )?256 levels/);
        expect(plain.body.accepted ?? 0).toBe(0);
      }
    }
    expect((await postTo(`${url}/logs`, lines(entryWith()))).body.accepted).toBe(1);
  });

  it('4 MB of shallower nests side by side is refused, and a full batch is taken', async () => {
    const url = await smallApp(platform);
    for (const item of [nest(200), '{}']) {
      const items = Array(Math.floor(SIZE / (item.length + 1)) - 1).fill(item);
      for (const format of FORMATS) {
        expect((await postTo(`${url}/logs`, `[${items.join()}]`, format)).status).toBe(413);
      }
    }
    expect((await postTo(`${url}/logs`, `${nest(200)}\n`.repeat(10_000))).status).toBe(413);
    const encoded = (data: string) => {
      const event = { specversion: '1.0', id: '1', source: '/a', type: 't' };
      const body = { ...event, datacontenttype: 'application/json', data_base64: btoa(data) };
      return postTo(`${url}/logs`, JSON.stringify(body), FORMATS[2]);
    };
    expect((await encoded(nest(SIZE / 4))).body.message).toContain('nests deeper');
    expect((await encoded(`[${Array(7000).fill(nest(200)).join()}]`)).status).toBe(413);
    const properties = { order: { lines: [{ sku: 'a' }, { sku: 'b' }] }, note: '[{'.repeat(80) };
    const batch = Array.from({ length: 10_000 }, () => entryWith({ properties }));
    expect((await postTo(`${url}/logs`, lines(...batch))).body.accepted).toBe(10_000);
  });

  it("the viewer's one route with a body refuses it too", async () => {
    const changes = `${await smallApp(platform)}/view/api/changes`;
    const json = { 'content-type': 'application/json' };
    const gzip = { ...json, 'content-encoding': 'gzip' };
    expect((await postTo(changes, nest(SIZE / 2), json)).status).toBe(413);
    expect((await postTo(changes, gzipSync(nest(SIZE / 4)), gzip)).status).toBe(413);
    expect((await postTo(changes, nest(2048), json)).status).toBe(400);
  });
});

describe('the collector', () => {
  /** The entry and its properties are the first two levels. */
  const entryOfDepth = (depth: number) =>
    entryWith({ message: String(depth), properties: { deep: JSON.parse(nest(depth - 2)) } });

  it('rejects only the line that is too deep', async () => {
    const { post, messages } = await collectorApp('fastify');
    const body = lines(entryOfDepth(MAX_NESTING + 1), entryOfDepth(MAX_NESTING));
    expect((await post(body)).body).toEqual({
      accepted: 1,
      rejected: [{ line: 1, reason: 'nests deeper than 256 levels' }],
    });
    expect(messages()).toEqual(['256']);
  });

  it.each([
    ['application/json', (depth: number) => [entryOfDepth(depth)]],
    ['application/cloudevents+json', (depth: number) => entryToEvent(entryOfDepth(depth))],
    ['application/cloudevents-batch+json', (depth: number) => [entryToEvent(entryOfDepth(depth))]],
  ])('allows an entry the same depth in %s', async (type, bodyOf) => {
    const { post } = await collectorApp('fastify');
    const send = (depth: number) => post(JSON.stringify(bodyOf(depth)), { 'content-type': type });
    expect((await send(MAX_NESTING)).body.accepted).toBe(1);
    expect((await send(MAX_NESTING + 1)).status).toBe(400);
  });
});
