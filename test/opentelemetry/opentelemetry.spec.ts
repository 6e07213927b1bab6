import { afterEach, describe, expect, it } from '@jest/globals';
import { context, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { logs } from '@opentelemetry/api-logs';
import {
  InMemoryLogRecordExporter,
  LoggerProvider,
  SimpleLogRecordProcessor,
} from '@opentelemetry/sdk-logs';
import {
  InMemorySpanExporter,
  ParentBasedSampler,
  type Sampler,
  SimpleSpanProcessor,
  TraceIdRatioBasedSampler,
} from '@opentelemetry/sdk-trace-base';
import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { setImmediate as turn } from 'node:timers/promises';
import { ListenerSink } from '../../lib/core/sinks/listener-sink.js';
import { OpenTelemetryListener, openTelemetrySpans } from '../../lib/opentelemetry/index.js';
import { Operation } from '../../lib/tracing/operation.js';
import { program, run } from '../support/child.js';
import { recordingWriter } from '../support/writers.js';

const TRACE = '4bf92f3577b34da6a3ce929d0e0e4736';
const SPAN = '00f067aa0ba902b7';
const hex = (activityId?: string) => activityId?.replaceAll('-', '');

function withSdk(settings = {}, sampler?: Sampler) {
  const spans = new InMemorySpanExporter();
  new NodeTracerProvider({ sampler, spanProcessors: [new SimpleSpanProcessor(spans)] }).register();
  const exporter = new InMemoryLogRecordExporter();
  const processors = [new SimpleLogRecordProcessor({ exporter })];
  logs.setGlobalLoggerProvider(new LoggerProvider({ processors }));
  const recording = recordingWriter(
    { spans: openTelemetrySpans(), ...settings },
    (sink) => new ListenerSink(new OpenTelemetryListener(), sink),
  );
  const span = (name: string) => spans.getFinishedSpans().find((each) => each.name === name)!;
  return { ...recording, span, spans, records: () => exporter.getFinishedLogRecords() };
}

afterEach(() => {
  trace.disable();
  context.disable();
  logs.disable();
});

describe('spans', () => {
  it("nest with the SDK's own, and entries carry the active span's ids", async () => {
    const { log, tracer, entries, span } = withSdk();
    const sdk = trace.getTracer('app');
    await sdk.startActiveSpan('server', async (server) => {
      log.info('in server');
      await tracer.trace('Outer', async () => {
        await turn();
        await sdk.startActiveSpan('query', async (query) => {
          log.info('in query');
          expect(tracer.headers().traceparent).toContain(query.spanContext().spanId);
          await tracer.trace('Inner', () => turn());
          query.end();
        });
      });
      server.end();
    });

    const id = (name: string) => span(name).spanContext().spanId;
    const parents = ['Outer', 'query', 'Inner'].map((name) => span(name).parentSpanContext?.spanId);
    expect(parents).toEqual(['server', 'Outer', 'query'].map(id));
    expect(entries.map((each) => each.spanId)).toEqual(
      ['server', 'query', 'Inner', 'Outer'].map(id),
    );
    expect(entries[2].parentSpanId).toBe(id('query'));
    for (const entry of entries)
      expect(hex(entry.activityId)).toBe(span('server').spanContext().traceId);
  });

  it('get an error status, and nothing that an entry would mask', () => {
    const { tracer, span } = withSdk();
    const fail = () => {
      throw new TypeError('GET /pay?token=hush');
    };
    const properties = { password: 'hush', order: { id: 1 } };
    expect(() =>
      tracer.trace('Outer', () => tracer.trace('Inner', fail, { properties })),
    ).toThrow();
    for (const name of ['Inner', 'Outer']) {
      expect(span(name).status).toEqual({
        code: SpanStatusCode.ERROR,
        message: 'GET /pay?token=[Redacted]',
      });
      expect(span(name).events[0].attributes).toMatchObject({ 'exception.type': 'TypeError' });
      expect(JSON.stringify(span(name).events)).not.toContain('=hush');
    }
    expect(span('Inner').attributes).toEqual({
      password: '[Redacted]',
      order: '{"id":1}',
      'error.type': 'TypeError',
    });
  });

  it("continue a traceparent or a chosen id, and follow the caller's sampling", () => {
    const { tracer, span, spans, entries } = withSdk();
    const work = () => tracer.headers();
    tracer.trace('Sampled', work, { traceparent: `00-${TRACE}-${SPAN}-01`, tracestate: 'a=1' });
    tracer.trace('Chosen', work, { activityId: TRACE });
    const headers = tracer.trace('Unsampled', work, { traceparent: `00-${TRACE}-${SPAN}-00` });
    expect(span('Sampled').parentSpanContext?.spanId).toBe(SPAN);
    expect(span('Sampled').spanContext().traceState?.get('a')).toBe('1');
    expect(spans.getFinishedSpans().map((each) => each.spanContext().traceId)).toEqual([
      TRACE,
      TRACE,
    ]);
    expect(headers.traceparent).toBe(`00-${TRACE}-${entries[2].spanId}-00`);
  });

  it.each([
    [0, [], '00'],
    [1, [TRACE], '01'],
  ])('with a chosen id are left to a parent-based sampler at %d', (ratio, exported, flags) => {
    const sampler = new ParentBasedSampler({ root: new TraceIdRatioBasedSampler(ratio) });
    const { tracer, spans } = withSdk({}, sampler);
    const headers = tracer.trace('Chosen', () => tracer.headers(), { activityId: TRACE });
    expect(spans.getFinishedSpans().map((each) => each.spanContext().traceId)).toEqual(exported);
    expect(headers.traceparent).toMatch(new RegExp(`^00-${TRACE}-.*-${flags}$`));
  });

  it('of an entry point are servers in a trace of their own, named when they end', () => {
    const { writer, tracer, span } = withSdk();
    tracer.trace('Boot', () => {
      const request = new Operation(writer.pipeline, 'GET', { entryPoint: true });
      const properties = { method: 'GET', url: '/a/1', route: '/a/:id', status: 404 };
      request.stop({ level: 'warn', spanName: 'GET /a/:id', properties });
    });
    expect(span('GET /a/:id')).toMatchObject({
      kind: SpanKind.SERVER,
      status: { code: SpanStatusCode.UNSET },
      attributes: { 'http.route': '/a/:id', 'http.response.status_code': 404 },
    });
    expect(span('GET /a/:id').spanContext().traceId).not.toBe(span('Boot').spanContext().traceId);
  });

  it('leave scopes their own ids while there is no SDK, or a broken one', () => {
    const tracerProvider = { getTracer: () => JSON.parse('{') };
    for (const options of [{}, { tracerProvider }]) {
      const { tracer, entries } = recordingWriter({ spans: openTelemetrySpans(options) });
      tracer.trace('Outer', () => tracer.trace('Inner', () => 1));
      const [inner, outer] = entries;
      expect(inner).toMatchObject({ activityId: outer.activityId, parentSpanId: outer.spanId });
      expect(inner.spanId).not.toBe(outer.spanId);
    }
  });
});

describe('the listener', () => {
  it('hands over each entry with its own time, severity, span and error', async () => {
    const holdUntilError = { level: 'debug', max: 1, totalSize: 1e6 };
    const { writer, log, tracer, entries, records, span } = withSdk({ holdUntilError });
    tracer.trace('Outer', () => {
      tracer.trace('Inner', () => log.debug('held'), { level: 'verbose' });
      log.error('failed', new Error('e', { cause: 'why' }), { order: { id: 1 } });
    });
    await writer.flush();
    const [, held, failed] = records();
    expect(held).toMatchObject({ body: 'held', severityNumber: 5, severityText: 'DEBUG' });
    expect(held.spanContext?.spanId).toBe(span('Inner').spanContext().spanId);
    expect(held.hrTime[0] * 1000 + held.hrTime[1] / 1e6).toBe(entries[1].time);
    expect(failed.attributes).toMatchObject({
      order: { id: 1 },
      'exception.message': 'e',
      'log.record.uid': entries[2].id,
      'logwright.categories': ['Test', 'Outer'],
      'logwright.error': { cause: 'why' },
    });
  });

  it('reaches an OTLP receiver with its span, through the real exporters', async () => {
    const received: Record<string, any> = {};
    const server = createServer(async (request, response) => {
      received[request.url!] = await json(request);
      response.setHeader('connection', 'close').end('{}');
    });
    await once(server.listen(0, '127.0.0.1').unref(), 'listening');
    const app = program(`
      import { OTLPLogExporter } from '@opentelemetry/exporter-logs-otlp-http';
      import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-http';
      import { BatchLogRecordProcessor, LoggerProvider } from '@opentelemetry/sdk-logs';
      import { BatchSpanProcessor, NodeTracerProvider } from '@opentelemetry/sdk-trace-node';
      import { createLogWriter, Tracer } from './lib/index.js';
      import { OpenTelemetryListener, openTelemetrySpans } from './lib/opentelemetry/index.js';
      const base = process.argv[2];
      const spanProcessors = [new BatchSpanProcessor(new OTLPTraceExporter({ url: base + '/v1/traces' }))];
      const tracerProvider = new NodeTracerProvider({ spanProcessors });
      tracerProvider.register();
      const exporter = new OTLPLogExporter({ url: base + '/v1/logs' });
      const loggerProvider = new LoggerProvider({ processors: [new BatchLogRecordProcessor({ exporter })] });
      const writer = createLogWriter({
        spans: openTelemetrySpans(),
        listeners: { otel: new OpenTelemetryListener({ loggerProvider }) },
      });
      new Tracer(writer).trace('Checkout', () => writer.info('paid', { orderId: 7 }));
      await writer.close(30_000);
      await tracerProvider.shutdown();`);
    const { code, stderr } = await run(app, [
      `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    ]);
    server.close();

    expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
    const [span] = received['/v1/traces'].resourceSpans[0].scopeSpans[0].spans;
    const [record] = received['/v1/logs'].resourceLogs[0].scopeLogs[0].logRecords;
    expect(span.name).toBe('Checkout');
    expect(record).toMatchObject({
      body: { stringValue: 'paid' },
      traceId: span.traceId,
      spanId: span.spanId,
    });
    expect(record.attributes).toContainEqual({ key: 'orderId', value: { intValue: 7 } });
  });
});
