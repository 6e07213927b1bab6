// An interceptor runs after a message's guards, and once for each handler of an event. A server's
// processing hooks cover the whole message. Without them, the interceptor starts the activity.
import { finalize, type Observable } from 'rxjs';
import type { App } from '../app/live-apps.js';
import { InboundActivity, type NamedActivity } from '../entry-points/inbound-activity.js';
import { openMessage, transportName } from '../entry-points/microservices.js';
import { hookGrpcCalls } from './grpc-calls.js';
import { keepPacketMetadata, packetMetadata } from './packet-metadata.js';
import { reportMissing } from './report-missing.js';
import { shareHook } from './share-hook.js';

type StartHook = (transport: unknown, context: unknown, done: () => unknown) => unknown;
type EndHook = (transport: unknown, context: unknown) => void;

/** What is used of a microservice's `Server`. */
export interface MessageServer {
  readonly transportId?: unknown;
  getHandlers?(): ReadonlyMap<string, unknown>;
  send?: (replies: Observable<unknown>, ...rest: unknown[]) => unknown;
}

/** A message that is being handled. */
interface Message {
  readonly activity: NamedActivity;
  readonly context: unknown;
  /** Its replies are being sent, and their end closes it. */
  replying: boolean;
}

/** Makes each message or event of a microservice's server an activity. */
export function hookMessages(app: App, server: MessageServer): void {
  if (transportName(server.transportId) === 'grpc' && hookGrpcCalls(app, server)) return;

  /** By activity, and by context. */
  const messages = new WeakMap<object, Message>();
  const current = (): Message | undefined => messages.get(InboundActivity.current() ?? server);

  const endAfter =
    (other?: EndHook): EndHook =>
    (transport, context) => {
      other?.call(server, transport, context);
      // A transport may end with another context than it started with.
      const message = messages.get(context as object) ?? current();
      if (message && !message.replying) message.activity.end();
    };

  const startBefore =
    (other?: StartHook): StartHook =>
    (transport, context, done) => {
      const proceed = other ? (): unknown => other.call(server, transport, context, done) : done;
      // Another hook may have chained with ours.
      if (context !== undefined && current()?.context === context) return proceed();

      const activity = openMessage(app, transportName(transport), context, packetMetadata());
      const message = { activity, context, replying: false };
      messages.set(activity, message);
      if (typeof context === 'object' && context !== null) messages.set(context, message);
      return Promise.resolve(activity.operation.run(proceed)).catch((error: unknown) => {
        activity.fail(error);
        activity.end();
        throw error;
      });
    };

  // The end hook goes first: an activity that nothing closes is worse than one that starts late.
  const isHooked =
    shareHook(server, 'onProcessingEndHook', 'setOnProcessingEndHook', endAfter) &&
    shareHook(server, 'onProcessingStartHook', 'setOnProcessingStartHook', startBefore);
  if (!isHooked) return reportMissingHooks(app);
  keepPacketMetadata(app, server);

  // Nest 11 calls the end hook for each reply, so it cannot tell the last one of a stream.
  const send = server.send?.bind(server);
  if (send === undefined) return;
  server.send = (replies, ...rest) => {
    const message = current();
    if (message === undefined) return send(replies, ...rest);
    message.replying = true;
    return send(replies.pipe(finalize(() => message.activity.end())), ...rest);
  };
}

/** Says that messages are left to the interceptor. */
export function reportMissingHooks(app: App): void {
  reportMissing(app, {
    missing: "a microservice's server has no processing hooks",
    effect: "a message's activity starts after its guards, and may not continue the sender's",
    update: '@nestjs/microservices',
  });
}
