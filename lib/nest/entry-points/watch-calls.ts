import type { ServerResponse } from 'node:http';
import type { Method } from '../decorators/methods.js';

/** Shows `see` the arguments of each call of a response's method, if it has that method. */
export function watchCalls(
  response: ServerResponse,
  name: string,
  see: (args: unknown[]) => void,
): void {
  const methods = response as unknown as Record<string, Method | undefined>;
  if (typeof methods[name] !== 'function') return;
  const own = Object.hasOwn(response, name) ? methods[name] : undefined;
  methods[name] = function (this: unknown, ...args: unknown[]): unknown {
    see(args);
    // Express changes the prototype when a request enters a sub-app, which may have its own method.
    const method = own ?? (Reflect.get(Reflect.getPrototypeOf(response) as object, name) as Method);
    return method.apply(this, args);
  };
}
