// Makes calls in one activity, with `httpCalls` and other telemetry. It prints the requests that
// its server got, its spans and its entries.
import { SpanKind } from '@opentelemetry/api';
import { OTLPLogExporter } from '@opentelemetry/exporter-logs-otlp-http';
import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-http';
import { registerInstrumentations } from '@opentelemetry/instrumentation';
import { HttpInstrumentation } from '@opentelemetry/instrumentation-http';
import { UndiciInstrumentation } from '@opentelemetry/instrumentation-undici';
import { LoggerProvider, SimpleLogRecordProcessor } from '@opentelemetry/sdk-logs';
import { SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { text } from 'node:stream/consumers';
import { createLogWriter, propagateFetch, Tracer } from '../../../dist/index.js';
import { httpCalls } from '../../../dist/instruments.js';
import { OpenTelemetryListener, openTelemetrySpans } from '../../../dist/opentelemetry.js';

const { enabled, hasBridge, isOneTrace, headers, exporter } = JSON.parse(process.argv[2]);
const require = createRequire(import.meta.url);
const [requests, spans, entries] = [[], [], []];

const server = require('node:http').createServer((request, response) => {
  requests.push({ url: request.url, traceparents: request.headersDistinct.traceparent });
  request.resume().on('end', () => response.end('{}'));
});
await once(server.listen(0, '127.0.0.1'), 'listening');
const url = `http://127.0.0.1:${server.address().port}`;

const listeners = { all: { write: (entry) => void entries.push(entry) } };
const spanProcessors = [
  {
    onStart() {},
    onEnd(span) {
      if (span.kind !== SpanKind.CLIENT) return;
      spans.push({ spanId: span.spanContext().spanId, from: span.instrumentationScope.name });
    },
    forceFlush: async () => {},
  },
];
if (exporter === 'otlp') {
  spanProcessors.push(new SimpleSpanProcessor(new OTLPTraceExporter({ url: `${url}/traces` })));
  const processors = [
    new SimpleLogRecordProcessor({ exporter: new OTLPLogExporter({ url: `${url}/logs` }) }),
  ];
  listeners.otel = new OpenTelemetryListener({
    loggerProvider: new LoggerProvider({ processors }),
  });
}
const provider = new NodeTracerProvider({ spanProcessors });
const Sentry = exporter === 'sentry' ? await import('@sentry/nestjs') : undefined;
if (Sentry) {
  Sentry.init({ dsn: `${url.replace('//', '//key@')}/1`, propagateTraceparent: true });
} else provider.register();

function instrument() {
  const http = new HttpInstrumentation({ disableIncomingRequestInstrumentation: true });
  registerInstrumentations({ instrumentations: [http, new UndiciInstrumentation()] });
}
if (enabled === 'before') instrument();
const writer = createLogWriter({
  level: 'debug',
  instruments: [httpCalls()],
  spans: hasBridge ? openTelemetrySpans() : undefined,
  listeners,
});
if (enabled === 'after') instrument();

async function work() {
  provider.getTracer('app').startSpan('exported at once').end();
  Sentry?.captureMessage('exported at once');
  await (await fetch(`${url}/fetch`, { headers })).text();
  await (await propagateFetch()(`${url}/wrapped`, { headers })).text();
  await text((await once(require('node:http').get(`${url}/http`), 'response'))[0]);
  await Promise.all([provider.forceFlush(), Sentry?.flush()]);
}
const tracer = new Tracer(writer);
await provider.getTracer('app').startActiveSpan('outer', (outer) => {
  const activityId = isOneTrace ? outer.spanContext().traceId : undefined;
  return tracer.trace('Job', work, { activityId });
});
await writer.close();
process.stdout.write(JSON.stringify({ requests, spans, entries }), () => process.exit());
