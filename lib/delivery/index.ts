export {
  DeliveryError,
  type DeliveryErrorKind,
  type DeliveryErrorOptions,
  isDeliveryError,
} from '../core/sinks/delivery-error.js';
export type { BatchListener } from './batch-listener.js';
export type {
  AnswerJudge,
  AnswerVerdict,
  AnswerVerdicts,
  EndpointOptions,
  HeaderValues,
  HttpAnswer,
} from './http/options.js';
export type {
  BatchOptions,
  DeliveryOptions,
  QueueOptions,
  RetryOptions,
  SpoolOptions,
} from './options.js';
export type { FsyncOptions, SyncOptions, TextOptions } from './text/options.js';
export type { Pem, TlsOptions } from './tls.js';
