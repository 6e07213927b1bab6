import assert from 'node:assert/strict';
import { test } from 'node:test';
import { runModule } from './support/driver-writer.js';

/** Runs 20 activities at once, and returns who made the spans of each, and its entries' count. */
const program = (hasInstrumentation) => `
  import { registerInstrumentations } from '@opentelemetry/instrumentation';
  import { IORedisInstrumentation } from '@opentelemetry/instrumentation-ioredis';
  import { MySQL2Instrumentation } from '@opentelemetry/instrumentation-mysql2';
  import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node';
  import { createRequire } from 'node:module';
  import { createLogWriter, Tracer } from '../../dist/index.js';
  import { mysqlQueries, redisCommands } from '../../dist/instruments.js';
  import { openTelemetrySpans } from '../../dist/opentelemetry.js';

  const spans = [];
  const processor = { onStart() {}, onEnd: (span) => spans.push(span) };
  new NodeTracerProvider({ spanProcessors: [processor] }).register();
  if (${hasInstrumentation}) {
    registerInstrumentations({
      instrumentations: [new MySQL2Instrumentation(), new IORedisInstrumentation()],
    });
  }
  const require = createRequire(import.meta.url);
  const mysql = require('mysql2');
  const Redis = require('ioredis');

  const entries = [];
  const writer = createLogWriter({
    listeners: { recorder: { write: (entry) => void entries.push(entry) } },
    spans: openTelemetrySpans(),
    instruments: [mysqlQueries(mysql), redisCommands(Redis)],
  });
  const tracer = new Tracer(writer);
  const pool = mysql.createPool({ uri: process.env.MYSQL_URL, connectionLimit: 1 }).promise();
  const redis = new Redis(process.env.REDIS_URL, { enableAutoPipelining: ${!hasInstrumentation} });
  await redis.ping();
  const request = async () => {
    await pool.query('select 1');
    await redis.get('logwright-none:1');
    const connection = await pool.getConnection();
    await (await connection.prepare('select 2')).execute([]);
    connection.release();
    return tracer.activityId;
  };
  const ids = await Promise.all(Array.from({ length: 20 }, () => tracer.trace('Request', request)));
  await Promise.all([pool.end(), redis.quit(), writer.close()]);
  console.log(JSON.stringify(ids.map((id) => ({
    entries: entries.filter(({ activityId }) => activityId === id).length,
    spans: spans
      .filter((span) => span.spanContext().traceId === id.replaceAll('-', ''))
      .map(({ instrumentationScope }) => instrumentationScope.name.split('-').at(-1)),
  }))));`;

test("beside OpenTelemetry's instrumentations of mysql2 and ioredis, a query has one span", async () => {
  // They make none for a prepared statement, so that one is ours, as is the activity's.
  const spans = ['mysql2', 'ioredis', 'logwright', 'logwright'];
  assert.deepEqual(await runModule(program(true)), Array(20).fill({ entries: 4, spans }));
});

test("without them, each query's span is ours, in the trace that asked for it", async () => {
  const spans = Array(4).fill('logwright');
  assert.deepEqual(await runModule(program(false)), Array(20).fill({ entries: 4, spans }));
});
