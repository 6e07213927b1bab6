import axios from 'axios';
import got from 'got';
import assert from 'node:assert/strict';
import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { describe, test } from 'node:test';
import superagent from 'superagent';
import * as undici from 'undici';
import { createLogWriter, propagateAxios, Tracer } from '../../dist/index.js';
import { httpCalls } from '../../dist/instruments.js';
import { serve } from './support/servers.js';

const seen = [];
function answer(request, response) {
  const { searchParams } = new URL(request.url, 'http://server');
  const isRetry = seen.some(({ url }) => url === request.url);
  seen.push(request);
  if (searchParams.has('to')) response.writeHead(302, { location: searchParams.get('to') });
  if (searchParams.has('flaky') && !isRetry) response.writeHead(503);
  if (!searchParams.has('hang')) response.end('ok');
}
const [inside, outside] = [await serve(answer), await serve(answer)];

function record(t, options) {
  seen.length = 0;
  const entries = [];
  const write = (entry) => void entries.push(entry);
  const writer = createLogWriter({
    instruments: [httpCalls(options)],
    listeners: { all: { write } },
  });
  t.after(() => writer.close());
  const tracer = new Tracer(writer);
  const calls = () => entries.filter(({ categories }) => categories[0] === 'HttpClient');
  const job = (work) => tracer.trace('Job', async () => (await work(), tracer.activityId));
  return { entries, calls, job };
}

const headerOf = ({ activityId, spanId }) => `00-${activityId.replaceAll('-', '')}-${spanId}-03`;
const parents = () => seen.map(({ headers }) => headers.traceparent);
const read = async (sending) => (await sending).body.text();

const { redirect, retry } = undici.interceptors;
const following = new undici.Agent().compose(redirect({ maxRedirections: 2 }));
const CLIENTS = {
  axios: (url) => axios.get(url),
  'axios with propagateAxios': (url) => propagateAxios(axios.create({ baseURL: url })).get(''),
  'axios on fetch': (url) => axios.get(url, { adapter: 'fetch' }),
  got: (url) => got(url),
  superagent: (url) => superagent.get(url),
  'undici.fetch': async (url) => (await undici.fetch(url)).text(),
  'undici.request': (url) => read(undici.request(url, { dispatcher: following })),
};
// The package's interceptors do not fit the dispatcher of an older copy in Node.
if (parseInt(process.versions.undici) >= 7) {
  CLIENTS['undici.request on the global dispatcher'] = (url) => {
    const dispatcher = undici.getGlobalDispatcher().compose(redirect({ maxRedirections: 2 }));
    return read(undici.request(url, { dispatcher }));
  };
}

for (const [name, send] of Object.entries(CLIENTS)) {
  test(`${name} logs each step of a redirect, and sends no header to another host`, async (t) => {
    const { job, calls } = record(t, { propagate: new URL(inside).host });
    // The later turns reuse the sockets of the first.
    for (let turn = 0; turn < 3; turn++) {
      seen.length = 0;
      const activityId = await job(() => send(`${inside}/?to=${outside}`));
      const own = calls().filter((call) => call.activityId === activityId);
      own.sort((a, b) => b.properties.status - a.properties.status);
      assert.deepEqual(
        own.map(({ level, properties }) => `${level} ${properties.status}`),
        ['info 302', 'info 200'],
      );
      assert.deepEqual(parents(), [headerOf(own[0]), undefined]);
    }
  });
}

test('a timeout of axios is a failure, and no entry has the credentials of its URL', async (t) => {
  const { job, calls, entries } = record(t);
  const url = `${inside.replace('//', '//ann:hunter2@')}/?hang`;
  await job(() => assert.rejects(axios.get(url, { timeout: 50 }), /timeout of 50ms/));
  while (calls().length === 0) await new Promise(setImmediate);
  assert.equal(calls()[0].level, 'warn');
  assert.doesNotMatch(JSON.stringify(entries), /hunter2/);
});

