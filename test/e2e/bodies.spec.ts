import { describe, expect, it } from '@jest/globals';
import {
  type ArgumentsHost,
  Body,
  Catch,
  Controller,
  Get,
  Header,
  HttpCode,
  type INestApplication,
  Post,
  Req,
  Res,
  Sse,
  StreamableFile,
  UseFilters,
  UseGuards,
  UseInterceptors,
} from '@nestjs/common';
import { ExpressAdapter, FileInterceptor } from '@nestjs/platform-express';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { type IncomingMessage, request, type ServerResponse } from 'node:http';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { map, of } from 'rxjs';
import { Log, type LoggingModuleOptions, LogWriter, Trace } from '../../lib/index.js';
import { LogCollectorModule } from '../../lib/collector/index.js';
import { tempFolder } from '../support/temp.js';
import { CALLER, type Platform, PLATFORMS, REPORTED, serve } from './support/apps.js';

interface Reply extends ServerResponse {
  raw?: ServerResponse;
  status(code: number): Reply;
  send(body: unknown): void;
}

const MASK = '[Redacted]';
const SECRET = 'hunter2-plain';
const TOO_LONG = '[Truncated] over requests.bodySize';

@Catch()
class Teapot {
  catch(_: unknown, host: ArgumentsHost) {
    host.switchToHttp().getResponse<Reply>().status(418).send({ brew: 'tea', token: SECRET });
  }
}

@Controller()
class Shop {
  constructor(private readonly log: Log) {}

  @Post('echo')
  echo(@Body() body: unknown) {
    return body;
  }

  @Post('change')
  @Trace()
  change(@Body() body: Record<string, unknown>) {
    body.added = true;
    delete body.item;
    throw new Error('out of stock');
  }

  @Post('guarded')
  @UseGuards({ canActivate: () => false })
  guarded() {}

  @Post('filtered')
  @UseFilters(Teapot)
  filtered() {
    throw new Error('no coffee');
  }

  @Get('user')
  @UseInterceptors({
    intercept: (_, next) => next.handle().pipe(map((user) => ({ ...user, salary: undefined }))),
  })
  user() {
    return { name: 'Ann', salary: 9, home: { street: 'Elm', toJSON: () => 'private' } };
  }

  @Get('own')
  own(@Res() reply: Reply) {
    reply.status(202).send({ password: SECRET });
  }

  @Get('as-text')
  asText() {
    return JSON.stringify({ secret: { pin: 1234 }, n: 1 });
  }

  @Get('raw')
  raw(@Res() reply: Reply) {
    (reply.raw ?? reply).writeHead(200, { 'Content-Type': 'text/plain' }).end('plain words');
  }

  @Get('pieces')
  pieces(@Res() reply: Reply) {
    (reply.raw ?? reply).write('password=');
    (reply.raw ?? reply).end(SECRET);
  }

  @Get('buffer')
  buffer(@Res() reply: Reply) {
    reply.send(Buffer.from('{"a":1}'));
  }

  @Get('file')
  file() {
    return new StreamableFile(Readable.from(['{"a":1}']), { type: 'application/json' });
  }

  @Get('download')
  @Header('content-disposition', 'attachment; filename="a.json"')
  download() {
    return { a: 1 };
  }

  @Get('csv')
  @Header('content-type', 'text/csv')
  csv() {
    return 'a,b';
  }

  @Get('empty')
  @HttpCode(204)
  empty() {
    return { a: 1 };
  }

  @Sse('events')
  events() {
    return of({ data: { a: 1 } });
  }

  @Post('wait')
  wait() {
    this.log.info('waiting');
    return new Promise(() => undefined);
  }

  @Post('stream')
  async stream(@Req() message: IncomingMessage) {
    return { length: (await text(message)).length };
  }
}

@Controller()
class Uploads {
  @Post('upload')
  @UseInterceptors(FileInterceptor('photo'))
  upload() {}
}

const ALWAYS = { requests: { bodies: 'always' } } as const;

