import type { ServerResponse } from 'node:http';
import { watchCalls } from './watch-calls.js';

/** Returns a header of a response, by its name in lower case. */
export type HeaderReader = (name: string) => string | undefined;

/** Call it before the response starts. The reader also knows the headers given to `writeHead`. */
export function sentHeaders(response: ServerResponse): HeaderReader {
  let given: unknown;
  // Node keeps those only if some header has been set before.
  if (response.getHeaderNames().length === 0) {
    watchCalls(response, 'writeHead', (args) => {
      given = args.findLast((each) => typeof each === 'object');
    });
  }
  return (name) => {
    const value = response.getHeader(name) ?? headerIn(given ?? [], name);
    const first: unknown = Array.isArray(value) ? value[0] : value;
    return typeof first === 'string' ? first : undefined;
  };
}

/** `headers` is an object, a list of pairs, or a flat list of names and values. */
function headerIn(headers: object, name: string): unknown {
  const pairs: unknown[] = Array.isArray(headers) ? headers : Object.entries(headers);
  const flat = Array.isArray(pairs[0]) ? pairs.flat() : pairs;
  const at = flat.findIndex(
    (each, index) => index % 2 === 0 && String(each).toLowerCase() === name,
  );
  return at < 0 ? undefined : flat[at + 1];
}
