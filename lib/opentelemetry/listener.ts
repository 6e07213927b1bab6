import { type Context, ROOT_CONTEXT, trace, TraceFlags } from '@opentelemetry/api';
import { type LogAttributes, type LoggerProvider, logs } from '@opentelemetry/api-logs';
import type { LogEntry } from '../core/entry/entry.js';
import { SEVERITY_NUMBERS } from '../core/entry/levels.js';
import type { Listener } from '../core/sinks/listener.js';
import { toTraceId } from '../tracing/ids.js';
import { exceptionAttributes, INSTRUMENTATION } from './attributes.js';

/** The options of `OpenTelemetryListener`. */
export interface OpenTelemetryListenerOptions {
  /** Default: the provider that your SDK has registered. */
  loggerProvider?: LoggerProvider;
}

/**
 * A listener that passes entries to the OpenTelemetry logs API. Your SDK batches and exports them.
 *
 * @example
 * LoggingModule.forRoot({ listeners: { otel: new OpenTelemetryListener() } });
 */
export class OpenTelemetryListener implements Listener {
  readonly #provider: LoggerProvider | undefined;

  constructor(options: OpenTelemetryListenerOptions = {}) {
    this.#provider = options.loggerProvider;
  }

  write(entry: LogEntry): void {
    const provider = this.#provider ?? logs.getLoggerProvider();
    const logger = provider.getLogger(INSTRUMENTATION);
    logger.emit({
      timestamp: new Date(entry.time),
      severityNumber: SEVERITY_NUMBERS[entry.level],
      severityText: entry.level.toUpperCase(),
      body: entry.message,
      attributes: attributesOf(entry),
      context: contextOf(entry),
    });
  }

  /** Asks the SDK to export what it holds. */
  async flush(): Promise<void> {
    const provider = this.#provider ?? logs.getLoggerProvider();
    await (provider as { forceFlush?(): Promise<void> }).forceFlush?.();
  }
}

function attributesOf(entry: LogEntry): LogAttributes {
  const { error } = entry;
  const ours = Object.entries({
    ...(error && exceptionAttributes(error)),
    'log.record.uid': entry.id,
    'logwright.categories': entry.categories,
    'logwright.kind': entry.kind,
    'logwright.duration_ms': entry.durationMs,
    'logwright.priority': entry.priority,
    'logwright.event_id': entry.eventId,
    'logwright.title': entry.title,
    // The conventions have no place for a cause or an error's own properties.
    'logwright.error': error && otherFieldsOf(error),
  }).filter(([, value]) => value !== undefined);
  return { ...entry.properties, ...Object.fromEntries(ours) } as LogAttributes;
}

function otherFieldsOf(error: object): object | undefined {
  const more = Object.entries(error).filter(([key]) => !['name', 'message', 'stack'].includes(key));
  return more.length > 0 ? Object.fromEntries(more) : undefined;
}

/** Uses the entry's own ids. For a held or an ingested entry they differ from the active span's. */
function contextOf({ activityId, spanId }: LogEntry): Context {
  if (activityId === undefined || spanId === undefined) return ROOT_CONTEXT;
  const traceId = toTraceId(activityId);
  const active = trace.getActiveSpan()?.spanContext();
  const traceFlags = active?.traceId === traceId ? active.traceFlags : TraceFlags.NONE;
  return trace.setSpanContext(ROOT_CONTEXT, { traceId, spanId, traceFlags });
}
