import { afterEach, describe, expect, it } from '@jest/globals';
import { hasSubscribers } from 'node:diagnostics_channel';
import { once } from 'node:events';
import {
  Agent,
  ClientRequest,
  createServer,
  get,
  type IncomingMessage,
  request,
  type RequestListener,
  type RequestOptions,
  type Server,
} from 'node:http';
import * as https from 'node:https';
import type { AddressInfo, Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { createLogWriter } from '../../lib/config/create-log-writer.js';
import type { LoggingOptions } from '../../lib/config/options/logging-options.js';
import type { LogEntry } from '../../lib/core/entry/entry.js';
import { httpCalls, type HttpCallsOptions } from '../../lib/instruments/http/http-calls.js';
import { hostTest } from '../../lib/instruments/http/http-hosts.js';
import { propagateFetch } from '../../lib/tracing/propagate.js';
import { Tracer } from '../../lib/tracing/tracer.js';
import { selfSigned } from '../support/certificate.js';
import { program, run } from '../support/child.js';
import { until } from '../support/until.js';

const GIVEN = '00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01';
const cleanups: (() => unknown)[] = [];

afterEach(async () => {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
});

const answer: RequestListener = (incoming, response) => {
  const { pathname, searchParams } = new URL(incoming.url!, 'http://server');
  if (pathname === '/hang') return;
  if (pathname === '/reset') return void incoming.socket.destroy();
  if (pathname === '/endless') return void response.write('part');
  const location = searchParams.get('to');
  response.writeHead(Number(searchParams.get('status') ?? 200), location ? { location } : {});
  incoming.resume().on('end', () => response.end('ok'));
};

async function serve(server: Server = createServer(), path?: string) {
  const seen: IncomingMessage[] = [];
  server.on('request', (incoming) => seen.push(incoming)).on('request', answer);
  await once(path ? server.listen(path) : server.listen(0, '127.0.0.1'), 'listening');
  cleanups.push(() => server.close().closeAllConnections());
  const { port } = server.address() as AddressInfo;
  const host = `127.0.0.1:${port}`;
  const parents = () => seen.map(({ headers }) => headers.traceparent);
  return { server, seen, parents, port, host, url: `http://${host}` };
}

function record(options?: HttpCallsOptions, { listeners, ...more }: LoggingOptions = {}) {
  const entries: LogEntry[] = [];
  const writer = createLogWriter({
    level: 'debug',
    instruments: [httpCalls(options)],
    listeners: { all: { write: (entry: LogEntry) => void entries.push(entry) }, ...listeners },
    ...more,
  });
  cleanups.push(async () => {
    await writer.close();
    expect(entries.filter(({ categories }) => categories[0] === 'Logwright')).toEqual([]);
  });
  const tracer = new Tracer(writer);
  const stops = (category: string) =>
    entries.filter(({ kind, categories }) => kind === 'stop' && categories[0] === category);
  const calls = () => stops('HttpClient');
  /** Runs `work` in an activity that lasts until `count` calls have been logged. */
  const job = (work: () => unknown, count = 1) =>
    tracer.trace('Job', async () => {
      await work();
      await until(() => calls().length >= count);
      return calls() as [LogEntry, ...LogEntry[]];
    });
  return { writer, tracer, entries, stops, calls, job };
}

const headerOf = ({ activityId, spanId }: LogEntry) =>
  `00-${activityId!.replaceAll('-', '')}-${spanId}-03`;

const responseTo = async (outgoing: ClientRequest) =>
  ((await once(outgoing, 'response')) as [IncomingMessage])[0];

interface Init {
  headers?: Record<string, string>;
  signal?: AbortSignal;
}

/** Each resolves at the head of the response. */
const CLIENTS = {
  async fetch(url: string, init: Init = {}) {
    const response = await fetch(url, init);
    return { read: () => response.text(), cancel: () => response.body!.cancel() };
  },
  async 'node:http'(url: string, init: Init = {}) {
    const outgoing = get(url, init);
    const response = await responseTo(outgoing);
    return { read: () => text(response), cancel: async () => void outgoing.destroy() };
  },
};

describe.each(Object.entries(CLIENTS))('a call through %s', (_, open) => {
  const send = async (url: string, init?: Init) => (await open(url, init)).read();

  it('is a child scope, sends its own id, and is summed up in the closing entry', async () => {
    const { url, host, parents } = await serve();
    const { tracer, calls, stops } = record();
    expect(await tracer.trace('Job', () => send(`${url}/users/7?page=2`))).toBe('ok');
    const [closing] = stops('Job') as [LogEntry];
    expect(calls()).toMatchObject([
      {
        level: 'info',
        message: `GET ${host}/users/7 200`,
        activityId: closing.activityId,
        parentSpanId: closing.spanId,
      },
    ]);
    const [call] = calls() as [LogEntry];
    expect(call.properties).toEqual({ method: 'GET', url: `${url}/users/7?page=2`, status: 200 });
    expect(parents()).toEqual([headerOf(call)]);
    expect(closing.properties).toEqual({ calls: 1, callMs: call.durationMs });
  });

  it('belongs to its own activity on a reused socket', async () => {
    const { url, seen, parents } = await serve();
    const { tracer, calls, stops } = record();
    for (let turn = 0; turn < 6; turn++) await tracer.trace('Job', () => send(url));
    expect(new Set(seen.map(({ socket }) => socket)).size).toBeLessThan(6);
    expect(calls().map((each) => each.parentSpanId)).toEqual(stops('Job').map((e) => e.spanId));
    expect(parents()).toEqual(calls().map(headerOf));
  });

  it("passes on the activity's tracestate, unless the caller has set one", async () => {
    const { url, seen } = await serve();
    const { tracer } = record();
    const work = () => send(url).then(() => send(url, { headers: { TraceState: 'mine=2' } }));
    await tracer.trace('Job', work, { traceparent: GIVEN, tracestate: 'shop=1' });
    expect(seen.map(({ headers }) => headers.tracestate)).toEqual(['shop=1', 'mine=2']);
  });

  it('keeps a traceparent that the caller has set', async () => {
    const { url, parents } = await serve();
    const [call] = await record().job(() => send(url, { headers: { TraceParent: GIVEN } }));
    expect(parents()).toEqual([GIVEN]);
    expect(GIVEN).not.toContain(call.spanId);
  });

  it('has no header and the level debug outside an activity', async () => {
    const { url, parents } = await serve();
    const { calls } = record();
    await send(url);
    expect(parents()).toEqual([undefined]);
    expect(await until(() => calls()[0])).toMatchObject({ level: 'debug' });
  });

  it('sends the header only to the hosts of propagate', async () => {
    const [inside, outside] = [await serve(), await serve()];
    const { job } = record({ propagate: [inside.host] });
    const [first] = await job(() => send(inside.url).then(() => send(outside.url)), 2);
    expect([inside.parents(), outside.parents()]).toEqual([[headerOf(first)], [undefined]]);
  });

  it.each([
    [404, {}, 'info'],
    [503, {}, 'warn'],
    [200, { level: 'debug' }, 'debug'],
    [200, { slow: '0.001ms' }, 'warn'],
  ] as const)('with the status %d and %j is logged at %s', async (status, options, level) => {
    const { url } = await serve();
    const [call] = await record(options).job(() => send(`${url}/?status=${status}`));
    expect(call).toMatchObject({ level, properties: { status } });
    expect(call.properties!.slow).toBe('slow' in options || undefined);
  });

  it('fails when the connection is reset, and the caller gets the error', async () => {
    const { url, host } = await serve();
    const calls = await record().job(() => expect(send(`${url}/reset`)).rejects.toBeDefined());
    expect(calls).toMatchObject([{ level: 'warn', message: `GET ${host}/reset` }]);
    expect(calls[0].error!.message).toMatch(/other side closed|socket hang up/);
  });

  it('fails when it is aborted before the response', async () => {
    const { url, server } = await serve();
    const controller = new AbortController();
    server.on('request', () => controller.abort());
    const calls = await record().job(() =>
      expect(send(`${url}/hang`, { signal: controller.signal })).rejects.toMatchObject({
        name: 'AbortError',
      }),
    );
    expect(calls).toMatchObject([{ level: 'warn', error: { name: 'AbortError' } }]);
  });

  it('fails when the body is cut', async () => {
    const { url, seen } = await serve();
    const calls = await record().job(async () => {
      const { read } = await open(`${url}/endless`);
      seen[0]!.socket.destroy();
      await expect(read()).rejects.toBeDefined();
    });
    expect(calls).toMatchObject([{ level: 'warn', properties: { status: 200 }, error: {} }]);
  });

  it('does not fail when the caller cancels the body', async () => {
    const { url } = await serve();
    const calls = await record().job(async () => (await open(`${url}/endless`)).cancel());
    expect(calls).toMatchObject([{ level: 'info', properties: { status: 200, unfinished: true } }]);
  });

  it('ends when a short body has come, which can still be read later', async () => {
    const { url } = await serve();
    let read = async () => '';
    const [call] = await record().job(async () => ({ read } = await open(url)));
    expect(call.properties).toEqual({ method: 'GET', url: `${url}/`, status: 200 });
    expect(await read()).toBe('ok');
  });

  it('is logged before the closing entry if its body is still open', async () => {
    const { url } = await serve();
    const { tracer, entries } = record();
    const { cancel } = await tracer.trace('Job', () => open(`${url}/endless`));
    const [call, closing] = entries.filter(({ kind }) => kind === 'stop');
    expect(call).toMatchObject({ level: 'info', properties: { status: 200, unfinished: true } });
    expect(closing!.properties).toEqual({ calls: 1, callMs: call!.durationMs });
    await cancel();
  });

  it('shows no secret of the query', async () => {
    const { url } = await serve();
    const { job, entries } = record();
    const names = ['access_token', 'api_key', 'key', 'sig', 'X-Amz-Signature', 'client_secret'];
    await job(() => send(`${url}/?page=2&${names.map((name) => `${name}=hunter2`).join('&')}`));
    expect(JSON.stringify(entries)).toContain('page=2');
    expect(JSON.stringify(entries)).not.toContain('hunter2');
  });

  it("is not traced if it is a listener's, even at the level debug", async () => {
    const [app, hook, collector] = [await serve(), await serve(), await serve()];
    const sent: Promise<string>[] = [];
    const { job, writer, entries } = record(undefined, {
      listeners: {
        own: { write: () => void sent.push(send(hook.url)) },
        remote: { type: 'http', url: collector.url },
      },
    });
    await job(() => send(app.url));
    await Promise.all([...sent, writer.flush()]);
    expect(entries.map(({ categories }) => categories[0]).join()).toBe(
      'Job,HttpClient,HttpClient,Job',
    );
    expect(hook.parents()).toEqual(Array(4).fill(undefined));
    expect(new Set(collector.parents())).toEqual(new Set([undefined]));
  });

  it('is left alone once the writer has closed', async () => {
    const { url, parents } = await serve();
    const before = Object.getOwnPropertyDescriptors(ClientRequest.prototype);
    const { tracer, writer, calls } = record();
    await writer.close();
    await tracer.trace('Job', () => send(url));
    expect([parents(), calls()]).toEqual([[undefined], []]);
    expect(Object.getOwnPropertyDescriptors(ClientRequest.prototype)).toEqual(before);
    expect(hasSubscribers('undici:request:create')).toBe(false);
    expect(hasSubscribers('http.client.response.finish')).toBe(false);
  });
});

describe('fetch', () => {
  it.each([
    ['alone', fetch],
    ['through propagateFetch', propagateFetch()],
  ])('%s sends one header, and none after a redirect to another host', async (_, send) => {
    const [inside, outside] = [await serve(), await serve()];
    const { job } = record({ propagate: inside.host });
    const calls = await job(() => send(`${inside.url}/?status=302&to=${outside.url}`), 2);
    expect(calls).toMatchObject([
      { level: 'info', properties: { status: 302 } },
      { level: 'info', properties: { status: 200 }, parentSpanId: calls[0].parentSpanId },
    ]);
    expect([inside.parents(), outside.parents()]).toEqual([[headerOf(calls[0])], [undefined]]);
  });

  it("sends propagateFetch's header to a host that propagate leaves out", async () => {
    const { url, parents } = await serve();
    const [call] = await record({ propagate: false }).job(() => propagateFetch()(url));
    expect(parents()).toEqual([
      expect.stringMatching(`^${headerOf(call).slice(0, 36)}\\w{16}-03$`),
    ]);
  });

  it('fails at a timeout', async () => {
    const { url, server } = await serve();
    const controller = new AbortController();
    server.on('request', () => controller.abort(new DOMException('too late', 'TimeoutError')));
    const calls = await record().job(() => fetch(`${url}/hang`, controller).catch(() => {}));
    expect(calls).toMatchObject([{ level: 'warn', error: { name: 'TimeoutError' } }]);
  });
});

describe('node:http', () => {
  const send = async (options: RequestOptions) =>
    text(await responseTo(request({ host: '127.0.0.1', ...options }).end()));

  it('gives each call of a saturated agent to its own activity', async () => {
    const { port, seen } = await serve();
    const { tracer, calls, stops } = record();
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    await Promise.all(
      [0, 1, 2, 3].map((n) => tracer.trace('Job', () => send({ port, agent, path: `/${n}` }))),
    );
    expect(calls().map((each) => each.parentSpanId)).toEqual(stops('Job').map((e) => e.spanId));
    expect(seen.map(({ headers }) => headers.traceparent)).toEqual(calls().map(headerOf));
  });

  it('gives a call to the code that made it, not to the code that ends it', async () => {
    const { url, parents } = await serve();
    const { tracer, calls, stops } = record();
    const outgoing = tracer.trace('Maker', () => request(url));
    await tracer.trace('Writer', async () => text(await responseTo(outgoing.end())));
    expect(calls()).toMatchObject([{ parentSpanId: stops('Maker')[0]!.spanId }]);
    expect(parents()).toEqual(calls().map(headerOf));
  });

  it.each([
    ['a list', (host: string) => ['Host', host, 'X-One', '1']],
    [
      'a list of pairs',
      (host: string) => [
        ['Host', host],
        ['X-One', '1'],
      ],
    ],
    ['with Expect', () => ({ Expect: '100-continue', 'X-One': '1' })],
    ['with another Host', () => ({ Host: 'shop.example', 'X-One': '1' })],
  ])('adds the header when the headers are %s', async (_, headersFor) => {
    const { url, port, host, seen } = await serve();
    const headers = Object.freeze(headersFor(host)) as RequestOptions['headers'];
    const calls = await record().job(() => send({ port, headers, method: 'POST' }));
    expect(calls).toMatchObject([{ properties: { method: 'POST', url: `${url}/`, status: 200 } }]);
    expect(seen[0]!.headers).toMatchObject({ 'x-one': '1', traceparent: headerOf(calls[0]) });
  });

  it('keeps a traceparent in a list of headers', async () => {
    const { port, host, parents } = await serve();
    await record().job(() => send({ port, headers: ['Host', host, 'Traceparent', GIVEN] }));
    expect(parents()).toEqual([GIVEN]);
  });

  it('does not let a Host header choose who gets the trace', async () => {
    const { port, parents } = await serve();
    const { job } = record({ propagate: ['shop.example', '127.0.0.1:80'] });
    await job(() => send({ port, headers: { host: 'shop.example' } }));
    expect(parents()).toEqual([undefined]);
  });

  it('traces https, and shows no credentials', async () => {
    const pair = selfSigned();
    const { host, parents } = await serve(https.createServer(pair));
    const { job, entries } = record();
    const calls = await job(() => https.get(`https://ann:hunter2@${host}/a`, { ca: pair.cert }));
    expect(calls).toMatchObject([{ properties: { url: `https://${host}/a`, status: 200 } }]);
    expect(parents()).toEqual(calls.map(headerOf));
    expect(JSON.stringify(entries)).not.toMatch(/ann:|hunter2/);
  });

  it('traces a call over a Unix socket', async () => {
    const folder = process.platform === 'win32' ? '\\\\.\\pipe' : tmpdir();
    const socketPath = join(folder, `logwright-http-${process.pid}.sock`);
    const { parents } = await serve(createServer(), socketPath);
    const calls = await record().job(() => send({ socketPath, host: undefined, path: '/info' }));
    expect(calls).toMatchObject([
      { message: 'GET localhost/info 200', properties: { socketPath } },
    ]);
    expect(parents()).toEqual(calls.map(headerOf));
  });

  it('names the host behind a proxy, and asks propagate about that one', async () => {
    const { port, parents } = await serve();
    const calls = await record({ propagate: '*.example:80' }).job(async () => {
      await send({ port, path: 'http://ann:hunter2@shop.example/a?b=1' });
      await send({ port, path: 'http://other.test/' });
    }, 2);
    expect(calls[0].message).toBe('GET shop.example/a 200');
    expect(calls[0].properties!.url).toBe('http://shop.example/a?b=1');
    expect(parents()).toEqual([headerOf(calls[0]), undefined]);
  });

  it.each([
    ['upgrade', 101, { headers: { connection: 'upgrade', upgrade: 'echo' } }],
    ['connect', 200, { method: 'CONNECT', path: 'shop.example:443' }],
  ])('ends a call at %s, and leaves the socket to the caller', async (event, status, options) => {
    const { server, port, host } = await serve();
    let traceparent: unknown;
    server.on(event, ({ headers }: IncomingMessage, socket: Socket) => {
      traceparent = headers.traceparent;
      socket.write(`HTTP/1.1 ${status} OK\r\nConnection: upgrade\r\nUpgrade: echo\r\n\r\n`);
      socket.pipe(socket);
    });
    const calls = await record().job(async () => {
      const outgoing = request({ host: '127.0.0.1', port, ...options }).end();
      const [, socket] = (await once(outgoing, event)) as [unknown, Socket];
      expect(await text(socket.end('ping'))).toBe('ping');
    });
    const isTunnel = event === 'connect';
    const message = isTunnel ? 'CONNECT shop.example:443 200' : `GET ${host}/ 101`;
    expect(calls).toMatchObject([{ level: 'info', message }]);
    expect(traceparent).toBe(isTunnel ? undefined : headerOf(calls[0]));
  });

  it('logs a call that fails before anything is written', async () => {
    const { server, url } = await serve();
    server.on('connection', (socket) => socket.destroy());
    const calls = await record().job(() => once(request(url), 'error'));
    expect(calls).toMatchObject([{ level: 'warn', error: { message: 'socket hang up' } }]);
  });

  it('does not make a response flow', async () => {
    const { url } = await serve();
    let response: IncomingMessage | undefined;
    await record().job(async () => (response = await responseTo(get(url))));
    expect(response).toMatchObject({ readableFlowing: null, readableLength: 2 });
  });

  it('leaves an error event unhandled', async () => {
    const { url } = await serve();
    const path = program(`
      import { get } from 'node:http';
      import { createLogWriter } from './lib/config/create-log-writer.js';
      import { httpCalls } from './lib/instruments/http/http-calls.js';
      const write = (entry) => console.log(entry.level, entry.error.message);
      createLogWriter({ instruments: [httpCalls()], listeners: { out: { write } } });
      get('${url}/reset');
    `);
    const { code, stdout, stderr } = await run(path);
    expect([code, stdout]).toEqual([1, 'warn socket hang up\n']);
    expect(stderr).toContain("Unhandled 'error' event");
  });
});

describe('propagate', () => {
  it.each([
    ['api.example.com', 'API.example.com:8443', true],
    ['api.example.com', 'api.example.com.', true],
    ['api.example.com', 'api-example.com', false],
    ['api.example.com', 'api.example.com.evil.test', false],
    ['*.example.com', 'a.b.example.com', true],
    ['*.example.com', 'example.com', false],
    ['*.example.com', 'badexample.com', false],
    ['example.com:443', 'example.com', true],
    ['example.com:80', 'example.com', false],
    ['*:3000', 'shop:3000', true],
    ['*:3000', 'shop:30001', false],
    ['10.*', '10.1.2.3:81', true],
    ['10.*', '10.evil.test', false],
    ['[::1]', '[::1]:3000', true],
    ['[::1]:443', '[::1]', true],
  ])('%s matches https://%s: %s', (pattern, host, matches) => {
    expect(hostTest([pattern])(host, 'https')).toBe(matches);
  });

  it('matches no host if it is empty', () => {
    expect(hostTest([])('shop', 'http')).toBe(false);
  });

  it('refuses what is not a host pattern', () => {
    expect(() => httpCalls({ propagate: ['https://shop.example'] })).toThrow(
      /httpCalls\.propagate.*"https:\/\/shop.example" is not a host pattern; write it like/,
    );
  });
});

describe('a call outside any activity', () => {
  it('is not sampled, nor taken for an export because of its query', async () => {
    const { url, host } = await serve();
    const messages: string[] = [];
    const writer = createLogWriter({
      instruments: [httpCalls()],
      level: 'debug',
      sample: { rate: 0 },
      listeners: {
        all: { write: ({ kind, message }) => void (kind === 'stop' && messages.push(message)) },
      },
    });
    cleanups.push(() => writer.close());
    await (await fetch(`${url}/search?q=sentry_key=1`)).text();
    await until(() => messages.length > 0);
    expect(messages).toEqual([`GET ${host}/search 200`]);
  });

  it("is not traced if a listener's timer makes it, even one that is older than the instrument", async () => {
    const { url, seen } = await serve();
    const messages: string[] = [];
    let timer: NodeJS.Timeout | undefined;
    const write = ({ message }: LogEntry) => {
      messages.push(message);
      timer ??= setInterval(
        () => get(`${url}/?status=500`, (response) => response.resume()).on('error', () => {}),
        10,
      );
    };
    const writer = createLogWriter({ listeners: { own: { write } } });
    cleanups.push(
      () => writer.close(),
      () => clearInterval(timer),
    );
    writer.info('first');
    writer.configure((options) => void (options.instruments = [httpCalls()]));
    await until(() => seen.length >= 5);
    expect(messages).toEqual(['first']);
  });
});
