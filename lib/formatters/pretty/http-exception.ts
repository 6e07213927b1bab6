import type { LogError, LogValue } from '../../core/entry/entry.js';

/**
 * Removes an object's repeated members, and returns `undefined` if none is left. Other values are
 * returned unchanged.
 */
function withoutMembers(
  value: LogValue | undefined,
  isRepeat: (key: string, member: LogValue) => boolean,
): LogValue | undefined {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  const rest = Object.entries(value as Record<string, LogValue>).filter(
    (pair) => !isRepeat(...pair),
  );
  return rest.length === 0 ? undefined : Object.fromEntries(rest);
}

/**
 * Nest's `HttpException` repeats its message, status and cause in `response` and `options`. Returns
 * the error without those repeats, and without its status if that is `shownStatus`.
 */
export function withoutRepeats(error: LogError, shownStatus?: number): LogError {
  const { name, message, status, response, options, ...rest } = error;
  if (typeof status !== 'number' || response === undefined) return error;
  const repeatsHeadline = (value: LogValue): boolean =>
    value === message ||
    (typeof value === 'string' && `${value.replaceAll(' ', '')}Exception` === name);
  const remaining = Object.entries({
    status: status === shownStatus ? undefined : status,
    response: repeatsHeadline(response)
      ? undefined
      : withoutMembers(response, (key, value) =>
          key === 'statusCode' ? value === status : repeatsHeadline(value),
        ),
    options: withoutMembers(
      options,
      (key) => key === 'description' || (key === 'cause' && key in rest),
    ),
  });
  return {
    name,
    message,
    ...Object.fromEntries(remaining.filter(([, value]) => value !== undefined)),
    ...rest,
  };
}
