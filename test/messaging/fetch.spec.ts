import { describe, expect, it } from '@jest/globals';
import { text } from 'node:stream/consumers';
import { CloudEvent, http, partitioned } from '../../lib/cloudevents/index.js';
import { createLogWriter } from '../../lib/config/create-log-writer.js';
import type { LogEntry } from '../../lib/core/entry/entry.js';
import { DeliveryError } from '../../lib/core/sinks/delivery-error.js';
import { TEST_MESSAGE } from '../../lib/core/sinks/test-entry.js';
import {
  CloudEventListener,
  type EventHandler,
  FetchReceiver,
  type FetchReceiverOptions,
  FetchSender,
} from '../../lib/messaging/index.js';
import { base } from '../cloudevents/samples.js';
import { serve } from '../cloudevents/serve.js';

const events = [1, 2, 3].map((data) => new CloudEvent({ ...base, subject: 'é', data }));

async function server(handler: EventHandler, options: FetchReceiverOptions = {}) {
  const receiver = new FetchReceiver({ onError: () => undefined, ...options });
  const subscription = await receiver.receive(handler);
  const tokens: unknown[] = [];
  const url = await serve(async (request, response) => {
    tokens.push(request.headers.authorization);
    const answer = await receiver.fetch(request);
    response.writeHead(answer.status).end(await answer.text());
  });
  return { url, tokens, subscription };
}

describe('sending and receiving with fetch', () => {
  it.each([
    ['binary', 3],
    ['structured', 3],
    ['batch', 1],
  ] as const)('delivers in order in %s mode', async (mode, requests) => {
    const seen: CloudEvent[] = [];
    const { url, tokens } = await server((event) => seen.push(event));
    await new FetchSender({ url, mode, headers: async () => ({ Authorization: 'Bearer t' }) }).send(
      events,
    );
    expect(seen.map((event, index) => event.equals(events[index]!))).toEqual([true, true, true]);
    expect(tokens).toEqual(Array(requests).fill('Bearer t'));
  });

  it.each([
    ['a handler that fails', {}, new Error('secret'), 503, 'retry'],
    [
      'a handler that refuses',
      {},
      new DeliveryError('secret', { kind: 'rejected' }),
      422,
      'rejected',
    ],
    ['an event of another kind', { kind: partitioned }, undefined, 400, 'rejected'],
    ['too many events', { binding: http.with({ maxEvents: 2 }) }, undefined, 413, 'too-large'],
  ])('tells the sender of %s', async (_what, options, error, status, kind) => {
    const { url } = await server(() => Promise.reject(error), options);
    const sending = new FetchSender({ url: `${url}/secret`, mode: 'batch' }).send(events);
    await expect(sending).rejects.toMatchObject({ kind, message: `${url} answered ${status}` });
    expect(await (await fetch(http.toRequest(url, events))).text()).not.toContain('secret');
  });

  it('asks for a retry once it has stopped', async () => {
    const { url, subscription } = await server(() => undefined);
    await subscription.stop();
    await expect(new FetchSender({ url }).send(events)).rejects.toMatchObject({ kind: 'retry' });
  });

  it('heeds Retry-After, and takes no redirect for a success', async () => {
    const url = await serve((request, response) => {
      if (request.url === '/busy') response.writeHead(429, { 'retry-after': '2' });
      if (request.url === '/moved') response.writeHead(302, { location: '/login' });
      response.end();
    });
    await expect(new FetchSender({ url: `${url}/busy` }).send(events)).rejects.toMatchObject({
      kind: 'retry',
      retryAfterMs: 2000,
    });
    await expect(new FetchSender({ url: `${url}/moved` }).send(events)).rejects.toThrow('302');
  });

  it('retries a broken connection, and ends at its signal', async () => {
    const abort = new AbortController();
    const url = await serve((request) =>
      request.url === '/cut' ? request.socket.destroy() : abort.abort(new Error('late')),
    );
    await expect(new FetchSender({ url: `${url}/cut` }).send(events)).rejects.toMatchObject({
      kind: 'retry',
    });
    await expect(new FetchSender({ url }).send(events, abort.signal)).rejects.toThrow('late');
  });
});

