import type { LogError } from '../core/entry/entry.js';

/** The name under which spans and log records are made. */
export const INSTRUMENTATION = 'nestjs-logwright';

/** An error under the names of OpenTelemetry's semantic conventions. */
export function exceptionAttributes(error: LogError): Record<string, string | undefined> {
  return {
    'exception.type': error.name,
    'exception.message': error.message,
    'exception.stacktrace': error.stack,
  };
}
