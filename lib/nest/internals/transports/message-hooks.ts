// An interceptor runs after a message's guards, and once for each handler of an event. A server's
// processing hooks cover the whole message. Without them, the interceptor starts the activity.
import { finalize, type Observable } from 'rxjs';
import { currentScope, innerScope, runInScope } from '../../../core/scope/scope.js';
import type { App } from '../../app/live-apps.js';
import { InboundActivity } from '../../entry-points/inbound-activity.js';
import type { NamedActivity } from '../../entry-points/named-activity.js';
import { openMessage } from '../../entry-points/microservices.js';
import { reportMissingHooks } from '../report-missing.js';
import { hookGrpcCalls } from './grpc-hooks.js';
import { shareHook } from './share-hook.js';

type StartHook = (transport: unknown, context: unknown, done: () => unknown) => unknown;
type EndHook = (transport: unknown, context: unknown) => void;

/** The members that are used of a microservice's `Server`. */
export interface MessageServer {
  readonly transportId?: unknown;
  getHandlers?(): ReadonlyMap<string, unknown>;
  send?: (replies: Observable<unknown>, ...rest: unknown[]) => unknown;
}

/** In the order of Nest's `Transport`. */
const TRANSPORTS = ['tcp', 'redis', 'nats', 'mqtt', 'grpc', 'rmq', 'kafka'];

/** The name of a member of Nest's `Transport`, or of a custom transport's symbol. */
function transportName(id: unknown): string | undefined {
  return typeof id === 'symbol' ? id.description : TRANSPORTS[id as number];
}

/** A message that is being handled. */
interface Message {
  readonly activity: NamedActivity;
  readonly context: unknown;
  /** Whether its replies are being sent. If so, the activity closes after the last reply. */
  replying: boolean;
}

/** Makes each message or event of a microservice's server an activity. */
export function hookMessages(app: App, server: MessageServer): void {
  if (transportName(server.transportId) === 'grpc' && hookGrpcCalls(app, server)) return;

  /** Each message is stored under its activity and under its context. */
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

/** The parts of a TCP or Redis server that a packet passes through. */
interface PacketServer {
  readonly transportId?: unknown;
  handleMessage?: (...args: unknown[]) => unknown;
  deserializer?: { deserialize(packet: unknown, ...rest: unknown[]): unknown };
}

/** `Transport.TCP` and `Transport.REDIS`, which have no headers but those in the packet. */
const HEADERLESS: readonly unknown[] = [0, 1];

class MetadataHolder {
  metadata: unknown;
}

/**
 * Before Nest 12's `getMetadata`, a server's hook cannot see the packet. This carries each packet's
 * `metadata` from the server's protected deserializer to the hook. A release without these members
 * is a later one, which does not need it.
 */
function keepPacketMetadata({ writer }: App, given: object): void {
  const server = given as PacketServer;
  const { handleMessage, deserializer } = server;
  if (!HEADERLESS.includes(server.transportId) || !handleMessage || !deserializer) return;
  server.handleMessage = (...args) => {
    const scope = innerScope(writer.pipeline, undefined, { execution: new MetadataHolder() });
    return runInScope(scope, () => handleMessage.apply(server, args));
  };
  server.deserializer = {
    deserialize(packet, ...rest): unknown {
      const holder = currentScope()?.execution;
      if (holder instanceof MetadataHolder)
        holder.metadata = (packet as MetadataHolder | null)?.metadata;
      return deserializer.deserialize(packet, ...rest);
    },
  };
}

/** The `metadata` of the packet that is being handed to a handler. */
function packetMetadata(): unknown {
  const holder = currentScope()?.execution;
  return holder instanceof MetadataHolder ? holder.metadata : undefined;
}
