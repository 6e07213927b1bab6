import { join } from 'node:path';
import { countLines } from '../../harness/probes.js';
import { loadPg } from './calls.js';

/**
 * Each sets up its library, with the instrument if `isOn`. `close` returns the number of records
 * that it wrote to a file.
 */
export const TRACERS = {
  async logwright({ call, isRemote, isOn, url, folder }) {
    const { createLogWriter, Tracer } = await import('../../../dist/index.js');
    const { httpCalls, pgQueries } = await import('../../../dist/instruments.js');
    const instrument = call === 'fetch' ? httpCalls() : pgQueries(loadPg());
    const path = join(folder, `${isOn}.log`);
    const out = isRemote ? { type: 'http', url: `${url}/lines` } : { type: 'file', path };
    const writer = createLogWriter({ listeners: { out }, instruments: isOn ? [instrument] : [] });
    const tracer = new Tracer(writer);
    return {
      inScope: (work) => tracer.trace('Request', work),
      flush: () => writer.flush(),
      close: () => writer.close().then(() => (isRemote ? 0 : countLines(path))),
    };
  },

  async OpenTelemetry({ call, isOn, url }) {
    const { BatchSpanProcessor, NodeTracerProvider } =
      await import('@opentelemetry/sdk-trace-node');
    const { OTLPTraceExporter } = await import('@opentelemetry/exporter-trace-otlp-http');
    const exporter = new OTLPTraceExporter({ url: `${url}/v1/traces` });
    const provider = new NodeTracerProvider({ spanProcessors: [new BatchSpanProcessor(exporter)] });
    provider.register();
    const { PgInstrumentation } = await import('@opentelemetry/instrumentation-pg');
    const { UndiciInstrumentation } = await import('@opentelemetry/instrumentation-undici');
    if (isOn && call === 'fetch') new UndiciInstrumentation();
    // Without this option, it would make a second span for each wait for a connection.
    else if (isOn) new PgInstrumentation({ ignoreConnectSpans: true });
    const tracer = provider.getTracer('bench');
    return {
      inScope: (work) => tracer.startActiveSpan('Request', (span) => work().then(() => span.end())),
      flush: () => provider.forceFlush(),
      close: () => provider.shutdown().then(() => 0),
    };
  },
};
