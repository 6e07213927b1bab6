import compress from '@fastify/compress';
import multipart from '@fastify/multipart';
import { Body, ClassSerializerInterceptor, Controller, Get, Module, Post } from '@nestjs/common';
import { NestFactory, Reflector } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import * as transformerPackage from 'class-transformer';
import compression from 'compression';
import assert from 'node:assert/strict';
import { EventEmitter, once } from 'node:events';
import { test } from 'node:test';
import { LoggingModule } from '../../dist/index.js';
import { decorate } from './support/decorate.js';

class User {
  name = 'Ann';
  salary = 9;
  about = 'words '.repeat(300);
}
transformerPackage.Exclude()(User.prototype, 'salary');

class Users {
  user() {
    return new User();
  }
  upload() {}
}
decorate(Users, 'user', [Get('user')]);
decorate(Users, 'upload', [Post('upload')], [Body()]);
Controller()(Users);

/** Starts an app, and returns a function that gives a request's response and closing entry. */
async function start(context, Adapter, prepare) {
  const events = new EventEmitter();
  const listener = { write: (entry) => events.emit(entry.categories[0], entry) };
  const logging = LoggingModule.forRoot({
    requests: { bodies: 'always' },
    listeners: { listener: { use: listener } },
  });
  class AppModule {}
  Module({ imports: [logging], controllers: [Users] })(AppModule);
  const app = await NestFactory.create(AppModule, new Adapter(), { logger: false });
  context.after(() => app.close());
  app.useGlobalInterceptors(
    new ClassSerializerInterceptor(new Reflector(), { transformerPackage }),
  );
  await prepare(app);
  await app.listen(0, '127.0.0.1');
  return async (path, init) => {
    const closed = once(events, 'Http');
    const response = await fetch((await app.getUrl()) + path, init);
    const text = await response.text();
    return { response, text, properties: (await closed)[0].properties };
  };
}

for (const [name, Adapter, prepare] of [
  ['compression', ExpressAdapter, (app) => void app.use(compression())],
  ['@fastify/compress', FastifyAdapter, (app) => app.register(compress)],
]) {
  test(`behind ${name}, the logged response is the serialised one that the client got`, async (t) => {
    const call = await start(t, Adapter, prepare);
    const { response, text, properties } = await call('/user', {
      headers: { 'accept-encoding': 'gzip' },
    });
    assert.equal(response.headers.get('content-encoding'), 'gzip');
    assert.deepEqual(Object.keys(JSON.parse(text)), ['name', 'about']);
    assert.deepEqual(properties.responseBody, JSON.parse(text));
  });
}

async function asText(part) {
  part.value = (await part.toBuffer()).toString();
}

for (const [name, options] of Object.entries({
  parts: { attachFieldsToBody: true },
  'keys and values': { attachFieldsToBody: 'keyValues' },
  'keys and values, with files as text': { attachFieldsToBody: 'keyValues', onFile: asText },
})) {
  test(`a multipart body attached as ${name} is logged without its file`, async (t) => {
    const call = await start(t, FastifyAdapter, (app) =>
      app.getHttpAdapter().getInstance().register(multipart, options),
    );
    const body = new FormData();
    body.append('photo', new Blob(['pixels']), 'a.txt');
    body.append('tag', 'a');
    body.append('tag', 'b');
    body.append('password', 'hunter2');
    const { properties } = await call('/upload', { method: 'POST', body });
    assert.deepEqual(properties.requestBody, { tag: ['a', 'b'], password: '[Redacted]' });
  });
}