test('a signature over the headers that a client has set stays valid', async (t) => {
  const { job, calls } = record(t);
  const sign = (headers, names) =>
    createHmac('sha256', 'key')
      .update(names.map((name) => `${name}:${headers[name]}`).join('\n'))
      .digest('hex');
  const client = axios.create();
  // axios runs the last interceptor first, so this signs whatever propagateAxios has set.
  client.interceptors.request.use((config) => {
    const names = ['x-date', 'traceparent'].filter((name) => config.headers[name]);
    config.headers.set({ signed: names.join(), signature: sign(config.headers, names) });
    return config;
  });
  await job(() => propagateAxios(client).get(inside, { headers: { 'x-date': '1' } }));
  const [{ headers }] = seen;
  assert.equal(headers.signature, sign(headers, headers.signed.split(',')));
  assert.equal(headers.traceparent, headerOf(calls()[0]));
});

describe('undici', () => {
  const SENDERS = {
    'a full pool': (dispatcher, url) => read(undici.request(url, { dispatcher })),
    'fetch on a full pool': async (dispatcher, url) =>
      (await undici.fetch(url, { dispatcher })).text(),
    'retries on a full pool': (agent, url) =>
      read(undici.request(`${url}?flaky`, { dispatcher: agent.compose(retry({ minTimeout: 1 })) })),
  };
  for (const [name, send] of Object.entries(SENDERS)) {
    test(`gives each call to its own activity: ${name}`, async (t) => {
      const { job, calls } = record(t);
      const agent = new undici.Agent({ connections: 1 });
      t.after(() => agent.close());
      const ids = await Promise.all(
        [0, 1, 2, 3, 4].map((n) => job(() => send(agent, `${inside}/${n}`))),
      );
      assert.equal(calls().length, name.startsWith('retries') ? 10 : 5);
      for (const { activityId, properties } of calls()) {
        assert.equal(activityId, ids[new URL(properties.url).pathname.slice(1)]);
      }
      assert.deepEqual(parents().sort(), calls().map(headerOf).sort());
    });
  }

  test('is as it was once the writer has closed', async () => {
    const { dispatch } = undici.Pool.prototype;
    const writer = createLogWriter({ instruments: [httpCalls()] });
    await read(undici.request(inside, { dispatcher: following }));
    assert.notEqual(undici.Pool.prototype.dispatch, dispatch);
    await writer.close();
    assert.equal(undici.Pool.prototype.dispatch, dispatch);
  });

  async function listen(t, event, handler) {
    const server = createServer().on(event, handler).listen(0, '127.0.0.1');
    await once(server, 'listening');
    t.after(() => server.close());
    return `http://127.0.0.1:${server.address().port}`;
  }

  test('ends a call at its upgrade', async (t) => {
    const { job, calls } = record(t);
    const url = await listen(t, 'upgrade', (request, socket) => {
      seen.push(request);
      socket.end('HTTP/1.1 101 OK\r\nConnection: upgrade\r\nUpgrade: echo\r\n\r\n');
    });
    await job(async () => (await undici.upgrade(url, { protocol: 'echo' })).socket.destroy());
    assert.deepEqual(calls()[0].properties, { method: 'GET', url: `${url}/`, status: 101 });
    assert.deepEqual(parents(), calls().map(headerOf));
  });

  test("sends the header through a proxy's tunnel, and not to the proxy", async (t) => {
    const { job, calls } = record(t);
    const { host, port } = new URL(inside);
    const proxy = await listen(t, 'connect', (request, socket) => {
      seen.push(request);
      socket.write('HTTP/1.1 200 OK\r\n\r\n');
      socket.pipe(connect(port, '127.0.0.1')).pipe(socket);
    });
    const dispatcher = new undici.ProxyAgent({ uri: proxy, proxyTunnel: true });
    await job(() => read(undici.request(inside, { dispatcher })));
    await dispatcher.close();
    assert.deepEqual(
      calls().map(({ message }) => message),
      [`CONNECT ${host} 200`, `GET ${host}/ 200`],
    );
    assert.deepEqual(parents(), [undefined, headerOf(calls()[1])]);
  });
});
