import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import type { ServerResponse } from 'node:http';
import { parseAnswer, rejectedLines } from '../../../lib/delivery/http/built-in-verdicts.js';
import { judgeAnswer, retryAfterMs } from '../../../lib/delivery/http/judge-answer.js';
import type { AnswerJudge } from '../../../lib/index.js';
import { program, run } from '../../support/child.js';
import { numberedEntries } from '../../support/numbered-entries.js';
import { linesOf } from '../../support/temp.js';
import { until } from '../../support/until.js';
import { LONG, numbers, QUICK_RETRY, startServer, writerWith } from '../harness.js';

const delivery = { retry: QUICK_RETRY, timeout: LONG, batch: { interval: 0 } };
const MIB = 1024 * 1024;

type Server = Awaited<ReturnType<typeof startServer>>;

async function setUp(type: string, options: object = {}) {
  const server = await startServer();
  const body = type === 'webhook' ? { json: { message: '{message}' } } : {};
  const listener = { type, url: server.url, delivery, ...body, ...options };
  return { server, ...writerWith(listener as never) };
}

/** The messages that a body holds, without gap markers. */
const messagesIn = (body: string): string[] =>
  linesOf(body)
    .map((line) => JSON.parse(line).message)
    .filter((message) => message !== undefined && !message.startsWith('dropped '));

/** Fails as `fail` says while `fails` holds for the body, and returns the messages that it stored. */
function failWhen(
  server: Server,
  fails: (body: string) => boolean,
  fail: (out: ServerResponse) => void,
) {
  const stored: string[] = [];
  server.answer = (out, { body }) => {
    if (fails(body)) return fail(out);
    stored.push(...messagesIn(body));
    out.end();
  };
  return stored;
}

const teams = (status: number) =>
  `Microsoft Teams endpoint returned HTTP error ${status} with ContextId tcid=0`;

const FAILURES = [
  teams(429),
  `Webhook message delivery failed with error: ${teams(413)}`,
  '{"ok":false,"error":"ratelimited"}',
  '{"ok":false,"error":"invalid_auth"}',
  '\ufeff{"success":false}',
  '{"errcode":310000,"errmsg":"sign not match"}',
  '{"errors":true}',
  '{"data":null,"errors":[{"message":"no"}]}',
  '{"error":{"code":5}}',
  '{"status":"Failed"}',
  '{"ok":true,"success":false}',
  '{"errors":[0]}',
  '{"errors":200}',
  '{"stored":0,"errors":["bad line"]}',
  '{"ingested":0,"failed":500}',
  '{"partialSuccess":{"rejectedLogRecords":"500"}}',
];

