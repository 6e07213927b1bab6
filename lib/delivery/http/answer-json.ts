import { nestsTooDeep } from '../../core/entry/nesting.js';

/** An answer's body as data, or `undefined` if it is not JSON or nests too deeply to be parsed. */
export function answerJson(body: string): unknown {
  if (body === '' || nestsTooDeep(body)) return undefined;
  try {
    return JSON.parse(body.replace(/^\ufeff/, ''));
  } catch {
    return undefined;
  }
}
