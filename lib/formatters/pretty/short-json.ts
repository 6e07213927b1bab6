import { quote } from '../../core/capture/json-text.js';
import type { LogValue } from '../../core/entry/entry.js';

const NEEDS_ESCAPING = /[^ !#-[\]-~]/;

function stringJson(text: string): string {
  return NEEDS_ESCAPING.test(text) ? quote(text) : `"${text}"`;
}

/**
 * Returns a value as JSON, or `undefined` if that is longer than `room`. It stops as soon as it
 * knows, so laying out a wide object does not serialise its members once for each level.
 */
export function shortJson(value: LogValue | undefined, room: number): string | undefined {
  if (room <= 0) return undefined;
  let json = '';
  if (typeof value === 'string') {
    if (value.length > room) return undefined;
    json = stringJson(value);
  } else if (typeof value !== 'object' || value === null) {
    json = String(value ?? null);
  } else if (Array.isArray(value)) {
    for (const item of value as LogValue[]) {
      const text = shortJson(item, room - json.length - 2);
      if (text === undefined) return undefined;
      json += json === '' ? text : `,${text}`;
    }
    json = `[${json}]`;
  } else {
    const members = value as Record<string, LogValue>;
    for (const key in members) {
      const text = shortJson(members[key], room - json.length - key.length - 5);
      if (text === undefined) return undefined;
      json += `${json === '' ? '' : ','}${stringJson(key)}:${text}`;
    }
    json = `{${json}}`;
  }
  return json.length <= room ? json : undefined;
}