function start(
  platform: Platform,
  options: LoggingModuleOptions = ALWAYS,
  prepare?: (app: INestApplication) => unknown,
) {
  const controllers = platform === 'express' ? [Shop, Uploads] : [Shop];
  return serve(platform, { controllers }, { options: { ...REPORTED, ...options }, prepare });
}

const post = (body: BodyInit, type = 'application/json', headers = {}) => ({
  method: 'POST',
  headers: { 'content-type': type, ...headers },
  body,
});
const json = (value: unknown) => post(JSON.stringify(value));

describe.each(PLATFORMS)('requests.bodies on %s', (platform) => {
  it('logs both bodies, masked by key', async () => {
    const { call } = await start(platform);
    const { last } = await call('/echo', json({ item: 'té', card: { cvv: 123 } }));
    const body = { item: 'té', card: { cvv: MASK } };
    expect(last.properties).toEqual({
      method: 'POST',
      url: '/echo',
      route: '/echo',
      status: 201,
      requestBody: body,
      responseBody: body,
    });
  });

  it.each([
    ['/change', 500, { message: 'Internal server error' }],
    ['/guarded', 403, { message: 'Forbidden resource' }],
    ['/filtered', 418, { brew: 'tea', token: MASK }],
    ['/nowhere', 404, { message: 'Cannot POST /nowhere' }],
  ])('logs what was sent and answered when %s fails', async (path, status, responseBody) => {
    const { call } = await start(platform, { requests: { bodies: 'failures' } });
    const { last } = await call(path, json({ item: 'tea' }));
    expect(last.properties).toMatchObject({ status, responseBody });
    expect(last.properties?.requestBody).toEqual({ item: 'tea' });
  });

  it('follows the option as it changes, and logs no body of a success for failures', async () => {
    const { app, call } = await start(platform, {});
    const logged = [];
    for (const bodies of [undefined, 'always', 'failures', false] as const) {
      app.get(LogWriter).configure((options) => void (options.requests = { bodies }));
      for (const path of ['/echo', '/guarded']) {
        const { properties = {} } = (await call(path, json({ a: 1 }))).last;
        if ('requestBody' in properties || 'responseBody' in properties)
          logged.push([bodies, path]);
      }
    }
    expect(logged).toEqual([
      ['always', '/echo'],
      ['always', '/guarded'],
      ['failures', '/guarded'],
    ]);
  });

  it.each([
    ['/user', { name: 'Ann', home: 'private' }],
    ['/own', { password: MASK }],
    ['/as-text', { secret: MASK, n: 1 }],
    ['/raw', 'plain words'],
  ])('logs what the client of %s got', async (path, responseBody) => {
    const { call } = await start(platform);
    const { last } = await call(path);
    expect(last.properties?.responseBody).toEqual(responseBody);
    expect(last.properties).not.toHaveProperty('requestBody');
  });

  it.each(['x-activity-id', false] as const)(
    'logs no file, stream or unsent body, with the response header %s',
    async (responseHeader) => {
      const { url, logs } = await start(platform, {
        requests: { bodies: 'always', responseHeader },
      });
      const paths = ['/pieces', '/buffer', '/file', '/download', '/csv', '/empty', '/events'];
      for (const path of [...paths, '/user']) {
        await (await fetch(url + path, { method: path === '/user' ? 'HEAD' : 'GET' })).text();
        const last = await logs.waitFor({ category: 'Http', properties: { url: path } });
        expect(Object.keys(last.properties!)).toEqual(['method', 'url', 'route', 'status']);
      }
    },
  );

  it('masks a form as it would the object', async () => {
    const { call } = await start(platform);
    const form = `user[pass%77ord]=${SECRET}&secret[pin]=1&tag=a&tag=b+c&__proto__[x]=1`;
    const { last } = await call('/guarded', post(form, 'application/x-www-form-urlencoded'));
    expect(JSON.stringify(last.properties?.requestBody)).toBe(
      `{"user":{"password":"${MASK}"},"secret":"${MASK}","tag":["a","b c"],"__proto__":{"x":"1"}}`,
    );
    expect({}).not.toHaveProperty('x');
  });

  it.each([
    [`{"a":1,"password":"${SECRET}",}`, { a: 1, password: MASK, '[Truncated]': 'not valid JSON' }],
    [`{"a":1,"password" "${SECRET}"}`, { a: 1, '[Truncated]': 'not valid JSON' }],
    [`{"password":${SECRET}}`, { password: MASK }],
    [`{"a":1,"password":'${SECRET}'}`, { a: 1, password: MASK }],
    [SECRET, '[Truncated] not valid JSON'],
  ])('logs the valid start of the bad JSON %s', async (body, requestBody) => {
    const { call } = await start(platform);
    const { last } = await call('/echo', post(body));
    expect(last.properties).toMatchObject({ status: 400, responseBody: { statusCode: 400 } });
    expect(last.properties?.requestBody).toEqual(requestBody);
    expect(JSON.stringify(last)).not.toContain('hunter');
  });

  it('keeps the start of a large body as an object, within the size', async () => {
    const { call } = await start(platform, { requests: { bodies: 'always', bodySize: 200 } });
    const rows = Array.from({ length: 2000 }, (_, id) => ({ id, token: SECRET }));
    const { last, text } = await call('/echo', json({ rows }));
    expect(JSON.parse(text)).toEqual({ rows });
    for (const body of [last.properties?.requestBody, last.properties?.responseBody]) {
      expect(body).toHaveProperty(['rows', 3], { id: 3, token: MASK });
      expect(JSON.stringify(body)).toContain('over requests.bodySize');
      expect(JSON.stringify(body).length).toBeLessThan(260);
    }
    expect(JSON.stringify(last)).not.toContain('hunter');
  });

  it('leaves room for the error and the status in a small entry', async () => {
    const { call } = await start(platform, { ...ALWAYS, limits: { entrySize: 4096 } });
    const { last } = await call('/change', json({ id: 7, note: 'x'.repeat(90_000) }));
    expect(last.error?.message).toBe('out of stock');
    expect(last.properties).toMatchObject({ status: 500, requestBody: { id: 7, note: TOO_LONG } });
  });

  it('logs the request of a client that leaves', async () => {
    const { url, logs } = await start(platform, { requests: { bodies: 'failures' } });
    const sent = request(`${url}/wait`, json(0)).on('error', () => undefined);
    sent.end('{"item":"tea"}');
    await logs.waitFor('waiting');
    sent.destroy();
    const { properties } = await logs.waitFor({ category: 'Http' });
    expect(properties).toMatchObject({ aborted: true, requestBody: { item: 'tea' } });
    expect(properties).not.toHaveProperty('responseBody');
  });

  it('puts neither bodies nor headers on a span', async () => {
    const onSpans: unknown[] = [];
    const spans: LoggingModuleOptions['spans'] = {
      active: () => undefined,
      start: () => ({
        context: { ...CALLER, flags: 1 },
        run: (work) => work(),
        end: (_, { properties }) => void onSpans.push(properties),
      }),
    };
    const requests = { bodies: 'always', headers: 'host', slow: 0 } as const;
    const { call } = await start(platform, { spans, requests });
    const { last } = await call('/echo', json({ a: 1 }));
    const { headers, requestBody, responseBody, ...others } = last.properties!;
    expect([headers, requestBody, responseBody]).not.toContain(undefined);
    expect(onSpans).toEqual([{ ...others, slow: true }]);
  });

  it("logs no body of the library's own endpoint", async () => {
    const imports = [LogCollectorModule.forRoot({ path: 'logs', token: 'a-token-of-some-length' })];
    const { url, call, logs } = await serve(
      platform,
      { imports },
      { options: { ...ALWAYS, ...REPORTED } },
    );
    expect((await fetch(`${url}/logs`, json({ message: 'hi' }))).status).toBe(401);
    const { last } = await call('/nowhere');
    expect(logs.findAll({ category: 'Http' })).toEqual([last]);
  });

  it('takes its options from the config file', async () => {
    const configFile = join(tempFolder(), 'logging.yaml');
    writeFileSync(
      configFile,
      'requests: { bodies: Always, bodySize: 1KB, headers: Accept, slow: 0s }',
    );
    const { call } = await start(platform, { configFile });
    expect((await call('/echo', json({ a: 1 }))).last.properties).toMatchObject({
      requestBody: { a: 1 },
      headers: { accept: '*/*' },
      slow: true,
    });
  });

  it('changes no header and no byte of a response', async () => {
    const answers = [];
    for (const requests of [{}, { bodies: 'always', slow: 0, headers: 'host' } as const]) {
      const { url } = await start(platform, { requests: { ...requests, responseHeader: false } });
      const all = [];
      for (const path of ['/user', '/own', '/raw', '/pieces', '/file', '/empty', '/nowhere']) {
        const [response] = await once(request(url + path).end(), 'response');
        const headers = response.rawHeaders.filter((each: string) => !each.endsWith(' GMT'));
        all.push([response.statusCode, headers, await text(response)]);
      }
      answers.push(all);
    }
    expect(answers[1]).toEqual(answers[0]);
  });
});

