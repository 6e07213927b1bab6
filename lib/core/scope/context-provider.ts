import type { Properties } from '../entry/entry.js';

/** Where an entry is being written. Both are absent outside a request or a handler. */
export interface ProviderContext<Request = unknown, Execution = unknown> {
  /** The HTTP request, as the platform gives it to handlers. */
  readonly request?: Request;
  /** Nest's `ExecutionContext` of the running handler. */
  readonly execution?: Execution;
}

/** Adds properties to each entry that passes the level check. */
export interface ContextProvider<Request = unknown, Execution = unknown> {
  provide(context: ProviderContext<Request, Execution>): Properties | undefined;
}
