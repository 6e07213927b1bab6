const logged = new WeakSet<object>();

/** Remembers that an entry contains `error` in full. */
export function markLogged(error: unknown): void {
  if (typeof error === 'object' && error !== null) logged.add(error);
}

/**
 * Whether a closing entry has just logged `error`, so that Nest's report would repeat it. It is
 * true once for each such entry, since one error object may be thrown many times.
 */
export function takeLogged(error: unknown): boolean {
  return typeof error === 'object' && error !== null && logged.delete(error);
}

/** Whether `error` is an `HttpException` with a 4xx status, which is the client's mistake. */
export function isClientError(error: unknown): boolean {
  try {
    const status = (error as { getStatus?(): unknown } | null | undefined)?.getStatus?.();
    return typeof status === 'number' && status >= 400 && status < 500;
  } catch {
    return false;
  }
}
