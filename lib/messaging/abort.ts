import { setMaxListeners } from 'node:events';

/**
 * Settles like `promise`, or resolves to `undefined` once `signal` is aborted. `Promise.race` with
 * a promise for the signal would keep every result in memory for as long as the signal exists.
 */
export function unlessAborted<Value>(
  promise: Promise<Value>,
  signal: AbortSignal,
): Promise<Value | undefined> {
  return new Promise((resolve, reject) => {
    const abort = (): void => resolve(undefined);
    if (signal.aborted) abort();
    else signal.addEventListener('abort', abort, { once: true });
    promise.finally(() => signal.removeEventListener('abort', abort)).then(resolve, reject);
  });
}

/** Creates a controller whose signal can have any number of listeners without a leak warning. */
export function sharedAbortController(): AbortController {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  return controller;
}
