/** The wait in milliseconds that a `Retry-After` header asks for, in seconds or as a date. */
export function retryAfterMs(header: string | undefined, now = Date.now()): number | undefined {
  if (header === undefined || header.length > 64) return undefined;
  const text = header.trim();
  if (/^\d+(?:\.\d+)?$/.test(text)) return Number(text) * 1000;
  // Each form of an HTTP date starts with the day's name. The oldest names no zone, and means GMT.
  if (!/^[a-z]{3}/i.test(text)) return undefined;
  const time = Date.parse(text.endsWith('GMT') ? text : `${text} GMT`);
  return Number.isNaN(time) ? undefined : Math.max(time - now, 0);
}
