import type { LogError, LogValue } from '../../core/entry/entry.js';

/** The members that are not `told`, or nothing if none is left. Other values stay as they are. */
function untold(
  value: LogValue | undefined,
  told: (key: string, member: LogValue) => boolean,
): LogValue | undefined {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  const rest = Object.entries(value as Record<string, LogValue>).filter((pair) => !told(...pair));
  return rest.length === 0 ? undefined : Object.fromEntries(rest);
}

/**
 * Nest's `HttpException` says its message, status and cause again in `response` and `options`.
 * Gives it without those repeats, and without its status if that is `shownStatus`.
 */
export function withoutRepeats(error: LogError, shownStatus?: number): LogError {
  const { name, message, status, response, options, ...rest } = error;
  if (typeof status !== 'number' || response === undefined) return error;
  const isTold = (value: LogValue): boolean =>
    value === message ||
    (typeof value === 'string' && `${value.replaceAll(' ', '')}Exception` === name);
  const news = Object.entries({
    status: status === shownStatus ? undefined : status,
    response: isTold(response)
      ? undefined
      : untold(response, (key, value) => (key === 'statusCode' ? value === status : isTold(value))),
    options: untold(options, (key) => key === 'description' || (key === 'cause' && key in rest)),
  });
  return {
    name,
    message,
    ...Object.fromEntries(news.filter(([, value]) => value !== undefined)),
    ...rest,
  };
}
