import { quote } from '../../core/capture/json-text.js';
import { fieldsJson } from '../../core/entry/captured-entry.js';
import type { Formatter, LogEntry } from '../../core/entry/entry.js';
import { isoTime } from '../../core/entry/json-line.js';
import type { Level } from '../../core/entry/levels.js';
import { errorText } from '../error-text.js';
import { closedRequest } from '../request.js';
import { categoriesMember, detailMembers, member, propertiesMember, traceIdOf } from './members.js';

/** Cloud Logging's `LogSeverity` for each level. */
export const GCP_SEVERITIES: Readonly<Record<Level, string>> = {
  verbose: 'DEBUG',
  debug: 'DEBUG',
  info: 'INFO',
  warn: 'WARNING',
  error: 'ERROR',
  fatal: 'CRITICAL',
  audit: 'NOTICE',
};

function requestMember(entry: LogEntry): string {
  const request = closedRequest(entry);
  if (request === undefined) return '';
  const { method: requestMethod, url: requestUrl, status } = request;
  const latency = `${((entry.durationMs ?? 0) / 1000).toFixed(6)}s`;
  return fieldsJson({ httpRequest: { requestMethod, requestUrl, status, latency } });
}

/** Error Reporting looks in `stack_trace` first. */
function errorMembers({ error }: LogEntry): string {
  if (error === undefined) return '';
  const { name, message } = error;
  return fieldsJson({ error: { name, message }, stack_trace: errorText(error) });
}

/**
 * The `gcp` format: a structured line for Google Cloud Logging. The trace is the bare id, or its
 * resource name in `project` if that is known; Cloud Trace links both.
 */
export function gcpFormat(project = process.env.GOOGLE_CLOUD_PROJECT): Formatter {
  const tracePrefix = project ? `projects/${project}/traces/` : '';
  return (entry) => {
    const traceId = traceIdOf(entry);
    return (
      `{"time":"${isoTime(entry.time)}","severity":"${GCP_SEVERITIES[entry.level]}"` +
      `,"message":${quote(entry.message)}` +
      categoriesMember('categories', entry) +
      member('logging.googleapis.com/trace', traceId && tracePrefix + traceId) +
      member('logging.googleapis.com/spanId', entry.spanId) +
      requestMember(entry) +
      detailMembers(entry) +
      propertiesMember(entry) +
      errorMembers(entry) +
      (entry.service === undefined ? '' : `,"serviceContext":{"service":${quote(entry.service)}}`) +
      member('host', entry.host) +
      `${member('pid', entry.pid)}}`
    );
  };
}
