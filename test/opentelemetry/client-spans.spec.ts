import { afterEach, describe, expect, it } from '@jest/globals';
import { context, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node';
import { currentScope } from '../../lib/core/scope/scope.js';
import { type CallEnd, type CallStart, TracedCall } from '../../lib/instruments/traced-call.js';
import { openTelemetrySpans } from '../../lib/opentelemetry/index.js';
import { recordingWriter } from '../support/writers.js';

afterEach(() => {
  trace.disable();
  context.disable();
});

function spanOf(start: CallStart, end: CallEnd) {
  const spans = new InMemorySpanExporter();
  new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(spans)] }).register();
  const { writer, tracer } = recordingWriter({ spans: openTelemetrySpans() });
  const recorder = { pipeline: writer.pipeline, settings: {} };
  tracer.trace('Job', () => new TracedCall(recorder, currentScope(), start).end(end));
  const [call, job] = spans.getFinishedSpans();
  expect(call!.kind).toBe(SpanKind.CLIENT);
  expect(call!.parentSpanContext!.spanId).toBe(job!.spanContext().spanId);
  return { name: call!.name, code: call!.status.code, attributes: { ...call!.attributes } };
}

describe('the span of', () => {
  it('a query has its statement, and the code of its error', () => {
    const statement = 'SELECT * FROM users WHERE id = ?';
    const error = Object.assign(new Error('no such table'), { code: '42P01' });
    expect(
      spanOf(
        { kind: 'sql', name: statement },
        { properties: { db: 'postgresql', statement }, failure: { error } },
      ),
    ).toEqual({
      name: statement,
      code: SpanStatusCode.ERROR,
      attributes: {
        'db.system.name': 'postgresql',
        'db.query.text': statement,
        'error.type': '42P01',
      },
    });
  });

  it('a Redis command is named after the command alone', () => {
    const statement = 'LRANGE user:? ? ?';
    expect(
      spanOf({ kind: 'redis', name: statement }, { properties: { statement, rows: 2 } }),
    ).toEqual({
      name: 'LRANGE',
      code: SpanStatusCode.UNSET,
      attributes: {
        'db.system.name': 'redis',
        'db.operation.name': 'LRANGE',
        'db.query.text': statement,
        rows: 2,
      },
    });
  });

  it('an HTTP call is named after its method, and has its masked URL', () => {
    const properties = { method: 'GET', url: 'https://shop.example/7?token=hush', status: 200 };
    expect(spanOf({ kind: 'http', name: 'GET shop.example/7' }, { properties })).toEqual({
      name: 'GET',
      code: SpanStatusCode.UNSET,
      attributes: {
        'http.request.method': 'GET',
        'http.response.status_code': 200,
        'server.address': 'shop.example',
        'server.port': 443,
        'url.full': 'https://shop.example/7?token=[Redacted]',
      },
    });
  });

  it('an HTTP call with a 4xx has failed, and an unknown method is not its name', () => {
    const properties = { method: 'PURGE', url: 'http://[::1]:81/', status: 404 };
    expect(spanOf({ kind: 'http', name: 'PURGE [::1]:81/' }, { properties })).toMatchObject({
      name: 'HTTP',
      code: SpanStatusCode.ERROR,
      attributes: {
        'http.request.method': '_OTHER',
        'http.request.method_original': 'PURGE',
        'server.address': '::1',
        'server.port': 81,
        'error.type': '404',
      },
    });
  });
});
