import { describe, expect, it } from '@jest/globals';
import { once } from 'node:events';
import { type IncomingMessage, request } from 'node:http';
import { gzipSync } from 'node:zlib';
import { CloudEvent, http } from '../../lib/cloudevents/index.js';
import type { LogEntry } from '../../lib/core/entry/entry.js';
import { DeliveryError } from '../../lib/core/sinks/delivery-error.js';
import { entryToEvent } from '../../lib/messaging/entry-event.js';
import { closing, gate, PLATFORMS } from '../e2e/support/apps.js';
import { entryWith, FULL_ENTRY, NOON, numberedEntries } from '../support/numbered-entries.js';
import { until } from '../support/until.js';
import { collectorApp, HEADERS, lines } from './collector-app.js';

const MIB = 1024 * 1024;
const GZIP = { 'content-encoding': 'gzip' };

/** Starts a request and leaves its body unfinished. */
function begin(url: string, headers: object, start = '') {
  const sending = request(`${url}/logs`, { method: 'POST', headers: { ...HEADERS, ...headers } });
  sending.on('error', () => undefined).flushHeaders();
  if (start) sending.write(start);
  closing({ close: () => sending.destroy() });
  const status = once(sending, 'response').then(
    ([response]: IncomingMessage[]) => response?.resume().statusCode,
    () => undefined,
  );
  return { sending, status };
}

/** A listener whose flushes, and so each `ingest`, wait until the test ends them. */
function heldListener() {
  const written: LogEntry[] = [];
  const flushes: { resolve(): void; reject(error: Error): void }[] = [];
  let waiting = 0;
  const listener = {
    write: (entry: LogEntry) => void (waiting = written.push(entry)),
    async flush() {
      if (waiting === 0) return;
      waiting = 0;
      await new Promise<void>((resolve, reject) => flushes.push({ resolve, reject }));
    },
  };
  return {
    listener,
    written,
    flush: (n: number) => until(() => flushes[n]) as Promise<(typeof flushes)[0]>,
  };
}

describe.each(PLATFORMS)('the collector on %s', (platform) => {
  it('routes entries with their time, ids and origin, and logs nothing of its own', async () => {
    const { post, logs, call } = await collectorApp(platform);
    const entries = [FULL_ENTRY, entryWith()];
    expect(await post(lines(...entries))).toMatchObject({
      status: 200,
      body: { accepted: 2, rejected: [] },
    });
    await post(lines(), { authorization: 'Bearer wrong' });
    const { last } = await call('/logs');
    expect(last.properties).toMatchObject({ method: 'GET', status: 404 });
    expect(logs.entries).toEqual([...entries, last]);
  });

  it('takes gzip, a byte-order mark, CRLF, and JSON as an object or a list', async () => {
    const { post, messages } = await collectorApp(platform);
    const [a, b, c, d, e, f] = numberedEntries(6) as LogEntry[] &
      Record<0 | 1 | 2 | 3 | 4 | 5, LogEntry>;
    const json = { 'content-type': 'Application/JSON; charset=utf-8' };
    await post(gzipSync(`\ufeff${lines(a).replace('\n', '\r\n')}`), GZIP);
    await post(JSON.stringify(b, null, 2), json);
    await post(JSON.stringify([c, d]), json);
    await post(lines(e, f), json);
    expect(messages()).toEqual(['0', '1', '2', '3', '4', '5']);
  });

  it('refuses a wrong or missing token before any of the body has come', async () => {
    const { url, post, failures } = await collectorApp(platform, { token: ['old', 'new'] });
    for (const authorization of ['', 'Bearer', 'Bearer ol', 'Bearer olds', 'Basic old', 'old']) {
      expect(await begin(url, { authorization, 'content-length': 10 }).status).toBe(401);
    }
    expect((await post('', { authorization: 'Bearer old' })).status).toBe(200);
    expect((await post('', { authorization: 'bearer new' })).status).toBe(200);
    expect(failures.map(({ message }) => message)).toEqual(['collector: answered 401']);
  });

  it('answers 413 without waiting for the end of a body, declared or chunked', async () => {
    const { url, post } = await collectorApp(platform);
    expect(await begin(url, { 'content-length': 4 * MIB + 1 }).status).toBe(413);
    expect(await begin(url, {}, ' '.repeat(4 * MIB + 1)).status).toBe(413);
    expect((await post(' '.repeat(8 * MIB))).status).toBe(413);
    expect((await post(' '.repeat(4 * MIB))).status).toBe(200);
  });

  it('stops inflating at the limit, and refuses what it cannot decode', async () => {
    const { post, url } = await collectorApp(platform);
    const gigabyte = Buffer.concat(Array(1024).fill(gzipSync(Buffer.alloc(MIB, ' '))));
    expect((await post(gigabyte, GZIP)).status).toBe(413);
    expect((await post('not gzip', GZIP)).status).toBe(400);
    expect((await post(gzipSync(lines(FULL_ENTRY)).subarray(0, 40), GZIP)).status).toBe(400);
    expect(await begin(url, { 'content-encoding': 'br' }).status).toBe(415);
    expect((await post(lines(FULL_ENTRY), { 'content-type': 'text/plain' })).status).toBe(415);
  });

  it('keeps nothing of a body whose sender hangs up, and goes on', async () => {
    const { url, post, messages, failures, app } = await collectorApp(platform);
    const arrived = once(app.getHttpServer(), 'request');
    const { sending } = begin(url, {}, lines(entryWith({ message: 'torn' })));
    await arrived;
    sending.destroy();
    await until(() => failures.length > 0);
    await post(lines(entryWith({ message: 'whole' })));
    expect(messages()).toEqual(['whole']);
  });

  it('takes CloudEvents in binary, structured and batch mode', async () => {
    const { post, logs } = await collectorApp(platform);
    const [first, second] = numberedEntries(2) as [LogEntry, LogEntry];
    const foreign = new CloudEvent({
      source: '/till',
      type: 'sale',
      data: 'one tea',
      datacontenttype: 'text/plain',
    });
    for (const { body, headers } of [
      http.encode(entryToEvent(FULL_ENTRY), 'binary'),
      http.encode(entryToEvent(first), 'structured'),
      http.encodeBatch([entryToEvent(first), entryToEvent(second)]),
      http.encode(foreign, 'binary'),
      http.encode(foreign, 'structured'),
    ]) {
      expect((await post(body as string, headers)).status).toBe(200);
    }
    expect(logs.entries).toEqual([
      FULL_ENTRY,
      first,
      second,
      expect.objectContaining({ message: 'sale', service: '/till' }),
    ]);
  });
});