describe.each(['http', 'webhook'])('the %s listener', (type) => {
  test.each(FAILURES)('keeps the entries while every 200 says %s', async (text) => {
    const { server, writer, log, stats, reported } = await setUp(type);
    let failing = true;
    const stored = failWhen(
      server,
      () => failing,
      (out) => out.end(text),
    );
    log(['a', 'b', 'c']);
    await until(() => server.requests.length > 10);
    expect(stats()).toEqual({ accepted: 3, written: 0, dropped: 0, queued: 3 });
    expect(reported()).toContain(`answered 200: ${text.trim()}`);
    failing = false;
    await writer.flush();
    expect(stored.sort()).toEqual(['a', 'b', 'c']);
  });

  test('keeps the backlog while a proxy answers 400 to every request', async () => {
    const slow = { ...delivery, retry: { min: 20, max: 40 } };
    const { server, writer, log, stats, reported } = await setUp(type, { delivery: slow });
    let failing = true;
    const page = '<html><body>No required SSL certificate was sent</body></html>';
    const stored = failWhen(
      server,
      () => failing,
      (out) => out.writeHead(400, { 'content-type': 'text/html' }).end(page),
    );
    log(numbers(0, 50));
    await until(() => server.requests.length > 60);
    expect(stats()).toEqual({ accepted: 50, written: 0, dropped: 0, queued: 50 });
    expect(reported()).toContain('No required SSL certificate');
    failing = false;
    await writer.flush();
    expect(stored.sort()).toEqual(numbers(0, 50).sort());
    expect(stats()).toMatchObject({ written: 50, dropped: 0 });
  });

  test.each<[string, (out: ServerResponse) => void]>([
    ['ok: false', (out) => out.end('{"ok":false,"error":"invalid_blocks"}')],
    ['the 413 of Teams', (out) => out.end(teams(413))],
    ["a firewall's page", (out) => out.writeHead(403, { 'content-type': 'text/html' }).end('No')],
  ])('drops the one entry that gets %s', async (_, fail) => {
    const { server, writer, log, stats } = await setUp(type);
    const stored = failWhen(server, (body) => messagesIn(body).includes('bad'), fail);
    log(['0', 'bad', '1', '2']);
    await writer.flush();
    expect(stored).toEqual(numbers(0, 3));
    expect(stats()).toEqual({ accepted: 4, written: 3, dropped: 1, queued: 0 });
  });

  test.each([
    'ok',
    '1',
    'null',
    '[INFO] stored',
    '{"ok":true,"error":null,"errors":[]}',
    '{"errcode":0,"errmsg":"ok"}',
    '{"errors":false,"items":[]}',
    '{"success":true,"error":"none"}',
    '{"ok":true,"errors":["a field is deprecated"],"status":"error"}',
    '{"status":"OK","error":"near the rate limit"}',
    '{"error":"No error"}',
    '{"error":{"code":0,"message":""},"errors":[null]}',
    '{"errcode":200}',
    '{"accepted":1,"errors":["a field was cut"]}',
    '{"partialSuccess":{}}',
    '{"id":7,"status":"error","error":"as reported"}',
    `{"content":"${teams(429)}"}`,
  ])('counts a 200 that says %s as written', async (text) => {
    const { server, writer, log, stats } = await setUp(type);
    server.answer = (out) => out.end(text);
    log(['a']);
    await writer.flush();
    expect([stats().written, server.requests.length]).toEqual([1, 1]);
  });

  test.each<[string, (out: ServerResponse) => void, string]>([
    ['breaks off', (out) => out.write('{"ok":', () => out.destroy()), 'cut off'],
    [
      'ends early with the connection',
      (out) => out.socket?.end('HTTP/1.1 200 OK\r\nconnection: close\r\n\r\n{"ok":'),
      'cut off',
    ],
    ['nests too deeply', (out) => out.end('['.repeat(300) + ']'.repeat(300)), 'deeper than 256'],
  ])('sends again after a 200 whose body %s', async (_, fail, reason) => {
    const { server, writer, log, reported } = await setUp(type);
    const stored = failWhen(server, () => server.requests.length === 1, fail);
    log(['a']);
    await writer.flush();
    expect(stored).toEqual(['a']);
    expect(reported()).toContain(reason);
  });

  test.each(['[INFO] stored', '{"ok":true}\n{"ok":true}\n'])(
    'counts %j as written though only the end of the connection ends it',
    async (text) => {
      const { server, writer, log, stats } = await setUp(type);
      server.answer = (out) =>
        out.socket?.end(`HTTP/1.1 200 OK\r\nconnection: close\r\n\r\n${text}`);
      log(['a']);
      await writer.flush();
      expect([stats().written, server.requests.length]).toEqual([1, 1]);
    },
  );

  test('does not count a 200 as written while its body is still coming', async () => {
    const { server, log, stats, reported } = await setUp(type, {
      delivery: { ...delivery, timeout: 100 },
    });
    server.answer = (out) => out.write('{"ok":');
    log(['a']);
    await until(() => server.requests.length > 1);
    expect(reported()).toContain('no answer within 100 ms');
    expect(stats()).toMatchObject({ written: 0, queued: 1 });
  });

  test.each([
    [200, { 'retry-after': '600' }, teams(429)],
    [200, {}, '{"ok":false,"description":"Too Many Requests","parameters":{"retry_after":600}}'],
    [429, {}, '{"message":"You are being rate limited.","retry_after":600.5}'],
  ])('waits as long as a %d asks (%#)', async (status, headers, text) => {
    const { server, writer, log, failures } = await setUp(type);
    server.answer = (out) => out.writeHead(status, headers).end(text);
    log(['a']);
    await until(() => failures.length);
    expect(await writer.flush(50)).toEqual({ complete: false, pending: 1 });
    expect(server.requests).toHaveLength(1);
  });

  test('asks for an answer that is not compressed', async () => {
    const { server, writer, log } = await setUp(type, { headers: { 'Accept-Encoding': 'gzip' } });
    log(['a']);
    await writer.flush();
    expect(server.requests[0]?.headers['accept-encoding']).toBe('identity');
  });

  describe('with a judge', () => {
    test('gives it each answer with the entries, and lets it overrule the built-in rules', async () => {
      const calls: Parameters<AnswerJudge>[] = [];
      const judge: AnswerJudge = async (answer, entries) => {
        calls.push([answer, entries]);
        if (answer.status === 409) return 'written';
        return answer.body === 'busy' ? { kind: 'retry', reason: 'it is busy' } : undefined;
      };
      const { server, writer, log, stats, reported } = await setUp(type, { judge });
      const answers: [number, string][] = [
        [200, 'busy'],
        [503, ''],
        [409, '{"seen":true}'],
      ];
      server.answer = (out) => {
        const [status, text] = answers.shift()!;
        out.writeHead(status, { 'X-Id': '7' }).end(text);
      };
      log(['a']);
      await writer.flush();
      expect(stats()).toMatchObject({ written: 1, dropped: 0 });
      expect(reported()).toContain('answered 200: it is busy');
      expect(calls).toHaveLength(3);
      expect(calls[2]).toEqual([
        {
          status: 409,
          headers: expect.objectContaining({ 'x-id': '7' }),
          body: '{"seen":true}',
          complete: true,
          json: { seen: true },
        },
        [expect.objectContaining({ message: 'a', level: 'info' })],
      ]);
    });

    test.each<[string, (answer: { body: string }) => unknown]>([
      ['threw: ', ({ body }) => JSON.parse(body)],
      ['threw: an error', () => Promise.reject(undefined)],
      ['returned no verdict', () => true],
      ['returned no verdict', () => null],
      ['returned no verdict', () => [{ kind: 'ok' }]],
      ['returned a list of 0 for a request of 1', () => []],
    ])('keeps the entries if it %s (%#)', async (fault, faulty) => {
      const judge = (answer: { body: string }) => (answer.body ? faulty(answer) : undefined);
      const headers = { 'x-key': 'HUSH' };
      const { server, writer, log, reported, failures } = await setUp(type, { judge, headers });
      const stored = failWhen(
        server,
        () => server.requests.length === 1,
        (out) => out.end('HUSH'),
      );
      log(['a']);
      await writer.flush();
      expect(stored).toEqual(['a']);
      expect(reported()).toContain(`answered 200, and the judge ${fault}`);
      expect(JSON.stringify(failures)).not.toContain('HUSH');
    });

    test('gives up on one that never returns, at the timeout', async () => {
      const judge = () => new Promise(() => undefined);
      const options = { judge, delivery: { ...delivery, timeout: 100 } };
      const { server, log, stats } = await setUp(type, options);
      log(['a']);
      await until(() => server.requests.length > 1);
      expect(stats()).toMatchObject({ written: 0, queued: 1 });
    });
  });
});

