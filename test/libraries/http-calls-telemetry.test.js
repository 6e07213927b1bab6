import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const APP = fileURLToPath(new URL('support/http-calls-app.js', import.meta.url));

async function run(options) {
  const { stdout } = await promisify(execFile)(process.execPath, [APP, JSON.stringify(options)]);
  const { requests, spans, entries } = JSON.parse(stdout);
  const calls = entries.filter(
    (each) => each.kind === 'stop' && each.categories[0] === 'HttpClient',
  );
  const closing = entries.at(-1);
  assert.deepEqual(
    calls.map((call) => [new URL(call.properties.url).pathname, call.parentSpanId]),
    ['/fetch', '/wrapped', '/http'].map((path) => [path, closing.spanId]),
  );
  assert.equal(closing.properties.calls, 3);
  return { requests, spans, calls };
}

const idsOf = (each) => each.map(({ spanId }) => spanId);
/** The parent ids that each request came with. */
const parentsOf = (requests) =>
  requests.map(({ traceparents = [] }) => traceparents.map((each) => each.slice(36, 52)).join());

for (const enabled of ['before', 'after']) {
  for (const hasBridge of [true, false]) {
    test(`instrumentations enabled ${enabled} make the only span and header, and entries have its id, spans: ${hasBridge}`, async () => {
      const { requests, spans, calls } = await run({ enabled, hasBridge, isOneTrace: true });
      assert.deepEqual(
        spans.map(({ from }) => from.replace('@opentelemetry/instrumentation-', '')),
        ['undici', 'undici', 'http'],
      );
      assert.deepEqual(idsOf(calls), idsOf(spans));
      assert.deepEqual(parentsOf(requests), idsOf(spans));
    });
  }
}

test("an entry does not take the id of an instrumentation's span in another trace", async () => {
  const { requests, spans, calls } = await run({ enabled: 'after' });
  assert.deepEqual(parentsOf(requests), idsOf(spans));
  assert.equal(new Set(idsOf([...spans, ...calls])).size, 6);
});

test("the caller's traceparent is the only one beside the instrumentation of fetch", async () => {
  const traceparent = '00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01';
  const { requests } = await run({ enabled: 'after', hasBridge: true, headers: { traceparent } });
  assert.deepEqual(parentsOf(requests).slice(0, 2), Array(2).fill('00f067aa0ba902b7'));
});

test('without the instrumentations, the bridge makes the span that the header names', async () => {
  const { requests, spans, calls } = await run({ hasBridge: true });
  assert.deepEqual(new Set(spans.map(({ from }) => from)), new Set(['nestjs-logwright']));
  assert.deepEqual(idsOf(calls), idsOf(spans));
  assert.deepEqual(parentsOf(requests), idsOf(spans));
});

test("OpenTelemetry's exporters are not traced and get no header", async () => {
  const { requests } = await run({ hasBridge: true, exporter: 'otlp' });
  for (const path of ['/traces', '/logs']) {
    assert.deepEqual(new Set(parentsOf(requests.filter(({ url }) => url === path))), new Set(['']));
  }
});

test("Sentry's own requests are not traced, and other calls have one header", async () => {
  const { requests } = await run({ exporter: 'sentry' });
  assert.ok(requests.some(({ url }) => url.includes('/envelope/')));
  for (const { url, traceparents = [] } of requests) {
    assert.equal(traceparents.length, url.includes('/envelope/') ? 0 : 1, url);
  }
});
