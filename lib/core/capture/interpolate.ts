import type { Interpolate } from './call.js';
import { isError, unreadable } from './errors.js';

const PLACEHOLDER = /%[sdifjoO%]/g;

/**
 * Fills placeholders as pino does. If the text loses information about an argument, such as an
 * error or an object in place of `%s`, that argument also goes into the entry's fields.
 */
export function interpolation(jsonOf: (value: unknown) => string): Interpolate {
  return (message, args) => {
    const left: unknown[] = [];
    let next = 0;
    const filled = message.replace(PLACEHOLDER, (placeholder) => {
      if (placeholder === '%%') return '%';
      if (next >= args.length) return placeholder;
      const value = args[next++];
      const text = fill(placeholder, value, jsonOf);
      if (text === undefined || !isLossless(text, placeholder, value)) left.push(value);
      return text ?? placeholder;
    });
    return [filled, ...left, ...args.slice(next)];
  };
}

function fill(
  placeholder: string,
  value: unknown,
  jsonOf: (value: unknown) => string,
): string | undefined {
  try {
    if (placeholder === '%s' || typeof value === 'bigint') return String(value);
    if (value === undefined) return undefined;
    if (isJson(placeholder)) return typeof value === 'string' ? `'${value}'` : jsonOf(value);
    if (value === null) return undefined;
    return String(placeholder === '%i' ? Math.floor(Number(value)) : Number(value));
  } catch (thrown) {
    return unreadable(thrown);
  }
}

function isLossless(text: string, placeholder: string, value: unknown): boolean {
  if (isError(value)) return false;
  if (isJson(placeholder)) return true;
  if (placeholder !== '%s') return typeof value === 'number' || text !== 'NaN';
  return typeof value !== 'object' || !/\[(?:object |Unreadable)/.test(text);
}

function isJson(placeholder: string): boolean {
  return placeholder === '%j' || placeholder === '%o' || placeholder === '%O';
}
