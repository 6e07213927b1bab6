import { describe, expect, test } from '@jest/globals';
import { writeFileSync } from 'node:fs';
import { Agent } from 'node:http';
import { join } from 'node:path';
import {
  later,
  LONG,
  numbers,
  QUICK_RETRY,
  startServer,
  writerWith,
} from '../../delivery/harness.js';
import { selfSigned } from '../../support/certificate.js';
import { startProxy } from '../../support/proxy.js';
import { linesOf, tempFolder } from '../../support/temp.js';
import { until } from '../../support/until.js';

const delivery = { retry: QUICK_RETRY, timeout: LONG, batch: { interval: 0 } };
const post = (url: string, more = {}) => writerWith({ type: 'http', url, delivery, ...more });

describe('the http listener', () => {
  test.each([false, true])('posts JSON lines with ids (gzip: %s)', async (gzip) => {
    const server = await startServer();
    const headers = { 'X-Api-Key': 'key\n' };
    const { writer } = post(`${server.url}/logs?a=1`, { gzip, headers });
    writer.info('héllo\n{"forged":1}', { n: 1 });
    writer.warn('second');
    await writer.close();
    expect(server.requests).toMatchObject([
      {
        method: 'POST',
        url: '/logs?a=1',
        headers: { 'content-type': 'application/x-ndjson', 'x-api-key': 'key' },
      },
    ]);
    expect(server.requests[0]?.headers['content-encoding']).toBe(gzip ? 'gzip' : undefined);
    expect(server.entries()).toMatchObject([
      { message: 'héllo\n{"forged":1}', properties: { n: 1 }, id: expect.any(String) },
      { level: 'warn' },
    ]);
  });

  test("sends a URL's credentials as Basic authorization, through the user's agent", async () => {
    const server = await startServer();
    const agent = new Agent({ keepAlive: true });
    later(() => agent.destroy());
    const { writer, log } = post(server.url.replace('//', '//me:p%40ss@'), { agent });
    log(['a']);
    await writer.close();
    expect(server.requests[0]?.headers.authorization).toBe(`Basic ${btoa('me:p@ss')}`);
    await until(() => Object.keys(agent.freeSockets).length === 1);
  });

  test('asks for headers anew for each request, so an expired token loses nothing', async () => {
    const server = await startServer();
    server.answer = (out, { headers }) => out.writeHead(headers.token === '3' ? 200 : 401).end();
    let calls = 0;
    const headers = async () => (++calls === 1 ? JSON.parse('{') : { token: String(calls) });
    const { writer, log } = post(server.url, { headers });
    log(['a']);
    await writer.flush();
    expect([server.messages(), calls]).toEqual([['a'], 3]);
  });

  test.each([401, 403, 404, 408, 429, 500, 503])('keeps entries on %d', async (status) => {
    const server = await startServer();
    server.answer = (out) => out.writeHead(server.requests.length < 3 ? status : 204).end();
    const { writer, log, reported } = post(server.url);
    log(['a', 'b']);
    await writer.flush();
    expect(server.requests.map(({ body }) => body)).toEqual(Array(3).fill(server.taken[0]?.body));
    expect(reported()).toContain(`answered ${status}`);
  });

  test.each([400, 413, 422])('splits on %d, down to the entry at fault', async (status) => {
    const server = await startServer();
    server.answer = (out, { body }) => out.writeHead(body.includes('"bad"') ? status : 200).end();
    const { writer, log, stats } = post(server.url);
    log(['0', '1', 'bad', '2', '3']);
    await writer.flush();
    expect(server.messages()).toEqual(numbers(0, 4));
    expect(stats()).toMatchObject({ written: 4, dropped: 1 });
  });

  test('makes batches smaller for a server that hangs up on large ones', async () => {
    const server = await startServer();
    server.answer = (out, { body }) => (body.length > 100_000 ? out.destroy() : out.end());
    const { writer, log } = post(server.url);
    const messages = numbers(0, 8).map((n) => n.repeat(20_000));
    log(messages);
    await writer.flush();
    expect(server.messages()).toEqual(messages);
  });

  test('honours Retry-After', async () => {
    const server = await startServer();
    server.answer = (out) => out.writeHead(429, { 'retry-after': '600' }).end();
    const { writer, log, failures } = post(server.url);
    log(['a']);
    await until(() => failures.length);
    expect(await writer.flush(50)).toEqual({ complete: false, pending: 1 });
    expect(server.requests).toHaveLength(1);
  });

  test('delivers in order after a cut, and repeats with the same id when a reply is lost', async () => {
    const server = await startServer();
    const proxy = await startProxy(server.url);
    later(() => proxy.close());
    const { writer, log } = post(proxy.through(server.url));
    proxy.cut();
    log(numbers(0, 5));
    await until(() => proxy.connections >= 5);
    proxy.loseReplies();
    await until(() => proxy.swallowed);
    proxy.restore();
    await writer.flush();
    const entries = server.entries();
    expect(server.messages()).toEqual([...numbers(0, 5), ...numbers(0, 5)]);
    expect(entries.slice(5)).toEqual(entries.slice(0, 5));
  });

  test('counts and reports the lines that a collector rejects', async () => {
    const server = await startServer();
    const rejected = [{ line: 2, reason: 'not an entry' }, { line: 99 }];
    server.answer = (out) => out.end(JSON.stringify({ accepted: 2, rejected }));
    const { writer, log, stats, failures } = post(server.url);
    log(['a', 'b', 'c']);
    await writer.flush();
    expect(stats()).toEqual({ accepted: 3, written: 2, dropped: 1, queued: 0 });
    expect(failures).toMatchObject([
      { error: { message: 'not an entry' }, properties: { entry: { message: 'b' } } },
    ]);
    expect(server.messages()).toEqual(['a', 'b', 'c']);
  });

  test('takes the status of an answer that never ends', async () => {
    const server = await startServer();
    server.answer = (out) => out.write(Buffer.alloc(2_000_000));
    const { writer, log } = post(server.url);
    log(['a']);
    expect(await writer.flush()).toEqual({ complete: true, pending: 0 });
  });

  test('drops only the entry that a formatter throws for', async () => {
    const server = await startServer();
    const format = ({ message }: { message: string }) => String(JSON.parse(message));
    const { writer, log } = post(server.url, { format });
    log(['1', '{', '2']);
    await writer.flush();
    expect(server.requests.flatMap(({ body }) => linesOf(body))).toEqual(['1', '2']);
  });

  test('trusts only the stated authority, and presents its own certificate', async () => {
    const [own, client] = [selfSigned(), selfSigned()];
    const server = await startServer({ ...own, ca: client.cert, requestCert: true });
    const untrusting = post(server.url, { tls: client });
    untrusting.log(['refused']);
    await until(() => untrusting.reported().includes('certificate'));
    const ca = join(tempFolder(), 'ca.pem');
    writeFileSync(ca, own.cert);
    const { writer, log } = post(server.url, { tls: { ca, ...client } });
    log(['trusted']);
    await writer.flush();
    expect(server.messages()).toEqual(['trusted']);
  });
});

