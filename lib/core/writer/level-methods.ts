import { type Level, type LevelName, parseLevel, RANK } from '../entry/levels.js';
import { currentScope } from '../scope/scope.js';
import type { LoggerState, Pipeline } from './pipeline.js';

/** An entry's properties, or a function that returns them and is called only if the level is on. */
export type LazyProperties = object | (() => object);

/**
 * The base of `Log` and `LogWriter`, with a method for each level. Each takes a message, an error
 * and properties, and keeps any other argument as the property `value`. None of them throws, and
 * each is bound to its logger, so `promise.catch(log.error)` works.
 */
export abstract class LevelMethods {
  /** @internal */
  declare readonly pipeline: Pipeline;
  /** @internal */
  declare protected readonly loggerState: LoggerState;

  /** @internal */
  constructor(pipeline: Pipeline, state: LoggerState) {
    // They are not enumerable, so a provider that holds a logger can be logged, compared or
    // serialised.
    Object.defineProperty(this, 'pipeline', { value: pipeline });
    Object.defineProperty(this, 'loggerState', { value: state });
    this.#bindMethods();
  }

  /**
   * Each looks up the prototype's method when it is called, so that a subclass or a spy takes
   * effect.
   */
  #bindMethods(): void {
    const methods = Object.getPrototypeOf(this) as LevelMethods;
    // One shared function would have to look up its method by name at each call.
    const bound: Record<Level | 'log', (...args: [unknown]) => void> = {
      verbose: (...args) => methods.verbose.call(this, ...args),
      debug: (...args) => methods.debug.call(this, ...args),
      info: (...args) => methods.info.call(this, ...args),
      log: (...args) => methods.log.call(this, ...args),
      warn: (...args) => methods.warn.call(this, ...args),
      error: (...args) => methods.error.call(this, ...args),
      fatal: (...args) => methods.fatal.call(this, ...args),
      audit: (...args) => methods.audit.call(this, ...args),
    };
    for (const name in bound) {
      const value = bound[name as Level];
      Object.defineProperty(this, name, { value, writable: true, configurable: true });
    }
  }

  // The ranks are written out, so that a call below the level is one comparison once inlined.
  // The typed forms are generic, so that a mock or a subclass may give its parameters any types.

  /**
   * Logs the finest detail, which is off by default.
   * @example log.verbose('row read', { row })
   */
  verbose<M extends string, P extends LazyProperties>(
    message: M,
    properties?: P,
    ...more: unknown[]
  ): void;
  verbose<M extends string>(
    message: M,
    error: unknown,
    properties?: unknown,
    ...more: unknown[]
  ): void;
  verbose(errorOrProperties: unknown, message?: unknown, ...more: unknown[]): void;
  verbose(message: unknown, details?: unknown, properties?: unknown): void;
  verbose(...args: unknown[]): void {
    if (this.pipeline.floor > 0) return;
    this.pipeline.log(this.loggerState, 'verbose', 0, ...args);
  }

  /**
   * Logs details that help to find a bug, which are off by default.
   * @example log.debug('cart priced', () => ({ lines: describe(cart) }))
   */
  debug<M extends string, P extends LazyProperties>(
    message: M,
    properties?: P,
    ...more: unknown[]
  ): void;
  debug<M extends string>(
    message: M,
    error: unknown,
    properties?: unknown,
    ...more: unknown[]
  ): void;
  debug(errorOrProperties: unknown, message?: unknown, ...more: unknown[]): void;
  debug(message: unknown, details?: unknown, properties?: unknown): void;
  debug(...args: unknown[]): void {
    if (this.pipeline.floor > 1) return;
    this.pipeline.log(this.loggerState, 'debug', 1, ...args);
  }

  /**
   * Logs what the app has done.
   * @example log.info('order accepted', { orderId })
   */
  info<M extends string, P extends LazyProperties>(
    message: M,
    properties?: P,
    ...more: unknown[]
  ): void;
  info<M extends string>(
    message: M,
    error: unknown,
    properties?: unknown,
    ...more: unknown[]
  ): void;
  info(errorOrProperties: unknown, message?: unknown, ...more: unknown[]): void;
  info(message: unknown, details?: unknown, properties?: unknown): void;
  info(...args: unknown[]): void {
    if (this.pipeline.floor > 2) return;
    this.pipeline.log(this.loggerState, 'info', 2, ...args);
  }

  /** The same as `info`, by the name that Nest's logger uses. */
  log<M extends string, P extends LazyProperties>(
    message: M,
    properties?: P,
    ...more: unknown[]
  ): void;
  log<M extends string>(message: M, error: unknown, properties?: unknown, ...more: unknown[]): void;
  log(errorOrProperties: unknown, message?: unknown, ...more: unknown[]): void;
  log(message: unknown, details?: unknown, properties?: unknown): void;
  log(...args: unknown[]): void {
    this.info(...(args as [unknown]));
  }

  /**
   * Logs a problem that does not stop the work.
   * @example log.warn('stock is low', { sku, left })
   */
  warn<M extends string, P extends LazyProperties>(
    message: M,
    properties?: P,
    ...more: unknown[]
  ): void;
  warn<M extends string>(
    message: M,
    error: unknown,
    properties?: unknown,
    ...more: unknown[]
  ): void;
  warn(errorOrProperties: unknown, message?: unknown, ...more: unknown[]): void;
  warn(message: unknown, details?: unknown, properties?: unknown): void;
  warn(...args: unknown[]): void {
    this.pipeline.log(this.loggerState, 'warn', 3, ...args);
  }

  /**
   * Logs a failure.
   * @example log.error('payment failed', error, { orderId })
   */
  error<M extends string, P extends LazyProperties>(
    message: M,
    properties?: P,
    ...more: unknown[]
  ): void;
  error<M extends string>(
    message: M,
    error: unknown,
    properties?: unknown,
    ...more: unknown[]
  ): void;
  error(errorOrProperties: unknown, message?: unknown, ...more: unknown[]): void;
  error(message: unknown, details?: unknown, properties?: unknown): void;
  error(...args: unknown[]): void {
    this.pipeline.log(this.loggerState, 'error', 4, ...args);
  }

  /** Logs a failure that ends the app. Files and the console write it at once. */
  fatal<M extends string, P extends LazyProperties>(
    message: M,
    properties?: P,
    ...more: unknown[]
  ): void;
  fatal<M extends string>(
    message: M,
    error: unknown,
    properties?: unknown,
    ...more: unknown[]
  ): void;
  fatal(errorOrProperties: unknown, message?: unknown, ...more: unknown[]): void;
  fatal(message: unknown, details?: unknown, properties?: unknown): void;
  fatal(...args: unknown[]): void {
    this.pipeline.log(this.loggerState, 'fatal', 5, ...args);
  }

  /**
   * Logs above every other level, so only `off` hides it. Files and the console write it at once.
   * @example log.audit('role granted', { userId, role })
   */
  audit<M extends string, P extends LazyProperties>(
    message: M,
    properties?: P,
    ...more: unknown[]
  ): void;
  audit<M extends string>(
    message: M,
    error: unknown,
    properties?: unknown,
    ...more: unknown[]
  ): void;
  audit(errorOrProperties: unknown, message?: unknown, ...more: unknown[]): void;
  audit(message: unknown, details?: unknown, properties?: unknown): void;
  audit(...args: unknown[]): void {
    this.pipeline.log(this.loggerState, 'audit', 6, ...args);
  }

  /**
   * Whether an entry of this level would pass the level check in the current scope, or be held by
   * `holdUntilError`. Filters and sources are not checked.
   */
  isEnabled(level: LevelName): boolean {
    const parsed = parseLevel(level);
    if (parsed === undefined || RANK[parsed] < this.pipeline.floor) return false;
    const scope = currentScope();
    const route = this.pipeline.route(this.loggerState, scope);
    return this.pipeline.checkLevel(route, RANK[parsed], scope) !== 'skip';
  }
}
