// `Logger.overrideLogger` is public, but the logger that it would replace is in a protected static
// field. That field shows whether the app has chosen its own logger. `checkBridge` checks it at
// boot.
import { Logger, type LoggerService, type LogLevel } from '@nestjs/common';

type Override = typeof Logger.overrideLogger;

const statics = Logger as unknown as {
  readonly staticInstanceRef?: LoggerService;
  readonly logLevels?: LogLevel[];
};

/** Whether `currentLogger` can be relied on. */
export function canReadLogger(): boolean {
  return 'staticInstanceRef' in statics;
}

/** Returns the logger that Nest's `Logger` writes to, or `undefined` under `logger: false`. */
export function currentLogger(): LoggerService | undefined {
  return statics.staticInstanceRef;
}

/** Whether the app has given Nest a list of levels, as in `logger: ['error', 'warn']`. */
export function hasLevelList(): boolean {
  return statics.logLevels !== undefined;
}

/** Whether `logger` is Nest's default or its test module's, rather than one that the app chose. */
export function isDefaultLogger(logger: LoggerService): boolean {
  // Only under the default does each `Logger` print through an instance of its own.
  return logger.constructor?.name === 'TestingLogger' || new Logger().localInstance !== logger;
}

/**
 * Passes each later `app.useLogger(x)` through `choose`, which returns the logger to use. Nest has
 * no event for it. Returns a function that ends this.
 */
export function filterOverrides(
  choose: (logger: Parameters<Override>[0]) => Parameters<Override>[0],
): () => void {
  const original: Override = Reflect.get(Logger, 'overrideLogger');
  let isOn = true;
  const filtered: Override = (logger): unknown =>
    original.call(Logger, isOn ? choose(logger) : logger);
  Logger.overrideLogger = filtered;
  return () => {
    isOn = false;
    if (Logger.overrideLogger === filtered) Logger.overrideLogger = original;
  };
}

/**
 * The contexts in which Nest reports an error that the app's code threw. An error that Nest reports
 * in another context is logged twice.
 */
export const ERROR_CONTEXTS: readonly unknown[] = [
  'ExceptionsHandler',
  'RpcExceptionsHandler',
  'WsExceptionsHandler',
  'RouterResponseController',
  'StreamableFile',
  'Scheduler',
  'Event',
];

/** The context in which Nest reports that an app cannot start. */
export const BOOT_ERROR_CONTEXT = 'ExceptionHandler';