describe('redirects', () => {
  test.each([307, 308])('a %d within the origin is followed with the body', async (status) => {
    const server = await startServer();
    server.answer = (out, { url }) =>
      url === '/new' ? out.end() : out.writeHead(status, { location: '/new' }).end();
    const { writer, log } = post(server.url);
    log(['a']);
    await writer.flush();
    expect(server.messages()).toEqual(['a']);
  });

  test.each([
    [302, 'a page'],
    [303, 'a page'],
    [307, 'another origin'],
    [307, 'itself'],
  ])('a %d to %s is a failure, and the entries are kept', async (status, where) => {
    const [server, other] = [await startServer(), await startServer()];
    const location = { 'a page': '/page', 'another origin': other.url, itself: '/' }[where]!;
    server.answer = (out, { url }) =>
      url === '/page' ? out.end() : out.writeHead(status, { location }).end();
    const { log, stats, reported } = post(server.url, { headers: { authorization: 'Bearer t' } });
    log(['a']);
    await until(() => reported().includes('a redirect that is not followed'));
    expect([other.requests, server.taken]).toEqual([[], []]);
    expect(stats()).toMatchObject({ written: 0, queued: 1 });
  });
});

describe('secrets', () => {
  test('in the URL and the headers stay out of a report, even when the server echoes them', async () => {
    const server = await startServer();
    server.answer = (out, { url, headers }) =>
      out.writeHead(404).end(`No ${url} for ${headers['x-auth']} or ${headers.authorization}`);
    const url = `${server.url.replace('//', '//user:HUSH0@')}/hooks/HUSH1?k=HUSH%2F2`;
    const { log, failures, reported } = post(url, { headers: { 'x-auth': 'Key HUSH3' } });
    log(['a']);
    await until(() => failures.length);
    expect(reported()).toContain(`${server.url} answered 404: No /`);
    expect(JSON.stringify(failures)).not.toMatch(
      new RegExp(`HUSH|${btoa('user:HUSH0').slice(0, 12)}`),
    );
  });

  test.each([
    [{ url: 'hooks.example.com/HUSH' }, 'url'],
    [{ headers: 'Bearer HUSH' }, 'headers'],
    [{ headers: { token: 'HUSH\r\nx: y' } }, 'headers.token'],
    [{ headers: { 'token: HUSH': 'x' } }, 'headers'],
    [{ tls: { cert: '-----BEGIN', key: 'HUSH' } }, 'tls.key'],
  ])('stay out of the error for %j', (bad, path) => {
    const build = () => post('https://127.0.0.1:1', bad);
    expect(build).toThrow(`listeners.remote.${path}:`);
    expect(build).not.toThrow('HUSH');
  });
});
