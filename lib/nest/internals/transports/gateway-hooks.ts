// Nest has no hook for gateways. An interceptor runs after a message's guards, and never for
// `handleConnection` or `handleDisconnect`.
import type { WebSocketAdapter } from '@nestjs/common';
import { finalize, isObservable, Observable } from 'rxjs';
import type { ClassEdits } from '../../app/class-edits.js';
import { type App, ownerOf } from '../../app/live-apps.js';
import { copyMethodMetadata, type Method } from '../../decorators/methods.js';
import { InboundActivity } from '../../entry-points/inbound-activity.js';
import type { NamedActivity } from '../../entry-points/named-activity.js';
import { type Client, openSocketEvent } from '../../entry-points/websockets.js';
import { reportMissing } from '../report-missing.js';

const HOOKS = { handleConnection: 'connect', handleDisconnect: 'disconnect' };

/** The client of each connect or disconnect activity. */
const hookClients = new WeakMap<InboundActivity, Client>();

/**
 * Makes each message that `adapter` passes to a gateway an activity, by wrapping the adapter's
 * `bindMessageHandlers`. `found` is the number of handlers that were recognised by their metadata.
 */
export function hookSocketMessages(app: App, adapter: WebSocketAdapter, found: number): void {
  const bind = adapter.bindMessageHandlers.bind(adapter);
  adapter.bindMessageHandlers = (client: Client, handlers, transform): unknown => {
    if (handlers.length > 0 && found === 0) {
      reportMissing(app, {
        missing: "a gateway's metadata was not recognised",
        effect: 'its connections get no entry, and its messages may lack their errors',
        update: '@nestjs/websockets',
      });
    }
    const traced = handlers.map((handler) => ({
      ...handler,
      callback: (...args: unknown[]): Promise<unknown> => {
        const activity = openSocketEvent(app, client, handler.message);
        activity.keepPayload(args[0]);
        return runSocketMessage(activity, () => handler.callback(...args));
      },
    }));
    return bind(client, traced, transform);
  };
}

/** Makes each call of a gateway's `handleConnection` and `handleDisconnect` an activity. */
export function hookConnections(edits: ClassEdits, prototype: object): void {
  for (const [key, event] of Object.entries(HOOKS)) {
    const hook: unknown = Reflect.get(prototype, key);
    if (typeof hook !== 'function') continue;
    edits.add(prototype, key, () => {
      const own = Object.getOwnPropertyDescriptor(prototype, key);
      const value = inActivity(hook as Method, event);
      Object.defineProperty(prototype, key, { value, writable: true, configurable: true });
      return () =>
        void (own
          ? Object.defineProperty(prototype, key, own)
          : Reflect.deleteProperty(prototype, key));
    });
  }
}

function inActivity(hook: Method, event: string): Method {
  return copyMethodMetadata(hook, function (this: unknown, ...args: unknown[]): unknown {
    const [client, request] = args as [Client | undefined, Client['handshake']];
    const app = ownerOf(this);
    const call = (): unknown => hook.apply(this, args);
    // A subclass's hook that calls `super` is in its activity already.
    const current = InboundActivity.current();
    const isInner = current?.operation.name === event && hookClients.get(current) === client;
    if (!app || isInner || typeof client !== 'object' || client === null) return call();
    const headers = event === 'connect' ? (client.handshake ?? request)?.headers : undefined;
    const activity = openSocketEvent(app, client, event, headers);
    hookClients.set(activity, client);
    return runSocketHook(activity, call);
  });
}

/** Runs `handleConnection` or `handleDisconnect`, and closes its activity when it has ended. */
function runSocketHook(activity: NamedActivity, call: () => unknown): unknown {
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
async function runSocketMessage(activity: NamedActivity, call: () => unknown): Promise<unknown> {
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
