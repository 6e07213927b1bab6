import type { App } from '../app/live-apps.js';
import type { CallerHeaders } from './inbound-activity.js';
import { NamedActivity } from './named-activity.js';

/** The members of the contexts of Nest's transports. Each transport has only some of them. */
interface MessageContext {
  getPattern?(): unknown;
  getChannel?(): unknown;
  getTopic?(): unknown;
  getSubject?(): unknown;
  getMetadata?(): unknown;
  getHeaders?(): unknown;
  getMessage?(): { headers?: unknown; properties?: { headers?: unknown } } | undefined;
  getPacket?(): { properties?: { userProperties?: unknown } } | undefined;
  /** gRPC. */
  readonly operationId?: unknown;
  readonly metadata?: unknown;
}

/**
 * Opens the activity of a message or an event. `metadata` is that of the packet, if it was kept.
 */
export function openMessage(
  app: App,
  transport: string | undefined,
  context: unknown,
  metadata?: unknown,
  name = 'message',
): NamedActivity {
  const known = (typeof context === 'object' && context !== null ? context : {}) as MessageContext;
  return openNamedMessage(app, transport, patternOf(known) ?? name, headersOf(known) ?? metadata);
}

/** Opens a message's activity. `headers` is a plain object, or an object with `get`. */
export function openNamedMessage(
  app: App,
  transport: string | undefined,
  pattern: string,
  headers: unknown,
): NamedActivity {
  return new NamedActivity(app, pattern, byLowerCaseName(headers, app), {
    kind: transport === 'grpc' ? 'call' : 'message',
    category: 'Rpc',
    properties: { transport, pattern },
  });
}

function patternOf(context: MessageContext): string | undefined {
  const pattern =
    context.getPattern?.() ??
    context.getChannel?.() ??
    context.getTopic?.() ??
    context.getSubject?.() ??
    context.operationId;
  return typeof pattern === 'string' ? pattern : undefined;
}

/** Newer releases of Nest have `getMetadata`. In older ones, each broker has its own accessor. */
function headersOf(context: MessageContext): unknown {
  // A gRPC handler's context is the call's metadata.
  if ('getMap' in context) return context;
  const message = context.getMessage?.();
  return (
    context.getMetadata?.() ??
    message?.properties?.headers ??
    message?.headers ??
    context.getHeaders?.() ??
    context.getPacket?.()?.properties?.userProperties ??
    context.metadata
  );
}

function byLowerCaseName(headers: unknown, { settings }: App): CallerHeaders | undefined {
  if (typeof headers !== 'object' || headers === null) return undefined;
  const { get, keys } = headers as { get?: unknown; keys?: unknown };
  // NATS matches a header's name exactly, and can list them. gRPC's are in lower case.
  const names =
    typeof keys === 'function'
      ? [...(keys.call(headers) as Iterable<string>)]
      : ['traceparent', 'tracestate', ...settings.requestIdHeaders, ...settings.headers];
  const pairs: [string, unknown][] =
    typeof get === 'function'
      ? names.map((name) => [name, get.call(headers, name)])
      : Object.entries(headers);
  return Object.fromEntries(pairs.map(([name, value]) => [name.toLowerCase(), value]));
}