test('a webhook takes the echo of its own body for no failure', async () => {
  const json = { ok: false, status: 'error', error: '{message}' };
  const { server, writer, log, stats } = await setUp('webhook', { json });
  server.answer = (out, { body }) => out.end(body);
  log(['a']);
  await writer.flush();
  expect([stats().written, server.requests.length]).toEqual([1, 1]);
});

describe('a batch that fails in part', () => {
  const format = ({ id, message }: { id: string; message: string }) =>
    `${JSON.stringify({ create: { _id: id } })}\n${JSON.stringify({ message })}`;

  /** Answers as the bulk API does. `statusOf` decides for a document that is not stored yet. */
  function bulkApi(server: Server, statusOf: (message: string) => number, padding = '') {
    const stored = new Map<string, string>();
    server.answer = (out, { body }) => {
      const lines = linesOf(body).map((line) => JSON.parse(line));
      const items = lines.flatMap(({ create }, index) => {
        if (!create) return [];
        const { message } = lines[index + 1];
        const status = stored.has(create._id) ? 409 : statusOf(message);
        if (status === 201 && !message.startsWith('dropped ')) stored.set(create._id, message);
        const error = status === 201 ? undefined : { type: `error_${status}` };
        return [{ create: { _id: create._id, status, error, padding } }];
      });
      out.end(JSON.stringify({ took: 1, errors: items.some(({ create }) => create.error), items }));
    };
    return () => [...stored.values()];
  }

  test("has Elasticsearch's refused items dropped, and only its throttled ones sent again", async () => {
    const { server, writer, log, stats, reported } = await setUp('http', { format });
    const stored = bulkApi(server, (message) => {
      if (message === 'bad') return 400;
      return message === 'late' && server.requests.length < 3 ? 429 : 201;
    });
    log(['a', 'late', 'bad', 'b']);
    await writer.flush();
    expect(server.requests.slice(0, 3).map(({ body }) => messagesIn(body))).toEqual([
      ['a', 'late', 'bad', 'b'],
      ['late'],
      ['late'],
    ]);
    expect(stored()).toEqual(['a', 'b', 'late']);
    expect(stats()).toEqual({ accepted: 4, written: 3, dropped: 1, queued: 0 });
    expect(reported()).toContain('status 400 for the item: {"type":"error_400"}');
  });

  test('is kept whole while Elasticsearch refuses every item', async () => {
    const { server, writer, log, stats } = await setUp('http', { format });
    let status = 403;
    const stored = bulkApi(server, () => status);
    log(numbers(0, 5));
    await until(() => server.requests.length > 20);
    expect(stats()).toMatchObject({ dropped: 0, queued: 5 });
    status = 201;
    await writer.flush();
    expect(stored().sort()).toEqual(numbers(0, 5));
  });

  test('is made smaller if its answer is too long to read, and a stored id counts as written', async () => {
    const { server, writer, log, stats } = await setUp('http', { format });
    const stored = bulkApi(server, (text) => (text === '3' ? 400 : 201), ' '.repeat(MIB / 3));
    log(numbers(0, 4));
    await writer.flush();
    expect(stored()).toEqual(numbers(0, 3));
    expect(stats()).toEqual({ accepted: 4, written: 3, dropped: 1, queued: 0 });
  });

  test('is written if the start of a long answer says so', async () => {
    const { server, writer, log, stats } = await setUp('http', { format });
    bulkApi(server, () => 201, ' '.repeat(MIB));
    log(numbers(0, 4));
    await writer.flush();
    expect([stats().written, server.requests.length]).toEqual([4, 1]);
  });

  test('is not sent again if the answer says how many were stored', async () => {
    const { server, writer, log, stats } = await setUp('http');
    const partial = '{"stored":4,"errors":["bad line"]}';
    server.answer = (out) => out.end(server.requests[1] ? '' : partial);
    log(numbers(0, 5));
    await writer.flush();
    expect(server.requests.flatMap(({ body }) => messagesIn(body))).toEqual(numbers(0, 5));
    expect(stats()).toEqual({ accepted: 5, written: 4, dropped: 1, queued: 0 });
  });

  test('has the stated number dropped where the answer names no entry', async () => {
    const { server, writer, log, stats, reported } = await setUp('http');
    server.answer = (out) => out.end(server.requests[1] ? '' : '{"ingested":3,"failed":2}');
    log(numbers(0, 5));
    await writer.flush();
    expect(stats()).toEqual({ accepted: 5, written: 3, dropped: 2, queued: 0 });
    expect(reported()).toContain('2 of 5 entries failed, and the answer does not say which');
  });

  test("follows a judge's verdict on each entry", async () => {
    const judge: AnswerJudge = ({ json }) => json as never;
    const { server, writer, log, stats } = await setUp('http', { judge });
    server.answer = (out) => out.end(server.requests[1] ? '' : '["retry","written","rejected"]');
    log(['a', 'b', 'c']);
    await writer.flush();
    expect(messagesIn(server.requests[1]!.body)).toEqual(['a']);
    expect(stats()).toEqual({ accepted: 3, written: 2, dropped: 1, queued: 0 });
  });
});

