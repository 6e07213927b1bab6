// Runs queries on a busy pool with the span bridge, and prints the spans and the stop entries.
// OpenTelemetry's instrumentation is enabled `before` ours, `after` it, or not at all.
import { PgInstrumentation } from '@opentelemetry/instrumentation-pg';
import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node';
import { createRequire } from 'node:module';
import { createLogWriter, Tracer } from '../../../dist/index.js';
import { pgQueries } from '../../../dist/instruments.js';
import { openTelemetrySpans } from '../../../dist/opentelemetry.js';

const [url, order] = process.argv.slice(2);
const spans = [];
const stops = [];

function onEnd(span) {
  const { name, parentSpanContext, instrumentationScope } = span;
  const parentId = parentSpanContext?.spanId;
  spans.push({ ...span.spanContext(), name, parentId, from: instrumentationScope.name });
}
new NodeTracerProvider({ spanProcessors: [{ onStart() {}, onEnd }] }).register();

const instrumentation = order === 'none' ? undefined : new PgInstrumentation();
const pg = createRequire(import.meta.url)('pg');
if (order === 'after') instrumentation.disable();
const writer = createLogWriter({
  instruments: [pgQueries(pg)],
  spans: openTelemetrySpans(),
  listeners: { all: { write: (entry) => void stops.push(entry) } },
});
if (order === 'after') instrumentation.enable();

const tracer = new Tracer(writer);
const pool = new pg.Pool({ connectionString: url, max: 1 });
const job = (name) =>
  tracer.trace(name, async () => {
    const sql = `select 1 as ${name}`;
    await new Promise((resolve) => pool.query(sql, () => pool.query(sql, resolve)));
    const client = await pool.connect();
    await client.query(sql);
    client.release();
  });
await Promise.all(Array.from({ length: 20 }, (_, n) => job(`job${n}`)));
await Promise.all([pool.end(), writer.close()]);
console.log(JSON.stringify({ spans, stops }));
