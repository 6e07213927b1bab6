import { Logger } from '@nestjs/common';
import { outgoingHeaders } from '../tracing/outgoing-headers.js';
import { addHeadersTo, isOldMqtt, type TraceFor } from './internals/transports/message-clients.js';

const propagating = new WeakSet<object>();

const traceFor: TraceFor = (given) => {
  const trace = given?.traceparent ? undefined : outgoingHeaders();
  return trace?.traceparent ? trace : undefined;
};

/**
 * Makes a microservice client send the current activity's trace headers with each message and
 * event, and returns the client. A `traceparent` that a message has already is kept.
 *
 * @example
 * const billing = propagateClient(ClientProxyFactory.create({ transport: Transport.NATS }));
 */
export function propagateClient<Proxy extends object>(client: Proxy): Proxy {
  if (propagating.has(client)) return client;
  if (!addHeadersTo(client, traceFor)) {
    throw new TypeError(
      "propagateClient needs a client of one of Nest's own transports, or one that has " +
        "setOnDispatchHook; on others, put tracer.headers() in each message's headers",
    );
  }
  propagating.add(client);
  if (isOldMqtt(client)) {
    new Logger('Logwright').warn(
      'propagateClient carries no activity on this MQTT client; give it protocolVersion: 5',
    );
  }
  return client;
}