describe('the collector', () => {
  it('names each malformed line, and keeps the good ones', async () => {
    const { post, messages, failures } = await collectorApp('fastify');
    const [a, b] = numberedEntries(2) as [LogEntry, LogEntry];
    const body = `${lines(a)}{"torn\n\n[]\n${JSON.stringify({ ...b, level: 'loud' })}\n${lines(b)}`;
    expect(await post(body)).toMatchObject({
      status: 200,
      body: {
        accepted: 2,
        rejected: [
          { line: 2, reason: 'not valid JSON' },
          { line: 4, reason: 'an entry must be an object' },
          { line: 5, reason: expect.stringContaining('"level" must be one of') },
        ],
      },
    });
    expect(messages()).toEqual(['0', '1']);
    expect(failures).toMatchObject([{ message: 'collector: rejected malformed lines' }]);
  });

  it('names a bad event in a batch, and refuses a message with no good event', async () => {
    const { post, messages } = await collectorApp('fastify');
    const batch = { 'content-type': 'application/cloudevents-batch+json' };
    const bad = { specversion: '1.0', id: '1', source: '/a', type: 'logwright.entry.v1', data: {} };
    expect(await post(JSON.stringify([{}, entryToEvent(entryWith()), bad]), batch)).toMatchObject({
      status: 200,
      body: { accepted: 1, rejected: [{ line: 1 }, { line: 3 }] },
    });
    expect((await post(JSON.stringify([bad]), batch)).status).toBe(400);
    expect((await post('{', batch)).status).toBe(400);
    expect((await post('[]', batch)).status).toBe(200);
    expect((await post('', { 'ce-specversion': '1.0', 'ce-id': '%zz' })).status).toBe(400);
    expect(messages()).toEqual(['hello']);
  });

  it('applies its own level and masks secrets, and cuts what is deeper than its limits', async () => {
    const { post, logs } = await collectorApp('fastify');
    const deep = lines(entryWith({ properties: { deep: 0 } })).replace(
      '"deep":0',
      `"deep":${'['.repeat(200)}${']'.repeat(200)}`,
    );
    const body = lines(entryWith({ level: 'debug' }), entryWith({ properties: { password: 'x' } }));
    expect((await post(body + deep)).body).toEqual({ accepted: 3, rejected: [] });
    expect(logs.entries.map(({ properties }) => properties)).toEqual([
      { password: '[Redacted]' },
      { deep: expect.any(Array) },
    ]);
  });

  it('translates lines of another shape, and enriches entries', async () => {
    const { post, logs, failures } = await collectorApp('express', {
      async translate(data: any) {
        if (data.msg === 'noise') return undefined;
        return { ...data, level: 'info', message: data.msg.trim(), categories: ['Old'] };
      },
      enrich({ message }, { address, headers }) {
        if (message === 'plain') throw new Error('no lookup');
        return { address, team: headers['x-team'] };
      },
    });
    const data = [
      { msg: 'rich', properties: { team: 'forged', n: 1 } },
      { msg: 'noise' },
      {},
      { msg: 'plain' },
    ];
    const body = data.map((each) => JSON.stringify({ time: NOON, ...each })).join('\n');
    expect((await post(body, { 'x-team': 'blue' })).body).toEqual({
      accepted: 3,
      rejected: [{ line: 3, reason: expect.stringMatching(/^translate threw: /) }],
    });
    expect(logs.entries.map(({ message, properties }) => [message, properties])).toEqual([
      ['rich', { team: 'blue', n: 1, address: '127.0.0.1' }],
      ['plain', undefined],
    ]);
    expect(failures[0]?.message).toBe('collector: enrich threw, and was skipped');
  });

  it('acknowledges repeats without writing them', async () => {
    const { post, messages } = await collectorApp('fastify');
    const [a, b] = numberedEntries(2) as [LogEntry, LogEntry];
    await post(lines(a, a));
    expect((await post(lines(a, b))).body).toEqual({ accepted: 2, rejected: [] });
    expect(messages()).toEqual(['0', '1']);
  });

  it('answers 503 when ingest fails, tells the sender no details, and takes the retry', async () => {
    const { listener, written, flush } = heldListener();
    const { post } = await collectorApp('fastify', {}, { listeners: { listener } });
    const body = lines(entryWith());
    const first = post(body);
    (await flush(0)).reject(new DeliveryError('db-7 is down', { retryAfterMs: 2500 }));
    const { status, headers, body: answer } = await first;
    expect([status, headers.get('retry-after')]).toEqual([503, '3']);
    expect(JSON.stringify(answer)).not.toContain('db-7');
    const second = post(body);
    (await flush(1)).resolve();
    expect((await second).status).toBe(200);
    expect(written).toHaveLength(2);
  });

  it('answers 422 when a destination refuses one entry, and 503 when it refuses all', async () => {
    let refusesAll = false;
    const send = async (entries: readonly LogEntry[]) => {
      if (!refusesAll && entries.every(({ message }) => message !== 'bad')) return;
      throw new DeliveryError('no', { kind: 'rejected' });
    };
    const { post } = await collectorApp('fastify', {}, { listeners: { remote: { send } } });
    const bad = () => entryWith({ message: 'bad' });
    expect((await post(lines(entryWith(), bad()))).status).toBe(422);
    expect((await post(lines(bad(), bad()))).status).toBe(422);
    refusesAll = true;
    expect((await post(lines(entryWith(), bad()))).status).toBe(503);
  });

  it.each([
    ['succeeds', 200, 1],
    ['fails', 503, 2],
  ])('makes a copy wait for the one in flight, which then %s', async (_, status, writes) => {
    const { listener, written, flush } = heldListener();
    const copyRead = gate();
    let read = 0;
    const enrich = () => void (++read === 2 && setImmediate(copyRead.open));
    const { post } = await collectorApp('fastify', { enrich }, { listeners: { listener } });
    const body = lines(entryWith());
    const first = post(body);
    const ingesting = await flush(0);
    const copy = post(body);
    await copyRead.opened;
    expect(written).toHaveLength(1);
    if (status === 200) ingesting.resolve();
    else ingesting.reject(new Error('disk full'));
    if (status !== 200) (await flush(1)).resolve();
    expect([(await first).status, (await copy).status]).toEqual([status, 200]);
    expect(written).toHaveLength(writes);
  });

  it('answers 503 at its timeout, whether the body or the destination is late', async () => {
    const never = gate();
    const listeners = { listener: { write() {}, flush: () => never.opened } };
    const { post, url } = await collectorApp('fastify', { timeout: 20 }, { listeners });
    closing({ close: never.open });
    const body = lines(entryWith());
    expect(await begin(url, {}, '{').status).toBe(503);
    expect([(await post(body)).status, (await post(body)).status]).toEqual([503, 503]);
  });

  it('answers 503 while open requests hold too much, and recovers', async () => {
    const { listener, flush } = heldListener();
    const { post } = await collectorApp(
      'fastify',
      { maxBodySize: 1000 },
      { listeners: { listener } },
    );
    const held = [];
    for (let n = 0; n < 16; n++) {
      held.push(post(lines(entryWith()).padEnd(1000)));
      await flush(n);
    }
    expect((await post(' ')).status).toBe(503);
    for (let n = 0; n < 16; n++) (await flush(n)).resolve();
    await Promise.all(held);
    expect((await post(' ')).status).toBe(200);
  });

  it('answers 429 to a sender over its rate, and serves the others', async () => {
    const { post, url } = await collectorApp('express', {
      rateLimit: { requests: 2, per: '2h', sender: ({ headers }) => String(headers['x-app']) },
    });
    const shop = { 'x-app': 'shop' };
    await post('', { ...shop, authorization: 'Bearer wrong' });
    expect([(await post('', shop)).status, (await post('', shop)).status]).toEqual([200, 200]);
    expect(await begin(url, shop).status).toBe(429);
    expect(Number((await post('', shop)).headers.get('retry-after'))).toBeGreaterThan(3500);
    expect((await post('', { 'x-app': 'till' })).status).toBe(200);
  });
});
