import type { Attributes } from '@opentelemetry/api';
import type { LogError } from '../core/entry/entry.js';
import type { Inbound, SpanOutcome } from '../core/scope/span-bridge.js';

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

/** A request's closing properties, under the names of the semantic conventions. */
const HTTP_NAMES = new Map([
  ['route', 'http.route'],
  ['status', 'http.response.status_code'],
]);

/** Any other method is recorded as `_OTHER`, since a client can invent any number of them. */
const HTTP_METHODS = /^(?:CONNECT|DELETE|GET|HEAD|OPTIONS|PATCH|POST|PUT|TRACE)$/;

/** The names of gRPC's status codes, indexed by code. */
const GRPC_STATUSES = (
  'OK CANCELLED UNKNOWN INVALID_ARGUMENT DEADLINE_EXCEEDED NOT_FOUND ALREADY_EXISTS ' +
  'PERMISSION_DENIED RESOURCE_EXHAUSTED FAILED_PRECONDITION ABORTED OUT_OF_RANGE UNIMPLEMENTED ' +
  'INTERNAL UNAVAILABLE DATA_LOSS UNAUTHENTICATED'
).split(' ');

type Texts = Partial<Record<'method' | 'url' | 'scheme' | 'transport' | 'pattern', string>>;

/** Returns the attributes that the conventions require at a span's start, for samplers to use. */
export function startAttributes(inbound: Inbound | undefined): Attributes {
  const known: Texts = inbound?.properties ?? {};
  const { transport, pattern } = known;
  if (inbound?.kind === 'http') return httpAttributes(known);
  if (transport === 'grpc') return { 'rpc.system.name': 'grpc', 'rpc.method': pattern };
  if (inbound?.kind !== 'message') return {};
  return {
    'messaging.system': transport === 'rmq' ? 'rabbitmq' : transport,
    'messaging.destination.name': pattern,
    'messaging.operation.name': 'process',
    'messaging.operation.type': 'process',
  };
}

/** Returns the attributes for a scope's properties and for how it ended. */
export function endAttributes(
  { failed, error, properties = {} }: SpanOutcome,
  isEntryPoint: boolean,
): Attributes {
  const isHttp = isEntryPoint && 'method' in properties && 'url' in properties;
  const attributes = isHttp ? httpAttributes(properties) : {};
  for (const [key, value] of Object.entries(properties)) {
    if (isHttp && key === 'method') continue;
    // A span's attributes cannot nest.
    const flat = typeof value === 'object' ? JSON.stringify(value) : value;
    attributes[(isHttp && HTTP_NAMES.get(key)) || key] = flat;
  }
  const { status, grpcStatus } = properties;
  if (isEntryPoint && typeof grpcStatus === 'number') {
    attributes['rpc.response.status_code'] = GRPC_STATUSES[grpcStatus];
  }
  if (failed) {
    attributes['error.type'] =
      error?.name ?? (isHttp && typeof status === 'number' ? `${status}` : '_OTHER');
  }
  return attributes;
}

/** Returns the attributes that name a request's method. */
export function methodAttributes(method: string): Attributes {
  const isKnown = HTTP_METHODS.test(method);
  return {
    'http.request.method': isKnown ? method : '_OTHER',
    'http.request.method_original': isKnown ? undefined : method,
  };
}

function httpAttributes({ method = '', url = '', scheme }: Texts): Attributes {
  const query = url.indexOf('?');
  return {
    ...methodAttributes(method),
    'url.path': query < 0 ? url : url.slice(0, query),
    'url.query': query < 0 ? undefined : url.slice(query + 1),
    'url.scheme': scheme,
  };
}
