export type { RequestOptions } from '../config/options/nest-options.js';
export { LogCategory, LogContext, Trace } from './decorators/decorators.js';
export type { TraceOptions } from './decorators/decorator-metadata.js';
export { fastifyLogger } from './logger-bridge/fastify-logger.js';
export type { FastifyLogger } from './logger-bridge/pino-bridge.js';
export { LoggingInterceptor } from './logging.interceptor.js';
export {
  LoggingModule,
  type LoggingModuleAsyncOptions,
  type LoggingModuleOptions,
  type LoggingOptionsFactory,
} from './logging.module.js';
export { propagateClient } from './propagate-client.js';
