import { LogWriter } from '../core/writer/log-writer.js';
import { isRecord, memberOf } from '../schema/plain-data.js';
import { isProviderClass, type OptionClass, type StartHooks } from './build/instances.js';
import { LiveOptions } from './layers/live-options.js';
import type { LoggingOptions } from './options/logging-options.js';

/**
 * Creates a writer for use outside Nest. Throws a `LoggingOptionsError` if the options cannot be
 * used.
 *
 * @example
 * const writer = createLogWriter({ level: 'debug' });
 * writer.getLogger('Orders').info('Order placed', { orderId: 1042 });
 * await writer.close();
 */
export function createLogWriter(options?: LoggingOptions): LogWriter {
  const writer = new LogWriter();
  startWriter(writer, options);
  return writer;
}

/**
 * Applies the options to a writer that has been buffering its entries. If they cannot be used, it
 * throws a `LoggingOptionsError`, leaves nothing open, and the writer continues to buffer.
 */
export function startWriter(
  writer: LogWriter,
  options: LoggingOptions = {},
  hooks: StartHooks = {},
): void {
  if (writer.pipeline.started) throw new Error('The writer has already been started');
  writer.setOptionsManager(new LiveOptions(writer.pipeline, options, hooks));
}

/**
 * Returns the classes that `startWriter` will ask `hooks.instanceOf` for, so that Nest can build
 * them first. It never throws, because `startWriter` reports what is wrong with the options.
 */
export function classesToBuild(options: LoggingOptions | undefined): OptionClass[] {
  const listeners = memberOf(options, 'listeners');
  const listenerClasses = Object.values(isRecord(listeners) ? listeners : {})
    .map((listener) => memberOf(listener, 'useClass'))
    .filter((type): type is OptionClass => typeof type === 'function');
  const providerClasses = [memberOf(options, 'contextProviders')].flat().filter(isProviderClass);
  return [...new Set([...listenerClasses, ...providerClasses])];
}