test('any JSON answer gives an outcome for each entry, or a failure of the request', async () => {
  const keys = 'ok errors items rejected line status failed ingested partialSuccess create error';
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 4 },
      fc.constantFrom(true, false, null, 1, 2, 400, 429, '1', 'error'),
      fc.array(tie('value'), { maxLength: 3 }),
      fc.dictionary(fc.constantFrom(...keys.split(' ')), tie('value')),
    ),
  }));
  const sent = { entries: numberedEntries(3), sample: '' };
  const property = fc.asyncProperty(value, async (json) => {
    const answer = { status: 200, headers: {}, body: JSON.stringify(json), incomplete: undefined };
    const result = await judgeAnswer({ ...answer, origin: '', excerpt: String }, sent, undefined)
      .then(({ length }) => length)
      .catch(({ name }) => name);
    expect([3, 'DeliveryError']).toContain(result);
  });
  await fc.assert(property, { seed: 5, numRuns: 2000 });
});

test('an answer of nested lists is refused within a heap of 64 MB, whatever its size', async () => {
  const server = await startServer();
  const nests = [MIB / 2, 2 * MIB].map((depth) => '['.repeat(depth) + ']'.repeat(depth));
  server.answer = (out) => out.end(nests[server.requests.length - 1] ?? '');
  const main = program(`
    import { createLogWriter } from './lib/config/create-log-writer.js';
    const delivery = { retry: { min: 1, max: 5 } };
    const writer = createLogWriter({ listeners: { remote: { type: 'http', url: process.argv[2], delivery } } });
    writer.info('a');
    console.log(JSON.stringify(await writer.close(40_000)));
  `);
  const env = { ...process.env, NODE_OPTIONS: '--max-old-space-size=64' };
  const { stdout, stderr } = await run(main, [server.url], { env });
  expect(stderr).toContain('the body nests deeper than 256 levels');
  expect([stdout, server.requests.length]).toEqual(['{"complete":true,"pending":0}\n', 3]);
});

