import { finalize, isObservable, Observable } from 'rxjs';
import { newSpanId } from '../../tracing/ids.js';
import type { App } from '../app/live-apps.js';
import { type CallerHeaders, NamedActivity } from './inbound-activity.js';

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

/** Runs `handleConnection` or `handleDisconnect`, and closes its activity when it has ended. */
export function runSocketHook(activity: NamedActivity, call: () => unknown): unknown {
  const succeed = (result: unknown): unknown => {
    activity.end();
    return result;
  };
  const fail = (error: unknown): never => {
    activity.failOutside(error);
    activity.end();
    throw error;
  };
  try {
    const result = activity.operation.run(call);
    const isAsync = typeof (result as PromiseLike<unknown> | undefined)?.then === 'function';
    return isAsync ? Promise.resolve(result).then(succeed, fail) : succeed(result);
  } catch (error) {
    return fail(error);
  }
}

/** Runs a message's guards, handler and filters, and closes its activity after the last reply. */
export async function runSocketMessage(
  activity: NamedActivity,
  call: () => unknown,
): Promise<unknown> {
  const end = (): void => activity.end();
  let result: unknown;
  try {
    result = await activity.operation.run(call);
  } catch (error) {
    activity.fail(error);
    end();
    throw error;
  }
  if (!isObservable(result)) {
    end();
    return result;
  }
  const replies = result.pipe(finalize(end));
  // Nest subscribes at once, or never if the client has left in the meantime.
  const unsubscribed = setImmediate(end);
  return new Observable((subscriber) => {
    clearImmediate(unsubscribed);
    return activity.operation.run(() => replies.subscribe(subscriber));
  });
}
