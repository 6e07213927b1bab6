export type { AttributeValue } from './attribute-values.js';
export { AvroFormat, type AvroFormatOptions } from './avro/avro-format.js';
export type { AvroLibrary } from './avro/avro-type.js';
export { loadAvroSchema } from './avro/schema-folder.js';
export { SchemaRegistry, type SchemaRegistryOptions } from './avro/schema-registry.js';
export type { AvroSchema } from './avro/schemas.js';
export { amqp, type AmqpMessage, type ReceivedAmqpMessage } from './bindings/amqp.js';
export type { Binding, ContentMode } from './bindings/binding.js';
export type { BindingOptions, HeaderBinding } from './bindings/header-binding.js';
export type { HttpMessage, ReceivedHttpMessage } from './bindings/http-protocol.js';
export { http, type HttpBinding, type HttpSource, type RequestOptions } from './bindings/http.js';
export { kafka, type KafkaMessage, type ReceivedKafkaMessage } from './bindings/kafka.js';
export { plain, type PlainMessage, type ReceivedPlainMessage } from './bindings/plain.js';
export { pulsar, type PulsarMessage, type ReceivedPulsarMessage } from './bindings/pulsar.js';
export {
  correlated,
  type CorrelationExtension,
  partitioned,
  type PartitionExtension,
  type SequenceExtension,
  sequential,
  type SeverityExtension,
  traced,
  type TracingExtension,
  withSeverity,
} from './built-in-kinds.js';
export type { MessageBody } from './bytes.js';
export { CloudEvent, type ReceivedContent } from './cloud-event.js';
export type { CoreAttributeName, TransportHeaders } from './draft.js';
export type { EventFormat } from './event-format.js';
export type {
  CloudEventChanges,
  CloudEventFields,
  CloudEventInit,
  CloudEventJson,
  ExtensionAttributes,
} from './event-init.js';
export {
  type AttributeType,
  EventKind,
  type ExtensionRule,
  type KindDefinition,
} from './event-kind.js';
export { jsonBatchFormat, jsonFormat } from './json-format.js';
export type { DecodeLimits } from './limits.js';
export { CloudEventValidationError, type Fault } from './validation-error.js';