describe('reading an answer', () => {
  test('Retry-After is seconds or any form of HTTP date', () => {
    const now = Date.parse('1994-11-06T08:49:00Z');
    const dates = [
      'Sun, 06 Nov 1994 08:49:37 GMT',
      'Sunday, 06-Nov-94 08:49:37 GMT',
      'Sun Nov  6 08:49:37 1994',
    ];
    for (const header of ['37', ...dates]) expect(retryAfterMs(header, now)).toBe(37_000);
    for (const header of ['', '-1', 'soon', `${'9'.repeat(5e6)}x`]) {
      expect(retryAfterMs(header, now)).toBeUndefined();
    }
  });

  test('any text gives a sound result', () => {
    const named = fc.array(
      fc.record({ line: fc.oneof(fc.integer({ min: -2, max: 6 }), fc.jsonValue()) }),
    );
    const body = fc.oneof(
      fc.string(),
      fc.json(),
      named.map((rejected) => JSON.stringify({ rejected })),
    );
    const property = fc.property(body, (text) => {
      expect(retryAfterMs(text) ?? 0).toBeGreaterThanOrEqual(0);
      for (const index of rejectedLines(parseAnswer(text), 3).keys())
        expect([0, 1, 2]).toContain(index);
    });
    fc.assert(property, { seed: 5 });
    expect(rejectedLines(parseAnswer('['.repeat(1e6)), 3).size).toBe(0);
  });
});
