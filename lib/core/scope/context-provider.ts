import type { Properties } from '../entry/entry.js';

/** Where an entry is being written. Both fields are absent outside a request or a handler. */
export interface ProviderContext<Request = unknown, Execution = unknown> {
  /** The HTTP request, as the platform gives it to handlers. */
  readonly request?: Request;
  /** Nest's `ExecutionContext` of the running handler. */
  readonly execution?: Execution;
}

/**
 * Adds properties to each entry that passes the level check.
 * @example const region: ContextProvider = { provide: () => ({ region: process.env.REGION }) };
 */
export interface ContextProvider<Request = unknown, Execution = unknown> {
  /** Returns the properties to add, synchronously. If it throws, it is skipped and reported. */
  provide(context: ProviderContext<Request, Execution>): Properties | undefined;
}