describe('an answer with status 200', () => {
  const json = { 'content-type': 'application/json' };
  const answering = (body: string, headers: Record<string, string> = json) =>
    serve((_request, response) => response.writeHead(200, headers).end(body));

  it.each([
    ['says that it failed', '{"ok":false}', 'rejected'],
    ['says that it is throttled', '{"error":"rate limited"}', 'retry'],
    ['nests too deeply to be parsed', '['.repeat(500_000), 'retry'],
    ['is too long to be read', `{"rejected":[${'{"line":1},'.repeat(100_000)}`, 'too-large'],
  ])('is a failure if its body %s', async (_what, body, kind) => {
    const sender = new FetchSender({ url: await answering(body), mode: 'batch' });
    await expect(sender.send(events)).rejects.toMatchObject({ kind });
  });

  it('is a failure if its body breaks off, where rejected events may have been named', async () => {
    const url = await serve((_request, response) =>
      response.writeHead(200, json).write('{"rejected":[', () => response.destroy()),
    );
    await expect(new FetchSender({ url }).send(events)).rejects.toMatchObject({ kind: 'retry' });
  });

  it("confirms the events if it is a consumer's own event, whatever its data", async () => {
    const reply = http.encode(new CloudEvent({ ...base, data: { status: 'failed' } }));
    const url = await answering(String(reply.body), reply.headers);
    await expect(new FetchSender({ url }).send(events)).resolves.toBeUndefined();
  });

  it('means what a judge says, which is given the events of its request', async () => {
    const url = await answering('2', { 'content-type': 'text/plain' });
    const sender = new FetchSender({
      url,
      mode: 'batch',
      judge: ({ body }, sent) =>
        sent.map(({ data }) => (data === Number(body) ? 'rejected' : 'written')),
    });
    await expect(sender.send(events)).rejects.toThrow('refused 1 of 3 events');
  });
});

it('a CloudEventListener keeps its backlog while a proxy answers 400 to everything', async () => {
  const seen: unknown[] = [];
  let refusals = 0;
  const url = await serve(async (request, response) => {
    const received = await http.receive(request);
    if (++refusals <= 30) response.statusCode = 400;
    else seen.push(...received.map(({ data }: CloudEvent<any>) => data.message));
    response.end();
  });
  const use = new CloudEventListener({ sender: new FetchSender({ url, mode: 'batch' }) });
  const writer = createLogWriter({
    listeners: { out: { use, delivery: { retry: { min: 1, max: 2 } } } },
    specialSources: { all: 'out', errors: [] },
  });
  for (const message of 'abcde') writer.info(message);
  await writer.close(45_000);
  expect(seen.filter((each) => each !== TEST_MESSAGE).sort()).toEqual([...'abcde']);
  expect(writer.stats().out).toMatchObject({ written: 5, dropped: 0 });
});

describe('a collector that rejects some of the events', () => {
  const answering = (rejected: (body: string) => number[]) =>
    serve(async (request, response) => {
      const lines = rejected(await text(request));
      const answer = { rejected: lines.map((line) => ({ line, reason: 'bad for s3cret' })) };
      response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(answer));
    });

  it.each(['batch', 'binary'] as const)('has just those dropped, in %s mode', async (mode) => {
    let requests = 0;
    const url = await answering((body) => {
      // The queue's mark of the gap is a request of its own.
      if (!body.includes('"dropped":1')) requests++;
      return body.includes('"second"') ? [mode === 'batch' ? 2 : 1] : [];
    });
    const failures: LogEntry[] = [];
    const sender = new FetchSender({ url, mode, headers: { authorization: 'Bearer s3cret' } });
    const writer = createLogWriter({
      listeners: {
        out: { use: new CloudEventListener({ sender }), delivery: { timeout: '1m' } },
        failures: { write: (entry) => void failures.push(entry) },
      },
      specialSources: { all: 'out', errors: 'failures' },
    });
    for (const message of ['first', 'second', 'third']) writer.info(message);
    await writer.close(60_000);
    expect(writer.stats().out).toEqual({ accepted: 3, written: 2, dropped: 1, queued: 0 });
    expect(requests).toBe(mode === 'batch' ? 1 : 3);
    expect(failures).toMatchObject([
      { error: { message: 'bad for [Redacted]' }, properties: { entry: { message: 'second' } } },
    ]);
  });

  it('fails a plain send, with the count and a reason', async () => {
    const url = await answering(() => [1, 3]);
    await expect(new FetchSender({ url, mode: 'batch' }).send(events)).rejects.toMatchObject({
      kind: 'rejected',
      message: `${url} refused 2 of 3 events: bad for s3cret`,
    });
  });
});
