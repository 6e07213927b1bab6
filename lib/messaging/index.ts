export type {
  AmqpChannel,
  AmqpConfirmChannel,
  AmqpConsumeChannel,
  AmqpDelivery,
} from './amqp/amqp-client.js';
export { AmqpReceiver, type AmqpReceiverOptions } from './amqp/amqp-receiver.js';
export { AmqpSender, type AmqpSenderOptions } from './amqp/amqp-sender.js';
export { CloudEventListener, type CloudEventListenerOptions } from './cloud-event-listener.js';
export { Distributor, type DistributorOptions } from './distributor.js';
export { ENTRY_EVENT_TYPE, entryToEvent, eventToEntry } from './entry-event.js';
export { FetchReceiver, type FetchReceiverOptions } from './fetch/fetch-receiver.js';
export {
  FetchSender,
  type FetchSenderHeaders,
  type FetchSenderOptions,
} from './fetch/fetch-sender.js';
export type { KafkaBatchPayload, KafkaRecord } from './kafka/batch-handler.js';
export {
  type ConfluentConsumer,
  type ConfluentReceiverOptions,
  type KafkaConsumer,
  KafkaReceiver,
  type KafkaReceiverOptions,
} from './kafka/kafka-receiver.js';
export { type KafkaProducer, KafkaSender, type KafkaSenderOptions } from './kafka/kafka-sender.js';
export {
  type PulsarConsumer,
  type PulsarDelivery,
  PulsarReceiver,
  type PulsarReceiverOptions,
} from './pulsar/pulsar-receiver.js';
export {
  type PulsarProducer,
  PulsarSender,
  type PulsarSenderOptions,
} from './pulsar/pulsar-sender.js';
export type {
  EventHandler,
  ReceiveFailure,
  ReceiveOptions,
  Receiver,
  ReceiverOptions,
  Subscription,
} from './receiver.js';
export type { EncodingOptions, Sender } from './sender.js';
export { ValidatingSender, type ValidationOptions } from './validating-sender.js';
