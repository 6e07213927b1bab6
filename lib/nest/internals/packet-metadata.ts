import { currentScope, innerScope, runInScope } from '../../core/scope/scope.js';
import type { App } from '../app/live-apps.js';

/** The parts of a TCP or Redis server that a packet passes through. */
interface PacketServer {
  readonly transportId?: unknown;
  handleMessage?: (...args: unknown[]) => unknown;
  deserializer?: { deserialize(packet: unknown, ...rest: unknown[]): unknown };
}

/** `Transport.TCP` and `Transport.REDIS`, which have no headers but those in the packet. */
const HEADERLESS: readonly unknown[] = [0, 1];

class Envelope {
  metadata: unknown;
}

/**
 * Before Nest 12's `getMetadata`, a server's hook cannot see the packet. This carries each packet's
 * `metadata` from the server's protected deserializer to the hook. A release without these members
 * is a later one, which does not need it.
 */
export function keepPacketMetadata({ writer }: App, given: object): void {
  const server = given as PacketServer;
  const { handleMessage, deserializer } = server;
  if (!HEADERLESS.includes(server.transportId) || !handleMessage || !deserializer) return;
  server.handleMessage = (...args) => {
    const scope = innerScope(writer.pipeline, undefined, { execution: new Envelope() });
    return runInScope(scope, () => handleMessage.apply(server, args));
  };
  server.deserializer = {
    deserialize(packet, ...rest): unknown {
      const envelope = currentScope()?.execution;
      if (envelope instanceof Envelope) envelope.metadata = (packet as Envelope | null)?.metadata;
      return deserializer.deserialize(packet, ...rest);
    },
  };
}

/** The `metadata` of the packet that is being handed to a handler. */
export function packetMetadata(): unknown {
  const envelope = currentScope()?.execution;
  return envelope instanceof Envelope ? envelope.metadata : undefined;
}
