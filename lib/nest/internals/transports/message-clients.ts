// Later releases of Nest 12 have a dispatch hook. In earlier ones, each kind of client has a
// private step at which headers can be added. They are put where the later releases put them. If
// neither is there, `propagateClient` throws.
import { prototypesOf } from '../../decorators/methods.js';
import { shareHook } from './share-hook.js';

export type Headers = Record<string, unknown>;

/** Returns the trace headers to add to a message that has the headers `given`, if there are any. */
export type TraceFor = (given?: Headers) => Headers | undefined;

interface Packet {
  metadata?: Headers;
  headers?: Headers;
  options?: { headers?: Headers };
}

interface NatsHeaders {
  has(name: string): boolean;
  keys(): string[];
  values(name: string): string[];
  append(name: string, value: string): void;
}

interface MqttOptions {
  properties?: { userProperties?: Headers };
}

interface GrpcMetadata {
  clone(): GrpcMetadata;
  getMap(): Headers;
  set(name: string, value: unknown): void;
}

type GrpcCall = { start(metadata: GrpcMetadata, ...rest: unknown[]): void };
type Step<Value, Result = Value> = (value: Value, ...rest: unknown[]) => Result;

/** The protected and private members of Nest's clients. Each client has only some of them. */
interface Client {
  options?: { protocolVersion?: number; channelOptions?: { interceptors?: unknown[] } };
  serializer?: { serialize: Step<Packet> };
  publish?: Step<Packet, unknown>;
  dispatchEvent?: Step<Packet, unknown>;
  mergeHeaders?: (this: object, given?: NatsHeaders, ...rest: unknown[]) => NatsHeaders | undefined;
  mergePacketOptions?: Step<MqttOptions | undefined>;
  readonly clients?: ReadonlyMap<string, unknown>;
}

/** Each returns whether the client has the members that it needs. */
const BY_CLASS: Record<string, (client: Client, traceFor: TraceFor) => boolean> = {
  ClientTCP: inPacket,
  ClientRedis: inPacket,
  ClientRMQ: inRabbitHeaders,
  ClientKafka: inKafkaHeaders,
  ClientNats: inNatsHeaders,
  ClientMqtt: inMqttProperties,
  ClientGrpcProxy: inGrpcMetadata,
};

/** Makes a client add headers to each message and event. Returns whether it could. */
export function addHeadersTo(client: object, traceFor: TraceFor): boolean {
  const hookAfter =
    (other?: (packet: Packet) => void) =>
    (packet: Packet): void => {
      other?.(packet);
      addMetadata(packet, traceFor);
    };
  if (shareHook(client, 'onDispatchHook', 'setOnDispatchHook', hookAfter)) return true;
  return classNames(client).some((name) => BY_CLASS[name]?.(client, traceFor));
}

/** Whether the client uses a version of MQTT that has no headers. */
export function isOldMqtt(client: object): boolean {
  return (
    classNames(client).includes('ClientMqtt') && (client as Client).options?.protocolVersion !== 5
  );
}

function classNames(client: object): string[] {
  return [...prototypesOf(client)].map((each) => each.constructor.name);
}

function aroundSerializer(
  client: Client,
  around: (packet: Packet, serialize: Step<Packet>) => unknown,
): boolean {
  const { serializer } = client;
  if (serializer === undefined) return false;
  client.serializer = {
    serialize: (packet, ...rest) =>
      around(packet, (given) => serializer.serialize(given, ...rest)) as Packet,
  };
  return true;
}

/**
 * Calls `prepare` for each packet, in the sender's activity. Redis and MQTT clients serialize a
 * message only after they have subscribed to its replies, in the context of the connection.
 */
function beforeSending(client: Client, prepare: (packet: Packet) => void): boolean {
  return (['publish', 'dispatchEvent'] as const).every((name) => {
    const send = client[name]?.bind(client);
    if (send === undefined) return false;
    client[name] = (packet, ...rest) => {
      prepare(packet);
      return send(packet, ...rest);
    };
    return true;
  });
}

function inPacket(client: Client, traceFor: TraceFor): boolean {
  return beforeSending(client, (packet) => addMetadata(packet, traceFor));
}

function addMetadata(packet: Packet, traceFor: TraceFor): void {
  const trace = traceFor(packet.metadata);
  if (trace) packet.metadata = { ...packet.metadata, ...trace };
}

function inRabbitHeaders(client: Client, traceFor: TraceFor): boolean {
  return aroundSerializer(client, (packet, serialize) => {
    const record = serialize(packet);
    const trace = traceFor(record.options?.headers);
    const headers = { ...record.options?.headers, ...trace };
    return trace ? { ...record, options: { ...record.options, headers } } : record;
  });
}

function inKafkaHeaders(client: Client, traceFor: TraceFor): boolean {
  return aroundSerializer(client, async (packet, serialize) => {
    // A Kafka serializer may be async.
    const record = await Promise.resolve(serialize(packet));
    return { ...record, headers: { ...record.headers, ...traceFor(record.headers) } };
  });
}

function inNatsHeaders(client: Client, traceFor: TraceFor): boolean {
  const { mergeHeaders } = client;
  if (mergeHeaders === undefined) return false;
  client.mergeHeaders = (given, ...rest) => {
    const trace = given?.has('traceparent') ? undefined : traceFor();
    // Only the client can make NATS headers, which it does from its `headers` option.
    const headers = trace && mergeHeaders.call({ options: { headers: trace } });
    // A record may be sent again, so its own headers are copied rather than added to.
    for (const name of (headers && given?.keys()) ?? []) {
      for (const value of given?.values(name) ?? []) headers?.append(name, value);
    }
    return mergeHeaders.call(client, headers ?? given, ...rest);
  };
  return true;
}

function inMqttProperties(client: Client, traceFor: TraceFor): boolean {
  const merge = client.mergePacketOptions?.bind(client);
  if (merge === undefined) return false;
  if (isOldMqtt(client)) return true;
  const traces = new WeakMap<Packet, Headers | undefined>();
  if (!beforeSending(client, (packet) => traces.set(packet, traceFor()))) return false;
  // The options of a packet are merged straight after it is serialized.
  let trace: Headers | undefined;
  client.mergePacketOptions = (given, ...rest) => {
    const options = merge(given, ...rest);
    const own = options?.properties?.userProperties;
    if (trace === undefined || own?.traceparent) return options;
    return {
      ...options,
      properties: { ...options?.properties, userProperties: { ...own, ...trace } },
    };
  };
  return aroundSerializer(client, (packet, serialize) => {
    trace = traces.get(packet);
    return serialize(packet);
  });
}

/** Adds a grpc-js interceptor. A service's client gets its interceptors when it is created. */
function inGrpcMetadata(client: Client, traceFor: TraceFor): boolean {
  if (client.clients?.size) {
    throw new TypeError(
      'propagateClient must be called before the first getService of a gRPC client',
    );
  }
  const intercept = (options: unknown, nextCall: (options: unknown) => GrpcCall): GrpcCall => {
    const call = nextCall(options);
    const start = call.start.bind(call);
    call.start = (given, ...rest) => {
      const metadata = given.clone();
      for (const [name, value] of Object.entries(traceFor(given.getMap()) ?? {}))
        metadata.set(name, value);
      start(metadata, ...rest);
    };
    return call;
  };
  const channelOptions = client.options?.channelOptions;
  const interceptors = [...(channelOptions?.interceptors ?? []), intercept];
  client.options = { ...client.options, channelOptions: { ...channelOptions, interceptors } };
  return true;
}
