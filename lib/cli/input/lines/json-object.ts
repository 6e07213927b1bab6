import { nestsTooDeep } from '../../../core/entry/nesting.js';

/** The members of a parsed object. */
export type Fields = Record<string, unknown>;

export function isFields(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** The members of a value, of which there are none unless it is an object. */
export function fieldsOf(value: unknown): Fields {
  return isFields(value) ? value : {};
}

/** Parses a line that holds one object. Returns nothing for any other line. */
export function parseObject(line: string): Fields | 'too deep' | undefined {
  const json = line.trim();
  if (!json.startsWith('{')) return undefined;
  if (nestsTooDeep(json)) return 'too deep';
  try {
    // A comma ends each line of a list that is written an entry a line.
    return JSON.parse(json.endsWith(',') ? json.slice(0, -1) : json) as Fields;
  } catch {
    return undefined;
  }
}

/** The index after the object that opens at `start`, or -1 if the text ends inside it. */
export function objectEnd(text: string, start = 0): number {
  let depth = 0;
  let isInString = false;
  for (let index = start; index < text.length; index++) {
    const character = text[index];
    if (character === '"') isInString = !isInString;
    else if (isInString) index += character === '\\' ? 1 : 0;
    else if (character === '{') depth++;
    else if (character === '}' && --depth === 0) return index + 1;
  }
  return -1;
}

/** Whether the text starts an object and ends inside it. */
export function isUnfinished(text: string): boolean {
  return text.startsWith('{') && objectEnd(text) < 0;
}
