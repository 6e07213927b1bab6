import { newSpanId } from '../../tracing/ids.js';
import type { App } from '../app/live-apps.js';
import type { CallerHeaders } from './inbound-activity.js';
import { NamedActivity } from './named-activity.js';

/** socket.io's socket has both of these; that of ws has neither. */
export interface Client {
  readonly id?: unknown;
  readonly handshake?: { readonly headers?: CallerHeaders };
}

const connectionIds = new WeakMap<object, string>();

/** Opens the activity of a message, or of a client's connecting or leaving. */
export function openSocketEvent(
  app: App,
  client: Client,
  pattern: unknown,
  headers?: CallerHeaders,
): NamedActivity {
  let connectionId = connectionIds.get(client);
  if (connectionId === undefined) {
    // socket.io's id is the one that its client and its rooms know the connection by.
    connectionId = client.handshake && typeof client.id === 'string' ? client.id : newSpanId();
    connectionIds.set(client, connectionId);
  }
  const event = typeof pattern === 'string' ? pattern : JSON.stringify(pattern);
  const source = { kind: 'call', category: 'WebSocket', properties: { event } } as const;
  const activity = new NamedActivity(app, event, headers, source);
  activity.set({ connectionId });
  return activity;
}
