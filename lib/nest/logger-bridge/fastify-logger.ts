import type { LogWriter } from '../../core/writer/log-writer.js';
import { createPinoBridge, type FastifyLogger } from './pino-bridge.js'; // lazy

/**
 * Returns a logger that sends Fastify's own entries, and those of `request.log`, to a writer. They
 * get the category `Fastify`.
 * @param writer Default: the writer of the Nest app. Entries wait until that app exists.
 * @example new FastifyAdapter({ loggerInstance: fastifyLogger() })
 * @example Fastify({ loggerInstance: fastifyLogger(createLogWriter()) })
 */
export function fastifyLogger(writer?: LogWriter): FastifyLogger {
  if (writer !== undefined && writer?.pipeline === undefined) {
    throw new TypeError('fastifyLogger takes a LogWriter, or nothing in a Nest app');
  }
  return createPinoBridge(writer?.pipeline);
}