describe('requests.bodies with the parsers of Express', () => {
  it('logs the fields of a multipart body, and not its file', async () => {
    const { call } = await start('express');
    const body = new FormData();
    body.append('photo', new Blob(['pixels']), 'a.txt');
    body.append('title', 'Cat');
    body.append('password', SECRET);
    const { last } = await call('/upload', { method: 'POST', body });
    expect(last.properties?.requestBody).toEqual({ title: 'Cat', password: MASK });
  });

  it('logs a compressed request from its parsed body', async () => {
    const { call } = await start('express');
    const packed = gzipSync(JSON.stringify({ a: 1, password: SECRET }));
    const { last } = await call('/echo', post(packed, undefined, { 'content-encoding': 'gzip' }));
    expect(last.properties?.requestBody).toEqual({ a: 1, password: MASK });
  });

  it('logs no body that is read as a stream or as bytes', async () => {
    const { call } = await start('express', ALWAYS, (app) =>
      (app as never as { useBodyParser(kind: string, options: object): void }).useBodyParser(
        'raw',
        { type: 'application/xml' },
      ),
    );
    const streamed = await call('/stream', post('some words', 'text/plain'));
    expect(streamed.last.properties?.responseBody).toEqual({ length: 10 });
    const bytes = await call('/guarded', post('<a/>', 'application/xml'));
    for (const { last } of [streamed, bytes]) {
      expect(last.properties).not.toHaveProperty('requestBody');
    }
  });
});

describe('requests.bodies with an Express sub-app', () => {
  const startWithSubApp = () =>
    start('express', ALWAYS, (app) => {
      const sub = new ExpressAdapter().getInstance();
      const { send } = sub.response;
      sub.response.send = function (body: string) {
        return send.call(this, body === 'hi' ? 'wrapped:hi' : body);
      };
      sub.get('/text', (_: unknown, reply: Reply) => reply.send('hi'));
      sub.get('/page', (_: unknown, reply: Reply) =>
        reply.send(`<input name="password" value="${SECRET}">`),
      );
      sub.get('/away', (_: unknown, reply: { redirect(url: string): void }) =>
        reply.redirect(`/next?code=${SECRET}`),
      );
      app.use('/sub', sub);
    });

  it("still runs the sub-app's own send", async () => {
    const { call } = await startWithSubApp();
    expect((await call('/sub/text')).text).toBe('wrapped:hi');
  });

  it.each(['/sub/page', '/sub/away'])('logs no body of %s, which holds a token', async (path) => {
    const { call } = await startWithSubApp();
    const { text, last } = await call(path, { redirect: 'manual' });
    expect(text).toContain(SECRET);
    expect(last.properties).not.toHaveProperty('responseBody');
  });
});
